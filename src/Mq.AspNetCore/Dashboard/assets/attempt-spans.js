// Works out from a message's history what each delivery did when. Times are in milliseconds since 1970.
import { parseDuration } from "./format.js";
import { isUnfinished } from "./message-summary.js";

/**
 * @typedef {object} Span
 * @property {SpanKind} kind
 * @property {number} start
 * @property {number} end
 * @property {string} [note] Such as the attempt's number and error.
 */

/**
 * "waiting" is for the consumer itself: the wait for a dependency has no span. "unknown" is a time whose
 * entries the host has dropped from a long history.
 * @typedef {"waiting" | "delay" | "signal" | "backoff" | "unknown" | AttemptKind | Ending} SpanKind
 * @typedef {"running" | "succeeded" | "failed"} AttemptKind
 * @typedef {"skipped" | "blocked" | "cancelled"} Ending
 */

/**
 * Returns the spans of each delivery, by consumer.
 * @param {Message} message
 * @param {number} now
 * @returns {Map<string, Span[]>}
 */
export function spansByConsumer(message, now) {
  const lanes = new Map(Object.keys(message.deliveries).map((name) => [name, new Lane(message)]));
  for (const [name, lane] of lanes) {
    lane.ancestors = [...ancestorsOf(name, message.deliveries)].flatMap((ancestor) => lanes.get(ancestor) ?? []);
  }

  for (const entry of withPresentNames(message.history)) {
    const time = Date.parse(entry.time);
    if (entry.consumer) {
      lanes.get(entry.consumer)?.apply(entry, time);
    } else if (entry.event === "cancelled" || entry.event === "withdrawn") {
      cancelUnfinished([...lanes.values()], time);
    }
  }

  for (const [name, lane] of lanes) {
    const delivery = message.deliveries[name];
    if (isUnfinished(delivery)) lane.extendTo(now, delivery);
  }
  return new Map([...lanes].map(([name, lane]) => [name, lane.spans]));
}

/**
 * @param {Lane[]} lanes
 * @param {number} time
 */
function cancelUnfinished(lanes, time) {
  for (const lane of lanes.filter((candidate) => candidate.endedAt === undefined)) {
    lane.end("cancelled", time, time);
  }
}

/**
 * A skipped dependency can end before its own dependencies do, so a delivery waits for all of these.
 * @param {string} name
 * @param {Record<string, Delivery>} deliveries
 */
function ancestorsOf(name, deliveries) {
  const ancestors = new Set(deliveries[name].after);
  // The loop also visits what it adds.
  for (const ancestor of ancestors) {
    deliveries[ancestor]?.after?.forEach((further) => ancestors.add(further));
  }
  return ancestors;
}

/**
 * The entries from before a rename have the consumer's former name.
 * @param {HistoryEntry[]} history
 */
function withPresentNames(history) {
  /** @type {Map<string | undefined, string | undefined>} */
  const presentNames = new Map();
  const renamed = history.toReversed().map((entry) => {
    const consumer = presentNames.get(entry.consumer) ?? entry.consumer;
    if (entry.event === "renamed") presentNames.set(entry.reason?.replace("formerly ", ""), consumer);
    return { ...entry, consumer };
  });
  return renamed.reverse();
}

/** One delivery, as its history is read from the start. */
class Lane {
  /** @type {Span[]} */
  spans = [];
  /** @type {Lane[]} */
  ancestors = [];
  /** @type {number | undefined} */
  endedAt;

  /** The spans cover the time up to here. */
  #coveredTo;
  /** @type {{ kind: SpanKind, until: number } | undefined} What it does next, after which it is waiting. */
  #activity;
  #lastAttempt = 0;

  /** @param {Message} message */
  constructor({ accepted, at, delay }) {
    this.#coveredTo = Date.parse(accepted);
    if (at) this.#activity = { kind: "delay", until: Date.parse(at) };
    if (delay) this.#activity = { kind: "delay", until: this.#coveredTo + parseDuration(delay) };
  }

  /**
   * @param {HistoryEntry} entry
   * @param {number} time
   */
  apply(entry, time) {
    if (entry.attempt) {
      if (entry.attempt > this.#lastAttempt + 1) this.#activity = { kind: "unknown", until: Infinity };
      this.#lastAttempt = entry.attempt;
    }

    switch (entry.event) {
      case "leased":
        return this.#begin(time, "running");
      case "delayed":
        return this.#begin(time, "delay", entry.until);
      case "postponed":
        return this.#begin(time, "delay", entry.retryAt);
      case "awaiting-signal":
        return this.#begin(time, "signal");
      case "retried":
        return this.#cover(time);
      case "succeeded":
      case "failed":
        return this.#endAttempt(entry.event, entry, time);
      case "skipped":
      case "blocked":
      case "cancelled":
        return this.end(entry.event, time, time, entry.reason);
      case "redriven":
        return this.#beginRound(time);
    }
  }

  /**
   * @param {SpanKind} kind
   * @param {number} start
   * @param {number} end
   * @param {string} [note]
   */
  end(kind, start, end, note) {
    this.#cover(start);
    this.spans.push({ kind, start, end, note });
    this.#coveredTo = end;
    this.endedAt = end;
  }

  /**
   * Adds what an unfinished delivery has done since its last entry.
   * @param {number} now
   * @param {Delivery} delivery
   */
  extendTo(now, { started }) {
    // The history has the start of a lease, but a handler's start only with its outcome.
    if (started && this.#activity?.kind !== "running") this.#begin(Date.parse(started), "running");
    this.#cover(now);
  }

  /**
   * @param {number} time
   * @param {SpanKind} kind
   * @param {string} [until]
   */
  #begin(time, kind, until) {
    this.#cover(time);
    this.#activity = { kind, until: until ? Date.parse(until) : Infinity };
  }

  /**
   * @param {"succeeded" | "failed"} outcome
   * @param {HistoryEntry} entry
   * @param {number} time
   */
  #endAttempt(outcome, { attempt, started, error, retryAt }, time) {
    // The wait for a signal is no attempt's running time.
    const start = started && this.#activity?.kind !== "signal" ? Math.min(Date.parse(started), time) : time;
    const note = [attempt && `attempt ${attempt}`, error].filter(Boolean).join(": ");
    this.end(outcome, start, time, note);
    if (retryAt) {
      this.endedAt = undefined;
      this.#activity = { kind: "backoff", until: Date.parse(retryAt) };
    }
  }

  /** @param {number} time */
  #beginRound(time) {
    this.endedAt = undefined;
    this.#coveredTo = time;
    this.#activity = undefined;
    this.#lastAttempt = 0;
  }

  /**
   * Adds the spans up to a time: the present activity while it lasts, and then a wait. That ends the activity.
   * @param {number} time
   */
  #cover(time) {
    const ancestorEnds = this.ancestors.map((ancestor) => ancestor.endedAt ?? Infinity);
    let start = Math.max(this.#coveredTo, ...ancestorEnds);

    if (this.#activity) {
      const end = Math.min(this.#activity.until, time);
      if (end > start) this.spans.push({ kind: this.#activity.kind, start, end });
      start = Math.max(start, end);
    }
    if (time > start) this.spans.push({ kind: "waiting", start, end: time });
    this.#coveredTo = Math.max(this.#coveredTo, time);
    this.#activity = undefined;
  }
}
