// The page's addresses: #/queue, #/queue/dead and #/queue/messages/id.

/** @param {string[]} parts */
export const href = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

/** @returns {{ queue?: string, view?: string, id?: string }} */
export function route() {
  try {
    const [queue, view, id] = location.hash.slice(2).split("/").map(decodeURIComponent);
    return { queue: queue || undefined, view, id };
  } catch {
    return {};
  }
}
