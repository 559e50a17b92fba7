// State in words. The diagram, the tiles and the inspector all read it from here.

import { get, store } from "./store.js";

export const spaced = (word) => String(word).replaceAll("_", " ");
export const metres = (millimetres) => `${Math.round(millimetres / 1000)} m`;
export const lengthOf = (extent) => extent.reduce((sum, { start, end }) => sum + end - start, 0);
export const percent = (share) => (share == null ? "–" : `${(share * 100).toFixed(1)} %`);
export const ms = (seconds) => (seconds == null ? "–" : `${(seconds * 1000).toFixed(1)} ms`);
export const hex = (byte) => byte.toString(16).padStart(2, "0").toUpperCase();

export function clock(seconds) {
  const time = new Date(seconds * 1000);
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

export const isExtent = (value) =>
  Array.isArray(value) && value[0]?.edge != null && "end" in value[0];

const DISTANCES = ["at", "length", "stop_at", "end_of_authority", "danger_point"];

export function text(value) {
  if (value == null) return "unknown";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (isExtent(value)) {
    const part = ({ edge, start, end }) => `${edge} ${Math.round(start / 1000)}–${metres(end)}`;
    return value.map(part).join(", ");
  }
  if (Array.isArray(value)) return value.map(text).join(", ") || "none";
  if (typeof value === "number") return String(Math.round(value * 100) / 100);
  if (typeof value !== "object") return String(value);
  const known = Object.entries(value).filter(([, each]) => each != null && each !== "");
  return known
    .map(([name, each]) => `${spaced(name)}: ${(DISTANCES.includes(name) ? metres : text)(each)}`)
    .join("; ");
}

const GROUP_KINDS = { point: "Point", derailer: "Point", crossing: "Crossing" };
const TITLES = {
  DetectionPoint: "Detection point",
  IoSystem: "IO system",
  Crossing: "Level crossing",
};

// The map may hold elements that another gateway works. Of those, only APS's view is known.
export function kindOf(name) {
  const { elements, map } = store.bench;
  const onMap = map?.sections.has(name) ? "Section" : GROUP_KINDS[map?.groups.get(name)?.kind];
  return elements.get(name)?.kind ?? onMap;
}

export function titleOf(name) {
  const { elements, map } = store.bench;
  const derails = elements.get(name)?.derails_at || map?.groups.get(name)?.kind === "derailer";
  return derails ? "Derailer" : (TITLES[kindOf(name)] ?? kindOf(name));
}

// `look` is one of: good, active, moving, trouble, unknown.
const UNKNOWN = { look: "unknown", word: "unknown" };

const STATES = {
  Point({ position }, name) {
    if (position === "left" || position === "right") return { look: "good", word: position };
    const moving = position === "no_end_position";
    const failed = get("aps.dps_groups", name)?.state === "DISTURBED";
    return position && { look: moving && !failed ? "moving" : "trouble", word: spaced(position) };
  },
  Section({ occupancy }) {
    const look = { vacant: "good", occupied: "active" }[occupancy] ?? "trouble";
    return occupancy && { look, word: spaced(occupancy) };
  },
  DetectionPoint({ passing }) {
    const look = { not_passed: "good", passed: "active" }[passing] ?? "trouble";
    return passing && { look, word: spaced(passing) };
  },
  Crossing({ status, critical_failure, barrier_position }) {
    const rising = ["down", "intermediate"].includes(barrier_position);
    const [look, word] =
      {
        activated_protected: ["active", "protected"],
        activated_unprotected: ["moving", "activated, unprotected"],
        pre_activated: ["moving", "pre-activated"],
        isolated: ["trouble", "isolated"],
      }[status] ?? (rising ? ["moving", "deactivated, not up"] : ["good", "open"]);
    return (
      status && (critical_failure ? { look: "trouble", word: `${word}, failed` } : { look, word })
    );
  },
  Signal({ vector, dark }, name) {
    if (!vector) return null;
    const aspects = Object.entries(store.bench.elements.get(name).aspects);
    const rank = aspects.findIndex(([, each]) => String(each) === String(vector));
    if (dark) return { look: "moving", word: "dark" };
    if (rank >= 0) return { look: rank ? "good" : "active", word: aspects[rank][0] };
    const unlit = vector.every((byte) => byte === 0xff);
    return { look: "trouble", word: unlit ? "no aspect" : vector.map(hex).join(" ") };
  },
  IoSystem({ inputs, outputs }) {
    if ([...(inputs ?? []), ...(outputs ?? [])].includes("disturbed")) {
      return { look: "trouble", word: "disturbed" };
    }
    const on = inputs?.filter((each) => each === "on").length;
    return { look: "good", word: inputs ? `${on} of ${inputs.length} inputs on` : "connected" };
  },
};

export function stateOf(name) {
  if (!store.bench.elements.has(name)) return stateByAps(name);
  const state = get("elements", name);
  return (state?.connected && STATES[kindOf(name)]?.(state, name)) || UNKNOWN;
}

function stateByAps(name) {
  const occupancy = get("aps.sections", name)?.occupancy;
  if (occupancy) return occupancy === "unknown" ? UNKNOWN : STATES.Section({ occupancy });
  const group = get("aps.dps_groups", name);
  const parts = store.bench.map?.groups.get(name)?.parts ?? [];
  const drivable = parts.find((part) => group?.drivability[part.name] === "FULL");
  if (drivable?.position) return { look: "good", word: drivable.position };
  if (drivable) return { look: "active", word: "protected" };
  return !group || group.state === "DISTURBED" ? UNKNOWN : { look: "moving", word: "not drivable" };
}
