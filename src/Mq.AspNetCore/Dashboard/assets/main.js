// Starts the page. Whenever anything changes, the whole page is built anew and the document is patched to match it.
import { dropUnconfirmedAction, openOrCloseDialog } from "./action-dialog.js";
import { connect } from "./connection.js";
import { leaveSearch } from "./current-search.js";
import { patchChildren } from "./dom.js";
import { pageBody, pageTitle } from "./page.js";
import { STATE_CHANGE_EVENT, state } from "./state.js";

function render() {
  document.title = pageTitle();
  const focusedId = document.activeElement?.id;
  patchChildren(document.body, pageBody());
  // A control that the patch has replaced hands the focus to its successor.
  if (focusedId && document.activeElement === document.body) document.getElementById(focusedId)?.focus();
  openOrCloseDialog();
}

function onNavigate() {
  state.notice = undefined;
  leaveSearch();
  dropUnconfirmedAction();
  render();
  window.scrollTo(0, 0);
}

window.addEventListener(STATE_CHANGE_EVENT, render);
window.addEventListener("resize", render);
window.addEventListener("hashchange", onNavigate);
document.addEventListener("visibilitychange", connect);

render();
connect();
