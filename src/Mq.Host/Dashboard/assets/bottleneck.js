// The rule behind the bottleneck mark.
import { count, plural } from "./format.js";

const updates = 3;

export const rule = `The bottleneck is the consumer with the most deliveries that wait for it alone, once it has had some for ${updates} updates in a row.`;

/** @param {Consumer} c */
export const pending = c => c.waiting + c.ready + c.running + c.retrying;

/** @param {Consumer | undefined} c @param {Status} status */
function backlog(c, status) {
  if (!c) return 0;
  // What its dependencies cannot account for waits behind a key. With an idle consumer, it can only be a delay.
  const upstream = c.after.reduce((sum, name) => sum + (status.consumers[name] ? pending(status.consumers[name]) : 0), 0);
  const held = c.absent || pending(c) > c.waiting ? Math.max(0, c.waiting - upstream) : 0;
  return c.ready + c.retrying + held;
}

/** @param {Consumer} c */
function reason(c) {
  if (c.absent) return "It is absent from the configuration.";
  if (c.paused) return "It is paused.";
  if (c.retrying > c.ready) return `Its attempts fail, and ${count(c.retrying)} will be retried.`;
  if (c.running >= c.concurrency) return `It runs at its full concurrency of ${count(c.concurrency)}.`;
  if (c.pull && c.waitingWorkers === 0) return c.running ? "Its workers are all busy." : "No worker is taking them.";
  return "Its rate limit, their order or its speed holds them back.";
}

/** @param {import("./state.js").Sample[]} samples @returns {{ name: string, why: string } | undefined} */
export function bottleneck(samples) {
  const recent = samples.slice(-updates).map(sample => sample.status);
  const status = recent[updates - 1];
  if (!status) return undefined;
  const [worst] = Object.values(status.consumers)
    .filter(c => recent.every(then => backlog(then.consumers[c.name], then) > 0))
    .sort((a, b) => backlog(b, status) - backlog(a, status));
  return worst && { name: worst.name, why: `${plural(backlog(worst, status), "delivery waits", "deliveries wait")} for it. ${reason(worst)}` };
}
