// Builds and updates elements. A string only ever becomes a text node or an attribute's value, never markup.

/**
 * A child that is false or undefined shows nothing, so `condition && child` makes a child optional.
 * @typedef {Node | string | false | undefined} Child
 */

/**
 * An attribute that is false or undefined is left out. A function is an event handler.
 * @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes
 */

const HTML_NAMESPACE = "http://www.w3.org/1999/xhtml";
const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** The handlers that a patch carries over. Every handler that a view uses must be listed here. */
const EVENT_HANDLERS = ["onclick", "onsubmit", "oninput", "oncancel"];

/**
 * Creates an HTML element, as in `html("a", { href }, "Open it")`.
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes, ...children) {
  return createElement(HTML_NAMESPACE, tag, attributes, children);
}

/**
 * Creates an SVG element.
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  return createElement(SVG_NAMESPACE, tag, attributes, children);
}

/**
 * @param {string} namespace
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function createElement(namespace, tag, attributes, children) {
  const element = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      Reflect.set(element, name, value);
    } else if (value !== undefined && value !== false) {
      element.setAttribute(name, String(value));
    }
  }

  // An absent child keeps its place as an empty text node, so that its siblings are not rebuilt when it appears.
  element.append(...children.map((child) => child || ""));
  return element;
}

/**
 * Makes the children of `live` like those of `wanted`. It changes them in place, so that focus, selection, scrolling
 * and typed text survive. Children are matched by position.
 * @param {Element} live
 * @param {Element} wanted
 */
export function patchChildren(live, wanted) {
  // These are copies, because childNodes changes as nodes are moved.
  const liveChildren = [...live.childNodes];
  const wantedChildren = [...wanted.childNodes];

  for (const surplus of liveChildren.slice(wantedChildren.length)) {
    surplus.remove();
  }
  for (const [index, wantedChild] of wantedChildren.entries()) {
    if (index < liveChildren.length) {
      patchNode(liveChildren[index], wantedChild);
    } else {
      live.append(wantedChild);
    }
  }
}

/**
 * @param {ChildNode} live
 * @param {ChildNode} wanted
 */
function patchNode(live, wanted) {
  if (live instanceof Text && wanted instanceof Text) {
    if (live.data !== wanted.data) live.data = wanted.data;
  } else if (live instanceof Element && wanted instanceof Element && hasSameIdentity(live, wanted)) {
    patchAttributes(live, wanted);
    patchChildren(live, wanted);
  } else {
    live.replaceWith(wanted);
  }
}

/**
 * An element whose `data-key` differs stands for another thing, so it must be replaced and not updated.
 * @param {Element} live
 * @param {Element} wanted
 */
function hasSameIdentity(live, wanted) {
  return live.tagName === wanted.tagName && live.getAttribute("data-key") === wanted.getAttribute("data-key");
}

/**
 * @param {Element} live
 * @param {Element} wanted
 */
function patchAttributes(live, wanted) {
  for (const name of live.getAttributeNames()) {
    // It is the user who opens a details element, so an update must not close it.
    if (name !== "open" && !wanted.hasAttribute(name)) live.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (live.getAttribute(name) !== value) live.setAttribute(name, value);
  }
  for (const name of EVENT_HANDLERS) {
    Reflect.set(live, name, Reflect.get(wanted, name));
  }
}
