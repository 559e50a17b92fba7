// What APS lays over the track: trains, Movement Permissions and areas.

import { svg } from "../dom.js";
import { get, store } from "../store.js";
import { isExtent, spaced } from "../words.js";
import { label } from "./fixed.js";
import { endOf, entryOf, middleOf, onMap, pathOf, placed, signOf, spotAt } from "./geometry.js";

const band = (style, extent) => svg("path", { class: style, d: pathOf(extent) });
const mark = (style, d, spot) => svg("path", { class: style, d, transform: placed(spot) });

function caption(extent, style, words, rise) {
  const middle = middleOf(extent);
  return middle && label({ x: middle.x, y: middle.y - rise }, style, words);
}

export function train(name) {
  const { extent, claim, runaway, speed, reporting, integrity, announced } = get(
    "aps.trains",
    name,
  );
  const front = onMap(extent).at(-1);
  const doubt = reporting ? integrity !== "confirmed" && `integrity ${integrity}` : "silent";
  const words = [
    name,
    announced && "beyond the border",
    reporting && `${Math.round(speed)} km/h`,
    doubt && `${doubt} !`,
  ];
  return {
    bands: band("runaway", runaway),
    trains: [
      band("claim", claim),
      band("train-edge", extent),
      band(doubt ? "train doubtful" : "train", extent),
      front && mark("train-front", "M-1 -8L11 0L-1 8Z", endOf(front)),
    ],
    labels: caption(extent, "train-name", words.filter(Boolean).join(" · "), 20),
  };
}

function spotWithin(extent, distance) {
  let left = distance;
  for (const span of extent) {
    const at = entryOf(span) + left * signOf(span.direction);
    if (left <= span.end - span.start) return spotAt(span.edge, at, span.direction);
    left -= span.end - span.start;
  }
  return endOf(extent.at(-1));
}

export function permission(name) {
  const { permission: mp, stop_at } = get("aps.permissions", name);
  const extent = onMap(mp.extent);
  if (!extent.length) return {};
  const stop = stop_at != null && spotWithin(extent, stop_at);
  return {
    bands: [
      mp.risk_paths.map((path) => band("risk-path", path.extent)),
      band("risk-buffer", mp.risk_buffer),
      band("mp-edge", extent),
      band("mp", extent),
    ],
    symbols: [
      mark("mp-end", "M0 -15V15M-10 -15L0 -15M-10 15L0 15", endOf(extent.at(-1))),
      stop && mark("stop", "M-8 -13L8 13M8 -13L-8 13", stop),
    ],
    labels: stop && label({ x: stop.x, y: stop.y + 42 }, "stop-name", "STOP"),
  };
}

const area = (style, extent, words) => ({
  areas: [band(`area-edge ${style}`, extent), band("area", extent)],
  labels: caption(extent, `area-name ${style}`, words, 38),
});

export function restriction(name) {
  const { kind, speed, extent } = get("aps.uras", name).ura;
  return area("restriction", extent, speed ? `max ${speed} km/h` : spaced(kind));
}

export function zone(name) {
  const extent = store.bench.map.zones.get(name);
  return get("aps.prohibition_zones", name).active ? area("zone", extent, name) : {};
}

export function warningArea(name) {
  const { area: given, active, fault, sounding } = get("aps.warning_areas", name);
  const state = [sounding ? "SOUNDING" : active ? "active" : "inactive", fault && "faulty !"];
  return area("other", given.extent, `Warning Area ${name}: ${state.filter(Boolean).join(", ")}`);
}

export function runaway(name) {
  const extent = get("aps.sections", name).runaway;
  return extent.length ? { bands: band("runaway", extent) } : {};
}

function extentsIn(value) {
  if (isExtent(value)) return value;
  return value && typeof value === "object" ? Object.values(value).flatMap(extentsIn) : [];
}

// For a kind of object that this page does not know.
export function anything(name, kind) {
  const extent = extentsIn(get(kind, name));
  return extent.length ? area("other", extent, `${spaced(kind.slice(4))}: ${name}`) : {};
}
