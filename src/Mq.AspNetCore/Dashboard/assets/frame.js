// What surrounds every view: the queues, the connection, the token form and the last action's outcome.
import { hasToken, setToken } from "./api.js";
import { bottleneck } from "./bottleneck.js";
import { connect } from "./connection.js";
import { h } from "./dom.js";
import { brief, clock } from "./format.js";
import { queuePage } from "./queue.js";
import { href, route } from "./routes.js";
import { act, state } from "./state.js";
import { isFull, stranded, verdict } from "./summary.js";
import { button, empty, form, panel } from "./widgets.js";

const connections = { connecting: "Connecting", live: "Live", lost: "Disconnected", locked: "Locked" };

/** @param {QueueSnapshot} queue @param {boolean} chosen */
function tab({ name, status }, chosen) {
  const [tone, words] = !status
    ? ["bad", "unavailable"]
    : isFull(status)
      ? ["bad", "full"]
      : bottleneck(state.samples.get(name) ?? [])
        ? ["warn", `${brief(status.depth)} held up`]
        : status.dead
          ? ["warn", `${brief(status.dead)} dead`]
          : ["good", status.depth ? brief(status.depth) : "idle"];
  return h(
    "a",
    { href: href(name), class: `dot ${tone}`, "aria-current": chosen && "true", "data-key": name },
    name,
    h("small", {}, words),
  );
}

const tokenForm = () =>
  h(
    "div",
    { class: "gate" },
    panel(
      "This host needs a token",
      "",
      form(
        h("input", {
          type: "password",
          required: true,
          pattern: "[ -~]+",
          title: "A token is plain ASCII",
          "aria-label": "Token",
          autocomplete: "off",
        }),
        "Connect",
        (token) => {
          setToken(token.trim());
          state.connection = "connecting";
          connect();
        },
      ),
      h(
        "p",
        { class: "empty", role: "alert" },
        hasToken()
          ? "The host refused that token."
          : "Enter the one that the host was started with. It stays in this tab.",
      ),
    ),
  );

/** @param {string | undefined} name */
function content(name) {
  const { connection, snapshot } = state;
  if (connection === "locked") return tokenForm();
  if (!snapshot) return empty("Waiting for the host…");
  if (snapshot.problem) return verdict("warn", "The host is not ready.", snapshot.problem);
  const queue = snapshot.queues.find((one) => one.name === name);
  const page = queue
    ? queuePage(queue)
    : verdict(
        "warn",
        "There is no such queue.",
        "Choose one above, or declare it under mq.queues in the configuration.",
      );
  return snapshot.stranded ? h("div", { class: "stack" }, ...snapshot.stranded.map(stranded), page) : page;
}

export function frame() {
  const { connection, snapshot, notice } = state;
  const queues = connection === "locked" ? [] : (snapshot?.queues ?? []);
  const name = route().queue ?? queues[0]?.name;
  document.title = name ? `${name} · Mq` : "Mq";
  return h(
    "body",
    {},
    h(
      "header",
      { class: "top" },
      h(
        "a",
        { class: "brand", href: "#/" },
        h("img", { src: "assets/icon.svg", alt: "", width: 26, height: 26 }),
        "Mq",
      ),
      h("nav", { "aria-label": "Queues" }, ...queues.map((queue) => tab(queue, queue.name === name))),
      h(
        "span",
        { role: "status", class: `connection dot ${connection === "live" ? "good" : "bad"}` },
        connections[connection],
      ),
    ),
    h(
      "div",
      { class: "alert", role: "alert" },
      connection === "lost" &&
        verdict(
          "bad",
          "The connection is lost.",
          `${state.cause} Trying again.${snapshot ? ` This page is as of ${clock(snapshot.time)}.` : ""}`,
        ),
    ),
    h("main", { class: connection === "lost" && "stale" }, content(name)),
    h(
      "div",
      { role: "status" },
      notice &&
        h(
          "p",
          { class: `notice ${notice.failed ? "bad" : "good"}` },
          h("span", { class: "text" }, notice.text),
          notice.href && h("a", { href: notice.href }, "Open it"),
          button("Dismiss", () => act(async () => undefined)),
        ),
    ),
  );
}
