// The tabs under the diagram.

import { html } from "../dom.js";
import { store, view } from "../store.js";
import { boards } from "./boards.js";
import { faults } from "./faults.js";
import { links } from "./links.js";
import { log } from "./log.js";
import { objects } from "./objects.js";
import { telegrams } from "./telegrams.js";
import { tiles } from "./tiles.js";

const SHEETS = {
  Telegrams: telegrams,
  Log: log,
  Links: links,
  Boards: boards,
  Faults: faults,
  Elements: tiles,
  APS: objects,
};

export function tabs() {
  const absent = { Elements: !store.bench.map, APS: !store.bench.aps };
  const tab = (name) =>
    html("button", { "data-tab": `"${name}"`, "aria-pressed": String(name === view.tab) }, name);
  return Object.keys(SHEETS)
    .filter((name) => !absent[name])
    .map(tab);
}

export const sheet = () => html("div", { "data-key": view.tab }, SHEETS[view.tab](view.filter));
