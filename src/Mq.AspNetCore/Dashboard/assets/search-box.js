// The box that takes a message's id, a key or any text.
import { FIND_PARAMETER, refreshSearch } from "./current-search.js";
import { html } from "./dom.js";
import { messageHref, messagesHref } from "./routes.js";
import { singleFieldForm } from "./widgets.js";

/** An id as the host writes it. The host also reads shorter forms, but those include dates such as 2030-01-31. */
const MESSAGE_ID = /^\d+-[0-9a-f]{12}-\d+$/i;

const LABEL = "Id, key or text";

/** @param {string} queueName */
export function searchBox(queueName) {
  const input = html("input", { type: "search", required: true, "aria-label": LABEL, placeholder: LABEL });
  const form = singleFieldForm(input, "Find", (text) => find(queueName, text.trim()));
  form.setAttribute("role", "search");
  return form;
}

/**
 * @param {string} queueName
 * @param {string} text
 */
export function findHref(queueName, text) {
  return messagesHref(queueName, { [FIND_PARAMETER]: text });
}

/**
 * Goes to a search's address. It runs anew, even if the page is there already.
 * @param {string} href
 */
export function openSearch(href) {
  location.hash = href;
  refreshSearch();
}

/**
 * @param {string} queueName
 * @param {string} text
 */
function find(queueName, text) {
  if (MESSAGE_ID.test(text)) {
    location.hash = messageHref(queueName, text);
  } else if (text) {
    openSearch(findHref(queueName, text));
  }
}
