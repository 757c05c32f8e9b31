// The pieces that several views share.
import { html } from "./dom.js";
import { messageHref, messagesHref } from "./routes.js";

/** @import { Child } from "./dom.js" */
/** @import { Filters } from "./routes.js" */

/**
 * The CSS class that chooses a colour: green, amber, red or grey.
 * @typedef {"good" | "warn" | "bad" | "plain"} Tone
 */

const FIELD_NAME = "text";

/**
 * Puts its children one below another.
 * @param {Child[]} children
 */
export function stack(...children) {
  return html("div", { class: "stack" }, ...children);
}

/**
 * @param {string} title
 * @param {Child} aside A note or a control, shown opposite the title.
 * @param {Child[]} content
 */
export function panel(title, aside, ...content) {
  const header = html("header", {}, html("h2", {}, title), html("div", { class: "aside" }, aside));
  return html("section", { class: "panel", "aria-label": title, "data-key": title }, header, ...content);
}

/**
 * A coloured box with a statement in bold, followed by its detail.
 * @param {Tone} tone
 * @param {Child} headline
 * @param {Child[]} detail
 */
export function banner(tone, headline, ...detail) {
  return html("p", { class: `verdict ${tone}` }, html("strong", {}, headline), " ", ...detail);
}

/**
 * The text that stands in for content which is missing or left out.
 * @param {Child[]} content
 */
export function emptyState(...content) {
  return html("p", { class: "empty" }, ...content);
}

/**
 * A state or an event. The CSS colours it by its word.
 * @param {string} word
 */
export function badge(word) {
  return html("span", { class: "badge", "data-word": word }, word);
}

/**
 * The causes and stack of a failure, collapsed. It shows nothing if there are none.
 * @param {string | undefined} detail
 */
export function failureDetail(detail) {
  if (!detail) return undefined;
  const text = html("pre", { class: "text", tabindex: 0 }, detail);
  return html("details", {}, html("summary", {}, "Causes and stack"), text);
}

/**
 * @param {string} queueName
 * @param {string} id
 */
export function messageLink(queueName, id) {
  return html("a", { class: "id", href: messageHref(queueName, id) }, id);
}

/**
 * A count that links to the messages that it counts.
 * @param {string} queueName
 * @param {Filters} filters
 * @param {string} text
 * @param {string} [ariaLabel] What a screen reader says in place of a bare number.
 */
export function countLink(queueName, filters, text, ariaLabel) {
  return html("a", { class: "count", href: messagesHref(queueName, filters), "aria-label": ariaLabel }, text);
}

/**
 * A user's text within a sentence.
 * @param {string} text
 */
export function quoted(text) {
  return html("q", { class: "text" }, text);
}

/**
 * @param {string} ariaLabel
 * @param {number} share From 0 to 1.
 */
export function progressBar(ariaLabel, share) {
  return html("progress", { value: share, "aria-label": ariaLabel });
}

/**
 * Lists names with their values, and leaves out those that have none.
 * @param {(string | number | undefined)[][]} pairs
 */
export function descriptionList(pairs) {
  const list = html("dl", {});
  for (const [name, value] of pairs) {
    if (value === undefined) continue;
    list.append(html("dt", {}, String(name)), html("dd", { class: "text" }, String(value)));
  }
  return list;
}

/**
 * @param {string} text
 * @param {() => void} onClick
 * @param {string} [ariaLabel] What a screen reader says in place of the text.
 */
export function button(text, onClick, ariaLabel) {
  return html("button", { type: "button", onclick: onClick, "aria-label": ariaLabel }, text);
}

/**
 * Wraps content that may be wider than the window. It takes the focus, so that the keyboard can scroll it too.
 * @param {string} ariaLabel
 * @param {Child} content
 */
export function scroller(ariaLabel, content) {
  return html("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": ariaLabel }, content);
}

/**
 * @param {string} name What the table lists, such as "consumers". It is also the table's CSS class.
 * @param {(string | false)[]} headings A column that is left out has false.
 * @param {Element[]} rows
 */
export function table(name, headings, rows) {
  const headingCells = headings.map((heading) => heading && html("th", { scope: "col" }, heading));
  const head = html("thead", {}, html("tr", {}, ...headingCells));
  const body = html("tbody", {}, ...rows);
  return scroller(`Table of ${name}`, html("table", { class: name }, head, body));
}

/**
 * @param {Element} field
 * @param {string} buttonText
 * @param {(text: string, fields: FormData) => void} onSubmit
 * @param {Child} [choice] A further control, shown before the field.
 */
export function singleFieldForm(field, buttonText, onSubmit, choice) {
  /** @param {Event} event */
  function submit(event) {
    event.preventDefault();

    // The text is not read from `field`, because a patch keeps the element that is already on the page.
    const form = /** @type {HTMLFormElement} */ (event.target);
    const fields = new FormData(form);
    onSubmit(String(fields.get(FIELD_NAME)), fields);
  }

  field.setAttribute("name", FIELD_NAME);
  return html("form", { onsubmit: submit }, choice, field, html("button", {}, buttonText));
}
