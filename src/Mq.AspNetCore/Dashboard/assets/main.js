// Starts the page, and draws it again whenever anything changes.
import { connect } from "./connection.js";
import { patch } from "./dom.js";
import { frame } from "./frame.js";
import { state } from "./state.js";

const draw = () => patch(document.body, frame());

addEventListener("statechange", draw);
addEventListener("resize", draw);
addEventListener("hashchange", () => {
  state.notice = undefined;
  draw();
  scrollTo(0, 0);
});
document.addEventListener("visibilitychange", connect);
draw();
connect();
