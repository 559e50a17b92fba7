// One tile for each element.

import { html } from "../dom.js";
import { get, matches, store, subsystemDetails, view } from "../store.js";
import { hex, spaced, stateOf, titleOf } from "../words.js";
import { andMore, badge, worstFirst } from "./parts.js";

const MOST = 120;

const REMARKS = {
  Point(state, element) {
    const patterns = subsystemDetails(element.subsystem)?.patterns.map((each) => each.pattern);
    return [
      patterns?.length && `4-wire ${patterns.join(" ")}`,
      state.able_to_move === false && "unable to move",
    ];
  },
  Section: (state) => [
    state.able_to_be_forced_to_clear && "can be forced clear",
    state.disturbance && state.disturbance !== "not_applicable" && spaced(state.disturbance),
  ],
  DetectionPoint: (state) => [state.direction && spaced(state.direction)],
  Crossing: (state) => [
    state.barrier_position && `barriers ${spaced(state.barrier_position)}`,
    state.road_lights && `lights ${spaced(state.road_lights)}`,
    state.obstacle && "obstacle",
  ],
  Signal: (state) => [state.vector && `aspect ${hex(state.vector[0])}`, state.luminosity],
  IoSystem: (state, element) =>
    state.inputs?.map((each, n) => `${element.inputs[n] ?? n + 1} ${each}`),
};

function tile(name) {
  const element = store.bench.elements.get(name);
  const state = get("elements", name);
  const { look, word } = stateOf(name);
  const remarks = state?.connected ? REMARKS[element.kind]?.(state, element) : ["no connection"];
  const selection = JSON.stringify(["element", name]);
  const selected = selection === JSON.stringify(view.selected);
  return html(
    "button",
    {
      class: `tile ${look}`,
      "data-reveal": selection,
      "data-key": name,
      "aria-pressed": String(selected),
    },
    html("span", { class: "tile-head" }, html("b", {}, name), html("small", {}, titleOf(name))),
    badge(look, word),
    html("small", {}, remarks?.filter(Boolean).join(" · ") || "\u00a0"),
  );
}

export function tiles(filter) {
  let names = [...store.bench.elements.keys()];
  if (filter)
    names = names.filter((name) =>
      matches(`${name} ${titleOf(name)} ${stateOf(name).word}`, filter),
    );
  if (names.length > MOST) {
    names = worstFirst(names, (name) => ["trouble", "unknown"].includes(stateOf(name).look));
  }
  return [
    html("div", { class: "tiles" }, names.slice(0, MOST).map(tile)),
    andMore(MOST, names.length),
  ];
}
