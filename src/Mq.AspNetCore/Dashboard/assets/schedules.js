// The panel that shows a queue's schedules, with buttons to pause, resume and run them.
import { may } from "./access.js";
import { callQueue } from "./api.js";
import { html } from "./dom.js";
import { formatTime, plural } from "./format.js";
import { runAction } from "./state.js";
import { badge, button, messageLink, panel, table } from "./widgets.js";

const HEADINGS = ["Schedule", "When", "Next", "Last run", "Note"];

/**
 * Shows nothing for a queue that has no schedules.
 * @param {Status} status
 */
export function schedulesPanel(status) {
  if (!status.schedules) return undefined;
  const rows = Object.values(status.schedules).map((schedule) => scheduleRow(status.name, schedule));
  const headings = [...HEADINGS, may("operate") && "Actions"];
  return panel("Schedules", "Times are in this browser's time zone.", table("schedules", headings, rows));
}

/**
 * @param {string} queueName
 * @param {Schedule} schedule
 */
function scheduleRow(queueName, schedule) {
  const nextTimes = schedule.next.map((time) => html("div", {}, formatTime(time)));
  return html(
    "tr",
    { "data-key": schedule.name },
    html("th", { scope: "row" }, schedule.name, schedule.paused && badge("paused"), schedule.held > 0 && badge("held")),
    html("td", {}, html("code", {}, schedule.cron), html("div", {}, schedule.timeZone)),
    html("td", { "data-label": "next" }, ...nextTimes),
    html("td", { "data-label": "last run" }, ...lastRun(queueName, schedule)),
    html("td", { class: "text" }, ...notes(queueName, schedule)),
    may("operate") &&
      html("td", { class: "actions" }, pauseOrResumeButton(queueName, schedule), runButton(queueName, schedule)),
  );
}

/**
 * @param {string} queueName
 * @param {Schedule} schedule
 */
function lastRun(queueName, { last, lastMessage }) {
  if (!last || !lastMessage) return ["never"];
  return [html("div", {}, formatTime(last)), messageLink(queueName, lastMessage)];
}

/**
 * Says why occurrences wait, or were skipped.
 * @param {string} queueName
 * @param {Schedule} schedule
 */
function notes(queueName, { held, skipped, waitsFor, paused }) {
  const waitsForRoom = !waitsFor && !paused;
  return [
    held > 0 && html("div", {}, `Holds ${plural(held, "occurrence")}${waitsForRoom ? " until there is room" : ""}.`),
    skipped > 0 && html("div", {}, `Skipped ${plural(skipped, "occurrence")} since its last run.`),
    waitsFor && html("div", {}, "The next run waits for ", messageLink(queueName, waitsFor), " to end."),
  ];
}

/**
 * @param {string} queueName
 * @param {Schedule} schedule
 */
function pauseOrResumeButton(queueName, schedule) {
  const label = schedule.paused ? "Resume" : "Pause";

  async function send() {
    await post(queueName, schedule, label.toLowerCase());
    return { text: `${label}d schedule ${schedule.name}.` };
  }

  return button(label, () => runAction(send), `${label} schedule ${schedule.name}`);
}

/**
 * @param {string} queueName
 * @param {Schedule} schedule
 */
function runButton(queueName, schedule) {
  async function send() {
    const { id } = await post(queueName, schedule, "run");
    return { text: `Ran schedule ${schedule.name} as message ${id}.` };
  }

  return button("Run now", () => runAction(send), `Run now: schedule ${schedule.name}`);
}

/**
 * @param {string} queueName
 * @param {Schedule} schedule
 * @param {string} action
 */
function post(queueName, schedule, action) {
  return callQueue("POST", queueName, `schedules/${encodeURIComponent(schedule.name)}/${action}`);
}
