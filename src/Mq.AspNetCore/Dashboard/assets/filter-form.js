// The form that shows a search's filters, and puts new ones in the address.
import { html } from "./dom.js";
import { messagesHref } from "./routes.js";
import { openSearch } from "./search-box.js";

const STATES = ["pending", "completed", "dead", "cancelled"];

const DELIVERY_CONDITIONS = [
  "pending",
  "backlog",
  "waiting",
  "delayed",
  "awaiting-signal",
  "ready",
  "running",
  "retrying",
  "retried",
  "succeeded",
  "skipped",
  "failed",
  "blocked",
];

const TIME_FILTERS = ["since", "until"];
const TIME_WITHOUT_OFFSET = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?))?$/;

/**
 * @param {Status} status
 * @param {URLSearchParams} filters
 */
export function filterForm(status, filters) {
  // There is always an empty field for one more header.
  const headers = [...filters.getAll("header"), ""].map(headerField);
  const fields = html(
    "div",
    { class: "fields" },
    choiceField("State", "state", STATES, filters),
    choiceField("Consumer", "consumer", Object.keys(status.consumers), filters),
    choiceField("Delivery", "delivery", DELIVERY_CONDITIONS, filters),
    textField("Body contains", "contains", filters),
    textField("Key", "key", filters),
    textField("Group", "group", filters),
    textField("Error like", "error", filters),
    textField("Since", "since", filters, "2h, or 2030-01-31 09:00"),
    textField("Until", "until", filters, "2h, or 2030-01-31 09:00"),
    ...headers,
  );
  const clear = filters.size > 0 && html("a", { href: messagesHref(status.name) }, "Clear the filters");
  const search = html("button", { id: "filter-submit", class: "primary" }, "Search");
  const controls = html("div", { class: "controls" }, search, clear);

  /** @param {Event} event */
  function submit(event) {
    event.preventDefault();
    const form = /** @type {HTMLFormElement} */ (event.target);
    openSearch(messagesHref(status.name, filtersOf(form)));
  }

  const attributes = { class: "panel filters", "aria-label": "Filters", onsubmit: submit };
  return html("form", attributes, fields, controls);
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string[]} choices
 * @param {URLSearchParams} filters
 */
function choiceField(label, name, choices, filters) {
  // The address can have a value that is no choice, such as a consumer that has been removed.
  const chosen = filters.get(name) ?? "";
  const values = [...new Set(["", ...choices, chosen])];
  const options = values.map((value) => html("option", { value, selected: value === chosen }, value || "any"));
  return labelled(label, html("select", { id: `filter-${name}`, name, "data-key": chosen }, ...options));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {URLSearchParams} filters
 * @param {string} [placeholder]
 */
function textField(label, name, filters, placeholder) {
  return labelled(label, textInput(`filter-${name}`, name, filters.get(name) ?? "", placeholder));
}

/**
 * @param {string} value
 * @param {number} index
 */
function headerField(value, index) {
  const label = index === 0 ? "Header" : `Header ${index + 1}`;
  return labelled(label, textInput(`filter-header-${index}`, "header", value, "name:value"));
}

/**
 * @param {string} id
 * @param {string} name
 * @param {string} value
 * @param {string} [placeholder]
 */
function textInput(id, name, value, placeholder) {
  return html("input", { id, name, value, placeholder, spellcheck: "false", autocomplete: "off" });
}

/**
 * @param {string} label
 * @param {Element} control
 */
function labelled(label, control) {
  return html("div", {}, html("label", { for: control.id }, label), control);
}

/** @param {HTMLFormElement} form */
function filtersOf(form) {
  const filters = new URLSearchParams();
  for (const control of form.elements) {
    if (!(control instanceof HTMLInputElement || control instanceof HTMLSelectElement)) continue;
    const value = control instanceof HTMLInputElement ? textOf(control) : control.value;
    if (value) filters.append(control.name, value);
  }
  return filters;
}

/** @param {HTMLInputElement} input */
function textOf(input) {
  if (TIME_FILTERS.includes(input.name)) return withOffset(input.value.trim());

  // An input drops line breaks, which an error from the address can have.
  const isUnchanged = input.value === input.defaultValue.replace(/[\r\n]/g, "");
  return isUnchanged ? input.defaultValue : input.value;
}

/**
 * The page shows local times, but the host would read a time without an offset as UTC.
 * @param {string} text
 */
function withOffset(text) {
  const match = TIME_WITHOUT_OFFSET.exec(text);
  if (!match) return text;

  const [, date, time = "00:00"] = match;
  const moment = new Date(`${date}T${time}`);
  return Number.isNaN(moment.getTime()) ? text : moment.toISOString();
}
