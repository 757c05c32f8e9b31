// Builds and updates elements. A string only ever becomes a text node or an attribute's value.

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes */

const handlers = ["onclick", "onsubmit"];

/** @param {string} namespace */
const builder =
  (namespace) =>
  (/** @type {string} */ tag, /** @type {Attributes} */ attributes = {}, /** @type {Child[]} */ ...children) => {
    const element = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) {
      if (typeof value === "function") Reflect.set(element, name, value);
      else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
    }
    // An absent child keeps its place, so that its siblings are not rebuilt when it comes.
    element.append(...children.map((child) => child || ""));
    return element;
  };

export const h = builder("http://www.w3.org/1999/xhtml");
export const svg = builder("http://www.w3.org/2000/svg");

/**
 * Makes the children of `live` like those of `wanted`, in place, so that focus, selection, scrolling and typed text survive.
 * An element whose `data-key` differs is another thing, and is replaced.
 * @param {Element} live @param {Element} wanted
 */
export function patch(live, wanted) {
  const [olds, news] = [[...live.childNodes], [...wanted.childNodes]];
  olds.slice(news.length).forEach((old) => old.remove());
  news.forEach((next, i) => {
    const old = olds[i];
    if (!old) live.append(next);
    else if (old instanceof Text && next instanceof Text) {
      if (old.data !== next.data) old.data = next.data;
    } else if (
      old instanceof Element &&
      next instanceof Element &&
      old.tagName === next.tagName &&
      old.getAttribute("data-key") === next.getAttribute("data-key")
    )
      update(old, next);
    else old.replaceWith(next);
  });
}

/** @param {Element} old @param {Element} next */
function update(old, next) {
  for (const name of old.getAttributeNames()) if (!next.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of next.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of handlers) Reflect.set(old, name, Reflect.get(next, name));
  patch(old, next);
}
