// Starts the page. Whenever anything changes, the whole page is built anew and the document is patched to match it.
import { connect } from "./connection.js";
import { patchChildren } from "./dom.js";
import { pageBody, pageTitle } from "./page.js";
import { STATE_CHANGE_EVENT, state } from "./state.js";

function render() {
  document.title = pageTitle();
  patchChildren(document.body, pageBody());
}

function onNavigate() {
  state.notice = undefined;
  render();
  window.scrollTo(0, 0);
}

window.addEventListener(STATE_CHANGE_EVENT, render);
window.addEventListener("resize", render);
window.addEventListener("hashchange", onNavigate);
document.addEventListener("visibilitychange", connect);

render();
connect();
