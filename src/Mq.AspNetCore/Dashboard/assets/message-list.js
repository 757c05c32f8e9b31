// The Messages page: the filters, how far the search has come, and one page of what it has found.
import { matchActionButton } from "./action-buttons.js";
import { ACTIONS, appliesTo } from "./actions.js";
import { FIND_PARAMETER, PAGE_PARAMETER, currentSearch, refreshSearch } from "./current-search.js";
import { html } from "./dom.js";
import { filterForm } from "./filter-form.js";
import { formatPercent, formatTime, plural } from "./format.js";
import { messageTable } from "./message-table.js";
import { messagesHref } from "./routes.js";
import { notifyChanged } from "./state.js";
import { banner, button, emptyState, panel, progressBar, quoted, stack } from "./widgets.js";

/** @import { Search } from "./search.js" */

/**
 * @param {Status} status
 * @param {URLSearchParams} query
 */
export function messageListView(status, query) {
  const search = currentSearch(status.name, query);
  const findText = query.get(FIND_PARAMETER);
  const isFirstPage = !query.has(PAGE_PARAMETER);

  // Other filters get a new form, which drops what has been typed into the old one.
  const form = html("div", { "data-key": search.filters.toString() }, filterForm(status, search.filters));
  if (search.isRefused) return stack(form, alert("The host refused this search.", search.error));
  return stack(
    form,
    search.status === "failed" && alert("The search failed.", search.error),
    findText !== null && matchNote(search, findText),
    resultsPanel(search, isFirstPage),
  );
}

/**
 * @param {string} headline
 * @param {string} detail
 */
function alert(headline, detail) {
  return html("div", { role: "alert" }, banner("bad", headline, detail));
}

/**
 * Says whether the text of the search box matched a key or a body.
 * @param {Search} search
 * @param {string} text
 */
function matchNote(search, text) {
  if (search.found.length === 0 && search.filters.has("key")) return undefined;
  if (search.filters.has("key")) {
    const bodySearch = html("a", { href: messagesHref(search.queueName, { contains: text }) }, "Search the bodies too");
    return banner("plain", "Matched by key.", "These messages have the key ", quoted(text), ". ", bodySearch);
  }
  if (search.found.length === 0) {
    return banner("plain", "No key matched.", "So this is a search of the bodies for ", quoted(text), ".");
  }
  return banner("plain", "Matched in the body.", "No message has the key ", quoted(text), ", but these contain it.");
}

/**
 * @param {Search} search
 * @param {boolean} isFirstPage
 */
function resultsPanel(search, isFirstPage) {
  const isEmpty = search.found.length === 0;
  const nothingFound = isFirstPage ? "No message matches." : "No older message matches.";
  return panel(
    "Messages",
    html("div", { class: "controls" }, ...actionButtons(search)),
    statusLine(search, isFirstPage),
    !isEmpty && messageTable(search.queueName, search.found),
    isEmpty && search.status === "done" && emptyState(nothingFound),
    pageLinks(search, isFirstPage),
  );
}

/**
 * Offers each action that applies to a message on this page.
 * @param {Search} search
 */
function actionButtons({ queueName, filters, found }) {
  return ACTIONS.map((action) => {
    const applies = found.some((message) => appliesTo(action, message));
    return applies && matchActionButton(action.labelForAll, action, queueName, filters);
  });
}

/**
 * @param {Search} search
 * @param {boolean} isFirstPage
 */
function statusLine(search, isFirstPage) {
  const isDone = search.status === "done";
  const isWhole = isFirstPage && !search.next;
  // A screen reader would otherwise read out each step of the progress.
  const text = html(
    "span",
    { role: "status", "aria-busy": String(search.status === "running") },
    describe(search, isWhole),
  );
  return html(
    "div",
    { class: "search-status" },
    searchControl(search),
    text,
    !isDone && progressBar("Progress of the search", search.progress),
  );
}

/**
 * @param {Search} search
 * @param {boolean} isWhole Whether there is no other page.
 */
function describe({ status, found, progress, startedAt }, isWhole) {
  const count = plural(found.length, "message");
  if (status === "done")
    return `${count}${isWhole ? "" : " on this page"}, newest first, as of ${formatTime(startedAt)}.`;
  const verb = status === "running" ? "Searching" : "Stopped";
  return `${verb} at ${formatPercent(progress)}, with ${count} found.`;
}

/** @param {Search} search */
function searchControl(search) {
  if (search.status === "done") return button("Refresh", refreshSearch);

  const isRunning = search.status === "running";
  return button(isRunning ? "Stop searching" : "Search on", () => {
    if (isRunning) search.stop();
    else search.resume();
    notifyChanged();
  });
}

/**
 * @param {Search} search
 * @param {boolean} isFirstPage
 */
function pageLinks({ queueName, filters, status, next }, isFirstPage) {
  const newest = !isFirstPage && html("a", { href: messagesHref(queueName, filters) }, "Newest");
  const older = status === "done" && next && olderLink(queueName, filters, next);
  return (newest || older) && html("nav", { class: "pages", "aria-label": "Pages" }, newest, older);
}

/**
 * @param {string} queueName
 * @param {URLSearchParams} filters
 * @param {string} cursor
 */
function olderLink(queueName, filters, cursor) {
  const query = new URLSearchParams(filters);
  query.set(PAGE_PARAMETER, cursor);
  return html("a", { href: messagesHref(queueName, query), rel: "next" }, "Older");
}
