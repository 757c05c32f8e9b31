// Indents JSON by changing only the spaces between its tokens. Parsing and writing it again would round big numbers,
// drop duplicate keys, reorder keys and rewrite escapes.

/** A longer text is not checked, and so not indented. */
const MAX_CHECKED_LENGTH = 4_000_000;

/** Deeper levels are indented no further. */
const MAX_INDENT_LEVELS = 24;
const INDENT = "  ";

/** A string, which may be cut short; an empty object or array; punctuation; or a number or a word. */
const TOKEN = /"[^"\\]*(?:\\[^][^"\\]*)*"?|[{[]\s*[}\]]|[{}[\],:]|[^\s"{}[\],:]+/g;

/**
 * Returns the start of the text, indented, and how many of the text's characters that covers. It returns nothing
 * unless the text is a JSON object or array.
 * @param {string} text
 * @param {number} maxLength It stops once it has read or written about this many characters.
 * @returns {{ text: string, covered: number } | undefined}
 */
export function indentJson(text, maxLength) {
  if (!isObjectOrArray(text)) return undefined;

  const source = text.slice(0, maxLength);
  let indented = "";
  let depth = 0;
  for (const { 0: token, index } of source.matchAll(TOKEN)) {
    if (indented.length >= maxLength) return { text: indented, covered: index };

    if (token === "{" || token === "[") {
      depth++;
      indented += token + newLine(depth);
    } else if (token === "}" || token === "]") {
      depth--;
      indented += newLine(depth) + token;
    } else if (token === ",") {
      indented += token + newLine(depth);
    } else if (token === ":") {
      indented += ": ";
    } else {
      indented += token.startsWith('"') ? token : token.replace(/\s/g, "");
    }
  }
  return { text: indented, covered: source.length };
}

/** @param {string} text */
function isObjectOrArray(text) {
  if (text.length > MAX_CHECKED_LENGTH) return false;

  // This also drops a byte-order mark.
  const json = text.trimStart();
  if (!json.startsWith("{") && !json.startsWith("[")) return false;
  try {
    JSON.parse(json);
    return true;
  } catch {
    return false;
  }
}

/** @param {number} depth */
function newLine(depth) {
  return `\n${INDENT.repeat(Math.min(depth, MAX_INDENT_LEVELS))}`;
}
