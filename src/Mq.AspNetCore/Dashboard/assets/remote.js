// An answer that a view fetches for itself, and fetches again when it may be out of date.
import { call, causeOf } from "./api.js";
import { changed } from "./state.js";

/** @template T */
export class Remote {
  /** @type {{ address: string, version?: unknown, busy?: boolean, rested: number, value?: T, error?: string }} */
  #held = { address: "", rested: 0 };

  /** Returns what is known now. A new `version` asks again. @param {string} queue @param {string} path @param {unknown} version */
  read(queue, path, version) {
    if (this.#held.address !== `${queue}/${path}`) this.#held = { address: `${queue}/${path}`, rested: 0 };
    const held = this.#held;
    const began = performance.now();
    if ((held.version !== version || held.error) && !held.busy && began >= held.rested) {
      Object.assign(held, { version, busy: true });
      call("GET", queue, path)
        .then(
          (value) => ({ value, error: undefined }),
          (error) => ({ value: undefined, error: causeOf(error) }),
        )
        .then((outcome) => {
          // A costly answer is asked for less often: at most a fifth of the time.
          Object.assign(held, outcome, {
            busy: false,
            rested: Math.max(began + 500, began + 5 * (performance.now() - began)),
          });
          changed();
        });
    }
    return held;
  }
}
