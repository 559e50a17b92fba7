// What stays in its place: sections, points, derailers, crossings and the ends of the track.
// Each function gives its shapes by layer.

import { svg } from "../dom.js";
import { get, store } from "../store.js";
import { stateOf } from "../words.js";
import * as geometry from "./geometry.js";

const { along, middleOf, pathOf, placed, signOf, spotAlong, spotAt } = geometry;

const GAP = { apart: 7, length: 18, latest: 30 };
const ROAD = { half: 11, beyond: 34 };

export const label = ({ x, y }, style, ...words) =>
  svg("text", { x: x.toFixed(1), y: y.toFixed(1), class: style }, words);

const shape = (style, d, spot) => svg("path", { class: style, d, transform: spot && placed(spot) });
const MARKS = { unknown: " ?", trouble: " !", moving: " …" };

export function section(name, hasRoad) {
  const extent = store.bench.map.sections.get(name);
  const { look } = stateOf(name);
  const d = pathOf(extent);
  const middle = middleOf(extent);
  const joints = extent.flatMap(({ edge, start, end }) =>
    [start, end].filter((at) => !geometry.isEdgeEnd(edge, at)).map((at) => spotAt(edge, at)),
  );
  const unexplained = look === "active" && get("aps.sections", name)?.unresolved;
  return {
    track: [shape("hit", d), shape("bed", d), shape(`rail ${look}`, d)],
    symbols: joints.map((spot) => shape("joint", "M0 -7V7", spot)),
    labels: label(
      {
        x: middle.x + (hasRoad ? -36 : middle.level ? 0 : 26),
        y: middle.y + (middle.level ? 28 : 12),
      },
      `section-name ${look}`,
      name + (unexplained ? " !" : (MARKS[look] ?? "")),
    ),
  };
}

export function group(name, lockedBy) {
  const { kind, parts } = store.bench.map.groups.get(name);
  const state = stateOf(name);
  const disturbed = get("aps.dps_groups", name)?.state === "DISTURBED" && state.look !== "unknown";
  const look = disturbed ? "trouble" : state.look;
  const tag = (spot, word) => nameTag(spot, `${name} ${word}${MARKS[look] ?? ""}`, look, lockedBy);
  return { point, derailer, crossing }[kind](parts, state, tag, look);
}

function nameTag({ x, y }, words, look, locked) {
  const half = words.length * 3.7 + (locked ? 14 : 7);
  const lock = "M-4.5 -1h9v7h-9zM-2.5 -1v-2.5a2.5 2.5 0 0 1 5 0v2.5";
  return [
    svg("rect", {
      class: `tag ${look}`,
      x: x - half,
      y: y - 10,
      width: 2 * half,
      height: 20,
      rx: 3,
    }),
    label({ x: x - (locked ? 7 : 0), y: y + 4.5 }, "tag-text", words.replace(/ +/g, " ")),
    locked && shape("lock", lock, { x: x + half - 10, y }),
  ];
}

const letter = ({ word }) => ({ left: "L", right: "R" })[word] ?? "";

// The leg that is not set has a gap. Without an end position, both have.
function point(parts, state, tag) {
  const [one, other] = parts.map((part) =>
    spotAt(part.edge, geometry.entryOf(part), part.direction),
  );
  const spread = Math.abs(Math.sin(((one.angle - other.angle) * Math.PI) / 180));
  const near = Math.min(GAP.apart / spread, GAP.latest);
  const legs = parts.map((part) => {
    const start = along(part.edge, geometry.entryOf(part));
    const [from, to] = [near, near + GAP.length].map((far) => start + far * signOf(part.direction));
    return {
      part,
      node: spotAlong(part.edge, start),
      line: geometry.cornersBetween(part.edge, from, to),
    };
  });
  const { node } = legs[0];
  const ends = legs.map(({ line }) => line.at(-1));
  const rise = ends[0].y + ends[1].y - 2 * node.y;
  const lean = Math.sign(ends[0].x + ends[1].x - 2 * node.x);
  const open = legs.filter(({ part }) => part.position !== state.word);
  return {
    gaps: open.map(({ line }) => shape("gap", geometry.pathThrough([line]))),
    labels: tag({ x: node.x + lean * 18, y: node.y + (rise < 0 ? 50 : -46) }, letter(state)),
    symbols: shape("leader", `M${node.x} ${node.y + (rise < 0 ? 9 : -9)}v${rise < 0 ? 31 : -27}`),
  };
}

