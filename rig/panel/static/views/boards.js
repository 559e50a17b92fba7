// The signals at the boards' terminals, and 4-wire patterns.

import { html } from "../dom.js";
import { all, matches, store, subsystemDetails } from "../store.js";
import { andMore, badge, cells, link, note, table } from "./parts.js";

const MOST = 20;
const CONTACTS = ["1–3", "1–4", "2–4", "2–3"];

const digit = (level) => (level == null ? "?" : level ? "1" : "0");

function terminal({ name, wire, levels, value, output }) {
  const style = value == null ? "unknown" : value ? "on" : "off";
  return html(
    "span",
    {
      class: `terminal ${style}`,
      title: `${output ? "Output" : "Input"} ${wire}: terminal ${levels.map(digit).join(", ")}`,
    },
    html("b", {}, digit(value)),
    name,
    html("small", {}, wire.match(/D[IO]\d+(?= |$)/)?.[0], wire.includes(" inverted") && " inv"),
  );
}

function fourWire({ pattern, left, right }, index, machines) {
  const meaning = { [left]: "pattern for left", [right]: "pattern for right" }[pattern];
  const contact = (each, n) =>
    html("span", {}, html("b", {}, each), html("small", {}, CONTACTS[n]));
  return html(
    "div",
    { class: "pattern", "data-pattern": pattern },
    [...pattern].map(contact),
    machines.length > 1 ? `machine ${index + 1}: ` : "4-wire: ",
    meaning ?? (pattern.includes("?") ? "unknown" : "neither end pattern"),
  );
}

export function terminals(subsystem) {
  const { signals = [], patterns = [] } = subsystemDetails(subsystem) ?? {};
  const outputsFirst = signals.toSorted((one, other) => other.output - one.output);
  return [patterns.map(fourWire), html("div", { class: "terminals" }, outputsFirst.map(terminal))];
}

export function boards(filter) {
  if (!all("boards").size) return note("This process works no board.");
  const offline = [...all("boards")].filter(([, board]) => !board.online).slice(0, MOST);
  const names = [...store.bench.subsystems.keys()].filter((name) => matches(name, filter));
  const line = (name) => {
    const wires = subsystemDetails(name)?.signals ?? [];
    const used = [...new Set(wires.map((each) => each.board))];
    const state = (board) => badge(all("boards").get(board)?.online ? "good" : "trouble", board);
    return cells(
      { "data-key": name },
      link(name, ["subsystem", name]),
      used.map(state),
      terminals(name),
    );
  };
  return [
    offline.map(([name, { problem }]) =>
      note(badge("trouble", `Board ${name} is offline`), " ", problem),
    ),
    table(["Subsystem", "Board", "Signals"], names.slice(0, MOST).map(line)),
    andMore(MOST, names.length),
  ];
}
