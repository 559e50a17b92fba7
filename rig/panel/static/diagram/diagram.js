// The track diagram. Only what has changed is drawn again.

import { byId, html, show, svg } from "../dom.js";
import { all, get, store, view } from "../store.js";
import { cellFor, forgetCells } from "./cells.js";
import * as fixed from "./fixed.js";
import { bounds, cornersOf, measure, pathOf, spotAt } from "./geometry.js";
import * as moving from "./moving.js";
import { lookAt, setWorld } from "./viewport.js";

const LAYERS = ["roads", "plain", "track", "gaps", "areas", "bands", "symbols", "trains", "labels"];
const PAINTERS = {
  "aps.trains": moving.train,
  "aps.permissions": moving.permission,
  "aps.uras": moving.restriction,
  "aps.prohibition_zones": moving.zone,
  "aps.warning_areas": moving.warningArea,
  "aps.sections": moving.runaway,
};
const SELECTS = { "aps.permissions": "aps.trains", "aps.sections": "element" };
const LEGEND = [
  ["vacant", "rail good"],
  ["occupied", "rail active"],
  ["disturbed !", "rail trouble"],
  ["unknown ?", "rail unknown"],
  ["train", "train"],
  ["MP", "mp-edge", "mp"],
  ["Risk Buffer", "risk-buffer"],
  ["Risk Path", "risk-path"],
  ["restriction", "area-edge restriction", "area"],
];

let layers = new Map();
let drawn = new Map();
let signals = new Map();
let roads = [];
let locked = new Set();

const keyOf = (kind, name) => JSON.stringify([kind, name]);

function spotOf(labels) {
  const text = labels.querySelector("text");
  return { x: Number(text.getAttribute("x")), y: Number(text.getAttribute("y")) };
}

function spotsOf(kind, name) {
  const { sections, groups, ends } = store.bench.map;
  const extent = kind === "element" && (sections.get(name) ?? groups.get(name)?.parts);
  if (extent) return extent.flatMap(cornersOf);
  const { edge, offset } = ends.get(kind === "end" ? name : signals.get(name));
  return [spotAt(edge, offset)];
}

function addGroup(kind, name, layer, shapes) {
  const selects = keyOf(SELECTS[kind] ?? kind, name);
  const style = selects === JSON.stringify(view.selected) && "selected";
  const group = svg("g", { "data-select": selects, class: style }, shapes);
  const staysPut = !kind.startsWith("aps.");
  (staysPut ? cellFor(layers.get(layer), spotsOf(kind, name)) : layers.get(layer)).append(group);
  return group;
}

function paint(kind, name, shapes) {
  const key = keyOf(kind, name);
  const groups = drawn.get(key) ?? new Map();
  for (const layer of LAYERS) {
    if (!shapes[layer]) {
      groups.get(layer)?.remove();
      groups.delete(layer);
    } else if (groups.has(layer)) show(groups.get(layer), shapes[layer]);
    else groups.set(layer, addGroup(kind, name, layer, shapes[layer]));
  }
  if (groups.size) drawn.set(key, groups);
  else drawn.delete(key);
}

const hasRoad = (extent) =>
  extent.some((span) =>
    roads.some((road) => road.edge === span.edge && road.start < span.end && span.start < road.end),
  );

function paintElement(name) {
  const { sections, groups } = store.bench.map;
  if (sections.has(name)) paint("element", name, fixed.section(name, hasRoad(sections.get(name))));
  else if (groups.has(name)) paint("element", name, fixed.group(name, locked.has(name)));
  else if (signals.has(name)) paint("element", name, fixed.signal(name, signals.get(name)));
}

export function draw() {
  const { map, aps } = store.bench;
  if (!map) return;
  measure(map.edges);
  forgetCells();
  layers = new Map(LAYERS.map((name) => [name, svg("g", { class: `layer-${name}` })]));
  [drawn, locked] = [new Map(), new Set()];
  signals = new Map(
    [...map.ends].filter(([, end]) => end.signal).map(([at, end]) => [end.signal, at]),
  );
  roads = [...map.groups.values()]
    .filter(({ kind }) => kind === "crossing")
    .flatMap(({ parts }) => parts);
  for (const [edge, { length }] of map.edges) {
    const whole = { edge, start: 0, end: length };
    const line = svg("path", { class: "undetected", d: pathOf([whole]) });
    cellFor(layers.get("plain"), cornersOf(whole)).append(line);
  }
  for (const name of map.ends.keys()) paint("end", name, fixed.end(name));
  for (const names of [map.sections, map.groups, signals]) [...names.keys()].forEach(paintElement);
  byId("diagram").replaceChildren(...layers.values());
  show(byId("legend"), LEGEND.slice(0, aps ? undefined : 4).map(legendEntry));
  setWorld(bounds());
}

const legendEntry = ([words, ...styles]) => {
  const strokes = styles.map((style) => svg("path", { class: style, d: "M0 0H46" }));
  return html("span", {}, svg("svg", { viewBox: "0 -18 46 36" }, strokes), words);
};

export function update(objects) {
  if (!store.bench.map) return;
  const elements = new Set();
  for (const [kind, name] of objects) {
    if (["elements", "aps.dps_groups", "aps.sections"].includes(kind)) elements.add(name);
    if (kind === "aps.borders" && store.bench.map.ends.has(name))
      paint("end", name, fixed.end(name));
    if (kind.startsWith("aps.")) {
      paint(kind, name, get(kind, name) ? (PAINTERS[kind] ?? moving.anything)(name, kind) : {});
    }
  }
  const before = locked;
  locked = new Set([...all("aps.permissions").values()].flatMap((each) => each.locked));
  for (const name of [...before, ...locked])
    if (before.has(name) !== locked.has(name)) elements.add(name);
  elements.forEach(paintElement);
}

const groupsOf = (selection) => (selection && drawn.get(keyOf(...selection))) || new Map();

export function markSelection() {
  for (const group of byId("diagram").querySelectorAll(".selected")) group.removeAttribute("class");
  for (const group of groupsOf(view.selected).values()) group.setAttribute("class", "selected");
}

export function reveal(selection) {
  const labels = groupsOf(selection).get("labels");
  if (labels) lookAt(spotOf(labels));
}
