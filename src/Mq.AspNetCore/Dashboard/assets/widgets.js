// The pieces that several views share.
import { h } from "./dom.js";
import { href } from "./routes.js";

/** @typedef {import("./dom.js").Child} Child */

/** @param {string} title @param {Child} aside @param {Child[]} content */
export const panel = (title, aside, ...content) =>
  h(
    "section",
    { class: "panel", "aria-label": title, "data-key": title },
    h("header", {}, h("h2", {}, title), h("div", { class: "aside" }, aside)),
    ...content,
  );

/** @param {Child[]} content */
export const empty = (...content) => h("p", { class: "empty" }, ...content);

/** A state or an event, coloured by its word. @param {string} word */
export const badge = (word) => h("span", { class: "badge", "data-word": word }, word);

/** @param {string} queue @param {string} id */
export const messageLink = (queue, id) => h("a", { class: "id", href: href(queue, "messages", id) }, id);

/** @param {string} text @param {() => void} onclick @param {string} [label] */
export const button = (text, onclick, label) => h("button", { type: "button", onclick, "aria-label": label }, text);

/** What may be wider than the window, and then scrolls by keyboard too. @param {string} label @param {Child} content */
export const scroller = (label, content) =>
  h("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label }, content);

/** @param {string} kind @param {string[]} headings @param {Element[]} rows */
export const table = (kind, headings, rows) =>
  scroller(
    `Table of ${kind}`,
    h(
      "table",
      { class: kind },
      h("thead", {}, h("tr", {}, ...headings.map((text) => h("th", { scope: "col" }, text)))),
      h("tbody", {}, ...rows),
    ),
  );

/** A form of one field. @param {Element} field @param {string} verb @param {(text: string) => void} submit */
export function form(field, verb, submit) {
  field.setAttribute("name", "text");
  return h(
    "form",
    {
      onsubmit: (event) => {
        event.preventDefault();
        submit(String(new FormData(/** @type {HTMLFormElement} */ (event.target)).get("text")));
      },
    },
    field,
    h("button", {}, verb),
  );
}