// The wedge lies on the rail, or beside it.
function derailer([part], state, tag, look) {
  const spot = spotAt(part.edge, part.start);
  const clear = state.word === part.position;
  const wedge = clear ? "M-8 -12h16l-8 -12z" : "M-11 8h22l-11 -21z";
  const style = `wedge ${clear ? "clear" : letter(state) ? "on-rail" : look}`;
  return {
    symbols: shape(style, wedge, { ...spot, angle: 0 }),
    labels: tag(
      { x: spot.x - (spot.angle % 180 ? 44 : 0), y: spot.y - (spot.angle % 180 ? 10 : 46) },
      letter(state) && (clear ? "off" : "on"),
    ),
  };
}

// The barriers lie across the road, stand beside it, or slant between the two.
function crossing(parts, state, tag) {
  const spots = parts.map(({ edge, start, end }) => spotAt(edge, (start + end) / 2));
  spots.sort((one, other) => one.y - other.y);
  const top = { x: spots[0].x, y: spots[0].y - ROAD.beyond - 4 };
  const bottom = { x: spots.at(-1).x, y: spots.at(-1).y + ROAD.beyond + 12 };
  const lift = state.word.startsWith("protected") ? 0 : state.word === "open" ? 90 : 45;
  const barrier = (x, y, angle) => [
    shape(`barrier ${state.look}`, `M0 0h${lift === 90 ? 16 : 30}`, { x, y, angle }),
    svg("circle", { class: "pivot", cx: x, cy: y, r: 3.5 }),
  ];
  return {
    roads: shape("road", geometry.pathThrough([[top, ...spots, bottom]])),
    symbols: [
      barrier(top.x - ROAD.half - 4, top.y + 18, -lift),
      barrier(bottom.x + ROAD.half + 4, bottom.y - 8, 180 - lift),
    ],
    labels: tag({ x: top.x, y: top.y - 18 }, state.look === "unknown" ? "" : state.word),
  };
}

export function end(name) {
  const { kind, edge, offset, direction, neighbour } = store.bench.map.ends.get(name);
  const spot = spotAt(edge, offset, direction);
  const link = get("aps.borders", name)?.connected ? "" : " (not connected)";
  const words = neighbour ? `${name} → ${neighbour}${link}` : name;
  if (kind !== "border") return { symbols: shape("buffer-stop", "M-7 -10H0V10H-7", spot) };
  return {
    symbols: shape("border", "M-4 -9L-18 0L-4 9Z", spot),
    labels: label({ x: spot.x, y: spot.y + 48 }, "end-name", words),
  };
}

// A bar across the head is the most restrictive aspect, and an upright one any other.
export function signal(name, border) {
  const { edge, offset, direction } = store.bench.map.ends.get(border);
  const spot = spotAt(edge, offset, direction);
  const head = { x: spot.x, y: spot.y - 28 };
  const { look, word } = stateOf(name);
  return {
    symbols: [
      shape("mast", "M0 9V22", head),
      svg("circle", { class: `head ${look}`, cx: head.x, cy: head.y, r: 9 }),
      shape("aspect", { active: "M-6 0H6", good: "M0 -6V6" }[look] ?? "M-4 -4L4 4M4 -4L-4 4", head),
    ],
    labels: nameTag({ x: head.x, y: head.y - 26 }, `${name} ${word}`, look),
  };
}
