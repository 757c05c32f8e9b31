// Runs a search as a series of short requests, so that it can show its progress and be stopped.
import { describeError, isRefusal, readQueue } from "./api.js";
import { summarize } from "./message-summary.js";
import { notifyChanged } from "./state.js";

/** @import { MessageSummary } from "./message-summary.js" */

const PAGE_SIZE = 50;

/** How long the host searches before it answers with what it has found. */
const STEP_TIMEOUT = "500ms";

/**
 * Asks for the next part of a search.
 * @param {string} queueName
 * @param {"messages" | "messages/ids"} route
 * @param {URLSearchParams} filters
 * @param {{ max: number, after?: string, signal: AbortSignal }} step
 */
export function searchStep(queueName, route, filters, { max, after, signal }) {
  const query = new URLSearchParams(filters);
  query.set("max", String(max));
  query.set("timeout", STEP_TIMEOUT);
  if (after) query.set("after", after);
  return readQueue(queueName, `${route}?${query}`, signal);
}

/** The search for one page of messages. It starts at once. */
export class Search {
  /** @type {"running" | "stopped" | "failed" | "done"} */
  status = "running";
  /** @type {MessageSummary[]} */
  found = [];
  /** The share of the queue's messages that has been looked at, from 0 to 1. */
  progress = 0;
  error = "";
  /** Whether the host refused the filters, so that another try cannot help. */
  isRefused = false;
  startedAt = new Date().toISOString();

  #controller = new AbortController();

  /**
   * @param {string} queueName
   * @param {URLSearchParams} filters
   * @param {string | undefined} after The cursor at which the page begins.
   */
  constructor(queueName, filters, after) {
    this.queueName = queueName;
    this.filters = filters;
    /** Where the search goes on. Once it is done, this is the start of the next page, if there is one. */
    this.next = after;
    this.#fillPage(this.#controller.signal);
  }

  stop() {
    if (this.status !== "running") return;
    this.status = "stopped";
    this.#controller.abort();
  }

  /** Goes on from where it was stopped, or where it failed. */
  resume() {
    this.status = "running";
    this.#controller = new AbortController();
    this.#fillPage(this.#controller.signal);
  }

  /** @param {AbortSignal} signal */
  async #fillPage(signal) {
    while (this.status === "running") {
      try {
        const step = { max: PAGE_SIZE - this.found.length, after: this.next, signal };
        const page = await searchStep(this.queueName, "messages", this.filters, step);
        signal.throwIfAborted();
        this.#add(page);
      } catch (error) {
        if (signal.aborted) return;
        this.status = "failed";
        this.error = describeError(error);
        this.isRefused = isRefusal(error);
      }
      notifyChanged();
    }
  }

  /** @param {MessagesPage} page */
  #add(page) {
    this.found.push(...page.messages.map(summarize));
    this.progress = page.progress;
    this.next = page.next ?? undefined;
    if (!this.next || this.found.length >= PAGE_SIZE) this.status = "done";
  }
}
