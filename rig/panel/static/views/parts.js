// Pieces that several views are built from.

import { html } from "../dom.js";
import { hasToken } from "../server.js";

const SIGNS = { good: "○", active: "●", moving: "◐", trouble: "▲", unknown: "?" };

export const badge = (look, words) =>
  html(
    "span",
    { class: `badge ${look}` },
    html("i", { "aria-hidden": "true" }, SIGNS[look]),
    words,
  );

export const button = (words, command) =>
  html("button", { "data-command": JSON.stringify(command), disabled: !hasToken() }, words);

export const link = (words, selection) =>
  html("button", { class: "link", "data-reveal": JSON.stringify(selection) }, words);

// Its fields complete the command.
export const form = (command, fields, verb) =>
  html(
    "form",
    { "data-command": JSON.stringify(command), "data-key": JSON.stringify(command) },
    fields,
    html("button", { disabled: !hasToken() }, verb),
  );

// Each choice is a word, or a value with its words and a hint.
export function choice(name, label, choices) {
  const options = choices.map((each) => {
    const [value, words, title] = Array.isArray(each) ? each : [each, each];
    return html("option", { value, title, "data-key": `=${value}` }, words);
  });
  return html("select", { name, "aria-label": label }, options);
}

export const field = (name, placeholder, more) =>
  html("input", { name, placeholder, "aria-label": placeholder, autocomplete: "off", ...more });

export const row = (...children) => html("div", { class: "row" }, children);
export const note = (...children) => html("p", { class: "note" }, children);

export const block = (title, ...children) =>
  html("section", { "data-key": title }, html("h3", {}, title), children);

export const facts = (pairs) =>
  html(
    "dl",
    {},
    pairs.filter(Boolean).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );

export const table = (headings, rows) =>
  html(
    "table",
    {},
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headings.map((each) => html("th", {}, each)),
      ),
    ),
    html("tbody", {}, rows),
  );

export const cells = (attributes, ...values) =>
  html(
    "tr",
    attributes,
    values.map((value) => html("td", {}, value)),
  );

export const andMore = (shown, total) =>
  total > shown && note(`${shown} of ${total} are shown. Narrow them down by name.`);

// Those in trouble first, and otherwise in the bench's order.
export const worstFirst = (items, inTrouble) => [
  ...items.filter(inTrouble),
  ...items.filter((item) => !inTrouble(item)),
];
