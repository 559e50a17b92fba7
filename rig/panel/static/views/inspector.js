// The selected thing, with the commands that it takes.

import { html } from "../dom.js";
import { all, get, store, view } from "../store.js";
import { kindOf, spaced, stateOf, titleOf } from "../words.js";
import { elementSheet, subsystemSheet } from "./elements.js";
import { linkBadge, linkSheet } from "./links.js";
import { kindTitle, objectSheet, trainSheet } from "./objects.js";
import { badge, block, button, choice, facts, form, link, note, row } from "./parts.js";

function trains() {
  const { map, no_trains } = store.bench;
  const borders = [...map.ends].filter(([, end]) => end.kind === "border").map(([name]) => name);
  const standing = ([name, { speed }]) => [
    link(name, ["aps.trains", name]),
    `${Math.round(speed)} km/h, ${get("aps.permissions", name) ? "with an MP" : "no MP"}`,
  ];
  return block(
    "Trains",
    all("aps.trains").size
      ? facts([...all("aps.trains")].map(standing))
      : note("APS knows of none."),
    no_trains
      ? note(`None can be placed here: ${no_trains}.`)
      : borders.length > 0 &&
          form({ do: "place_train" }, choice("border", "Border", borders), "Place a train"),
  );
}

// APS may distrust an element whose own report looks harmless.
function worry(name) {
  const { look, word } = stateOf(name);
  const disturbance = get("aps.dps_groups", name)?.disturbance;
  if (look === "trouble" || look === "unknown") return [look, word];
  if (disturbance) return ["trouble", `disturbed: ${disturbance}`];
  return get("aps.sections", name)?.unresolved && ["trouble", "unresolved object"];
}

function overview() {
  const { aps, elements, subsystems, interlocking, provisional } = store.bench;
  const ailing = [...elements.keys()].filter(worry);
  const modelled = (name) =>
    kindOf(name) === "Section" && subsystems.get(elements.get(name).subsystem).faults != null;
  const line = (name) => [link(name, ["element", name]), badge(...worry(name))];
  const clearable = (name) => modelled(name) && stateOf(name).look === "trouble";
  return [
    aps && trains(),
    block(
      "Needs attention",
      interlocking &&
        ailing.some(clearable) &&
        row(button("Force clear the empty emulated sections", { do: "clear_empty_sections" })),
      ailing.length ? facts(ailing.slice(0, 15).map(line)) : note("Nothing."),
      ailing.length > 15 && note(`And ${ailing.length - 15} more.`),
    ),
    provisional && block("Level crossings", note(`Note: ${provisional}.`)),
  ];
}

function endSheet(border) {
  const placeable = store.bench.map.ends.get(border).kind === "border" && !store.bench.no_trains;
  return [
    placeable && block("Commands", row(button("Place a train", { do: "place_train", border }))),
    get("aps.borders", border) && objectSheet("aps.borders", border),
  ];
}

// Its kind in words, its state, and the rest. Nothing if it is gone.
function describe(kind, name) {
  const { map, subsystems } = store.bench;
  if (kind === "element" && kindOf(name)) {
    return [titleOf(name), badge(stateOf(name).look, stateOf(name).word), elementSheet(name)];
  }
  if (kind === "subsystem" && subsystems.has(name))
    return ["Subsystem", null, subsystemSheet(name)];
  if (kind === "link" && get("links", name)) return ["Link", linkBadge(name), linkSheet(name)];
  if (kind === "end" && map?.ends.has(name))
    return [spaced(map.ends.get(name).kind), null, endSheet(name)];
  if (!get(kind, name)) return null;
  return [
    kindTitle(kind),
    null,
    kind === "aps.trains" ? trainSheet(name) : objectSheet(kind, name),
  ];
}

export function inspector() {
  const found = view.selected && describe(...view.selected);
  const [title, state, body] = found ?? ["Bench", null, overview()];
  const close = html("button", { "data-select": "null", "aria-label": "Back to the bench" }, "×");
  const name = found ? view.selected[1] : store.bench.name;
  return html(
    "div",
    { "data-key": JSON.stringify([title, name]) },
    html(
      "div",
      { class: "title" },
      html("h2", {}, html("small", {}, title), name),
      state,
      found && close,
    ),
    body,
  );
}
