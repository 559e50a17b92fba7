// Commands with their outcomes, and alarms.

import { html } from "../dom.js";
import { hasToken } from "../server.js";
import { matches, store, view } from "../store.js";
import { clock } from "../words.js";
import { badge, cells, note, table } from "./parts.js";

const OUTCOMES = {
  pending: ["moving", "Under way"],
  done: ["good", "Done"],
  refused: ["trouble", "Refused"],
  failed: ["trouble", "Failed"],
  alarm: ["active", "Alarm"],
  note: ["good", "Note"],
};

const reasons = (entry) =>
  entry.reasons.map(({ words, code }) =>
    html("span", { class: "reason" }, words, code && html("code", {}, code)),
  );

export const gap = (row, columns, what) =>
  html(
    "tr",
    { class: "gap", "data-key": row.number },
    html("td", { colspan: columns }, `${row.missed} ${what} came too fast for this page`),
  );

// How the last command from this page stands. A later alarm is shown beside it.
export function message() {
  const { answer } = view;
  const later =
    answer?.outcome === "pending" && store.log.findLast((e) => e.command === answer.command);
  const entry = later || answer;
  const alarm = store.log.findLast((each) => each.outcome === "alarm");
  const line = (each) =>
    html(
      "div",
      { class: each.outcome },
      badge(...OUTCOMES[each.outcome]),
      html("b", {}, each.text),
      reasons(each),
    );
  const hint = hasToken()
    ? "Select an element or a train to work it. The answer to each command appears here."
    : "This page only watches. To give commands, enter the token that railrig printed.";
  return [
    entry ? line(entry) : note(hint),
    alarm && Date.now() / 1000 - alarm.time < 30 && line(alarm),
  ];
}

export function log(filter) {
  const wording = (entry) =>
    [entry.outcome, entry.text, ...entry.reasons.flatMap(Object.values)].join(" ");
  const entries = store.log.filter((entry) => entry.missed || matches(wording(entry), filter));
  const rows = entries
    .reverse()
    .map((entry) =>
      entry.missed
        ? gap(entry, 4, "entries")
        : cells(
            { "data-key": entry.number },
            html("code", {}, clock(entry.time)),
            badge(...OUTCOMES[entry.outcome]),
            entry.text,
            reasons(entry),
          ),
    );
  return table(["Time", "Outcome", "What", "Why"], rows);
}
