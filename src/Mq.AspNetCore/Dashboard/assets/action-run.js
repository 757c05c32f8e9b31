// One use of an action: it gathers the ids, waits for the user's word, and sends exactly those ids in batches.
import { callQueue, describeError, isRefusal } from "./api.js";
import { formatCount, plural } from "./format.js";
import { searchStep } from "./search.js";
import { notifyChanged } from "./state.js";

/** @import { Action } from "./actions.js" */
/** @import { Notice } from "./state.js" */

const IDS_PER_STEP = 10_000;

/** The most ids that the page holds. */
export const MAX_IDS = 1_000_000;

export class ActionRun {
  /** @type {"counting" | "confirming" | "sending"} */
  phase = "confirming";
  /** Of the counting or the sending, from 0 to 1. */
  progress = 0;
  /** Whether more messages may match than the page can hold. */
  isPartial = false;
  /** How many ids the host has answered for. */
  answered = 0;

  #done = 0;
  #withoutRoom = 0;
  #refused = 0;
  #refusalReason = "";
  #stopping = new AbortController();

  /**
   * @param {Action} action
   * @param {string} queueName
   * @param {string[]} ids Newest first.
   * @param {URLSearchParams} [filters] What the ids are to be gathered by.
   */
  constructor(action, queueName, ids, filters) {
    this.action = action;
    this.queueName = queueName;
    this.ids = ids;
    this.filters = filters;
  }

  get isStopped() {
    return this.#stopping.signal.aborted;
  }

  /** Ends the counting at once, and the sending after the present batch, whose outcome must still be reported. */
  stop() {
    this.#stopping.abort();
  }

  /** Finds the ids that match the filters. It throws if the search fails or is stopped. */
  async gather() {
    this.phase = "counting";
    const filters = new URLSearchParams(this.filters);

    /** @type {string | undefined} */
    let after;
    do {
      notifyChanged();
      const step = { max: Math.min(IDS_PER_STEP, MAX_IDS - this.ids.length), after, signal: this.#stopping.signal };
      /** @type {IdsPage} */
      const page = await searchStep(this.queueName, "messages/ids", filters, step);
      this.ids.push(...page.ids);
      this.progress = page.progress;
      after = page.next ?? undefined;
    } while (after && this.ids.length < MAX_IDS);

    this.isPartial = Boolean(after);
    this.phase = "confirming";
    notifyChanged();
  }

  /**
   * Acts on the ids, and says what came of it.
   * @returns {Promise<Notice>}
   */
  async send() {
    this.phase = "sending";
    const { path, batchSize, oldestFirst } = this.action;
    const ids = oldestFirst ? this.ids.toReversed() : this.ids;

    while (this.answered < ids.length && this.#withoutRoom === 0 && !this.isStopped) {
      this.progress = this.answered / ids.length;
      notifyChanged();
      const batch = ids.slice(this.answered, this.answered + batchSize);
      try {
        this.#count(await callQueue("POST", this.queueName, path, JSON.stringify({ ids: batch })));
        this.answered += batch.length;
      } catch (error) {
        return this.#reportFailure(error, batch.length);
      }
    }
    return this.#reportEnd();
  }

  /** @param {Partial<RedriveResult>} answer Only a redrive can leave some of its messages dead. */
  #count(answer) {
    this.#done += this.action.countOf(answer);
    this.#withoutRoom += answer.remaining ?? 0;
    this.#refused += answer.refused ?? 0;
    this.#refusalReason = answer.reason ?? this.#refusalReason;
  }

  /** @returns {Notice} */
  #reportEnd() {
    const unsent = this.ids.length - this.answered;
    const sentences = this.#describeAnswers();
    if (this.#withoutRoom > 0) {
      sentences.push(`The queue had no room for ${formatCount(this.#withoutRoom + unsent)} more, which stay dead.`);
    } else if (unsent > 0) {
      sentences.push(`You stopped it before the other ${formatCount(unsent)}.`);
    }
    return { text: sentences.join(" "), failed: this.#withoutRoom > 0 || this.#refused > 0 };
  }

  /**
   * @param {unknown} error
   * @param {number} batchLength
   * @returns {Notice}
   */
  #reportFailure(error, batchLength) {
    const uncertain = isRefusal(error) ? 0 : batchLength;
    const untouched = this.ids.length - this.answered - uncertain;

    const sentences = this.answered > 0 ? this.#describeAnswers() : [];
    sentences.push(`A request failed: ${describeError(error)}`);
    if (uncertain > 0) sentences.push(`The outcome for ${plural(uncertain, "message")} is unknown.`);
    if (untouched > 0) sentences.push(`Nothing was done to ${plural(untouched, "message")}.`);
    return { text: sentences.join(" "), failed: true };
  }

  #describeAnswers() {
    const unaffected = this.answered - this.#done - this.#withoutRoom - this.#refused;
    const sentences = [this.action.report(this.#done, unaffected)];
    if (this.#refused > 0) {
      sentences.push(`${plural(this.#refused, "dead letter")} cannot be redriven. ${this.#refusalReason}`);
    }
    return sentences;
  }
}
