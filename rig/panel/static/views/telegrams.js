// The telegram stream, newest first.

import { html } from "../dom.js";
import { matches, store, view } from "../store.js";
import { clock, text } from "../words.js";
import { gap } from "./log.js";
import { andMore, cells, note, table } from "./parts.js";

const MOST = 100;

const fieldsOf = (row) =>
  Object.entries(row.fields ?? {})
    .filter(([, value]) => value !== "not_applicable")
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");

const wording = (row) =>
  [
    row.subsystem,
    row.protocol,
    row.sender,
    row.receiver,
    row.telegram,
    fieldsOf(row),
    row.error,
  ].join(" ");

function line(row) {
  if (row.missed) return gap(row, 5, "telegrams");
  const chosen = view.decoded?.row.number === row.number;
  return cells(
    { "data-key": row.number, "data-telegram": row.number, class: chosen && "chosen" },
    clock(row.time),
    row.protocol ?? "?",
    row.telegram
      ? `${row.sender} → ${row.receiver}`
      : `${row.sent ? "sent on" : "from"} ${row.subsystem}`,
    html(
      "button",
      { class: row.telegram?.startsWith("Cd_") ? "link order" : "link" },
      row.telegram ?? "unreadable",
    ),
    [row.error && html("b", {}, `▲ ${row.error} `), fieldsOf(row)],
  );
}

// Identifiers are mostly padding.
const shortened = (hex) =>
  hex.replace(/(\w\w)( \1){4,}$/, (run, byte) => `${byte}×${(run.length + 1) / 3}`);

function bytes({ row, fields, error, provisional }) {
  const rows = fields.map((each) =>
    cells({}, each.offset, each.name, text(each.value), shortened(each.hex)),
  );
  return html(
    "div",
    { id: "decoded" },
    table(["At", "Field", "Value", `${row.hex.length / 2} bytes`], rows),
    (row.error ?? error) && note(`Error: ${row.error ?? error}`),
    provisional && note(`Note: ${store.bench.provisional}.`),
  );
}

export function telegrams(filter) {
  const kept = view.paused ?? store.telegrams;
  const rows = filter ? kept.filter((row) => row.missed || matches(wording(row), filter)) : kept;
  const stream = html(
    "div",
    { id: "stream" },
    table(
      ["Time", "Interface", "From → to", "Telegram", "Fields"],
      rows.slice(-MOST).reverse().map(line),
    ),
    andMore(MOST, rows.length),
  );
  return html("div", { class: "split" }, stream, view.decoded && bytes(view.decoded));
}
