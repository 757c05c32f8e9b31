// What the page knows, and the ways in which it changes.
import { causeOf } from "./api.js";

/** @typedef {{ time: number, status: Status }} Sample */

export const chartSpan = 60_000;

export const state = {
  /** @type {"connecting" | "live" | "lost" | "locked"} */
  connection: "connecting",
  cause: "",
  /** @type {Snapshot | undefined} */
  snapshot: undefined,
  /** @type {Map<string, Sample[]>} */
  samples: new Map(),
  /** The outcome of the last action. @type {{ text: string, failed?: boolean, href?: string } | undefined} */
  notice: undefined,
};

export const changed = () => void dispatchEvent(new Event("statechange"));

/** @param {Snapshot} snapshot */
export function receive(snapshot) {
  const time = Date.parse(snapshot.time);
  for (const { name, status } of snapshot.queues) {
    const kept = (state.samples.get(name) ?? []).filter(
      (sample) => sample.time >= time - chartSpan - 1000 && sample.time < time,
    );
    state.samples.set(name, status ? [...kept, { time, status }] : kept);
  }
  state.snapshot = snapshot;
  state.connection = "live";
  changed();
}

/** Runs an action, and shows its outcome or its refusal. @param {() => Promise<typeof state.notice>} action */
export async function act(action) {
  state.notice = await action().catch((error) => ({ text: causeOf(error), failed: true }));
  changed();
}
