// Publishes a test message.
import { call } from "./api.js";
import { h } from "./dom.js";
import { href } from "./routes.js";
import { act } from "./state.js";
import { form, panel } from "./widgets.js";

/** @param {string} queue */
export const send = (queue) =>
  panel(
    "Send a test message",
    "Consumers handle it like any other",
    form(
      h("textarea", {
        rows: 2,
        required: true,
        "aria-label": "Body",
        placeholder: "Any text or JSON",
        spellcheck: "false",
      }),
      "Send",
      (body) =>
        act(async () => {
          const { id } = await call("POST", queue, "messages?timeout=0s", body);
          return { text: `Sent ${id}.`, href: href(queue, "messages", id) };
        }),
    ),
  );
