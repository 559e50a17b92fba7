// From places on the track to places in the drawing, where y runs downwards.

const UNIT = 80;

let edges = new Map();

export function measure(given) {
  edges = new Map();
  for (const [name, { line, scale, length }] of given) {
    const corners = line.map(([x, y]) => ({ x: x * UNIT, y: -y * UNIT, along: 0 }));
    corners.slice(1).forEach((corner, index) => {
      const last = corners[index];
      corner.along = last.along + Math.hypot(corner.x - last.x, corner.y - last.y);
    });
    edges.set(name, { corners, scale, length, drawn: corners.at(-1).along });
  }
}

export function bounds() {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const { x, y } of [...edges.values()].flatMap((edge) => edge.corners)) {
    Object.assign(box, { left: Math.min(box.left, x), right: Math.max(box.right, x) });
    Object.assign(box, { top: Math.min(box.top, y), bottom: Math.max(box.bottom, y) });
  }
  return box;
}

// How far along its drawn line an offset of an edge lies.
export function along(edge, offset) {
  const { scale, drawn, length } = edges.get(edge);
  const at = Math.min(offset, length);
  const next = Math.max(
    1,
    scale.findIndex(([mark]) => mark >= at),
  );
  const [[near, from], [far, to]] = [scale[next - 1], scale[next]];
  return drawn * (from + ((to - from) * (at - near)) / (far - near));
}

export const signOf = (direction) => (direction === "down" ? -1 : 1);

// A spot, with the angle in degrees at which `direction` runs there.
export function spotAlong(edge, distance, direction) {
  const { corners } = edges.get(edge);
  const beyond = corners.findIndex((corner, index) => index && corner.along >= distance);
  const next = beyond < 0 ? corners.length - 1 : beyond;
  const [from, to] = [corners[next - 1], corners[next]];
  const share = (distance - from.along) / (to.along - from.along || 1);
  const [dx, dy, sign] = [to.x - from.x, to.y - from.y, signOf(direction)];
  const angle = (Math.atan2(dy * sign, dx * sign) * 180) / Math.PI;
  return { x: from.x + dx * share, y: from.y + dy * share, angle };
}

export const spotAt = (edge, offset, direction) => spotAlong(edge, along(edge, offset), direction);

export const entryOf = (span) => (span.direction === "down" ? span.end : span.start);
export const exitOf = (span) => (span.direction === "down" ? span.start : span.end);
export const endOf = (span) => spotAt(span.edge, exitOf(span), span.direction);
export const onMap = (extent) => (extent ?? []).filter((span) => edges.has(span.edge));
export const isEdgeEnd = (edge, offset) => offset === 0 || offset === edges.get(edge).length;

export function cornersBetween(edge, from, to) {
  const inside = (corner) => (corner.along - from) * (corner.along - to) < 0;
  const between = edges.get(edge).corners.filter(inside);
  return [spotAlong(edge, from), ...(from < to ? between : between.reverse()), spotAlong(edge, to)];
}

export const cornersOf = (span) =>
  cornersBetween(span.edge, along(span.edge, entryOf(span)), along(span.edge, exitOf(span)));

// SVG path data. Lines that meet are joined, so that their corners and dashes run on.
export function pathThrough(lines) {
  let last = null;
  const steps = lines.flatMap((line) =>
    line.map((spot, index) => {
      const joined = index || (last && Math.hypot(spot.x - last.x, spot.y - last.y) < 0.5);
      last = spot;
      return `${joined ? "L" : "M"}${spot.x.toFixed(1)} ${spot.y.toFixed(1)}`;
    }),
  );
  return steps.join("");
}

export const pathOf = (extent) => pathThrough(onMap(extent).map(cornersOf));

// The middle of an extent's widest level stretch, which is where a label reads best.
export function middleOf(extent) {
  let best = null;
  for (const line of onMap(extent).map(cornersOf)) {
    line.slice(1).forEach((to, index) => {
      const from = line[index];
      const level = Math.abs(to.y - from.y) < 1;
      const merit = Math.abs(to.x - from.x) * (level ? 10 : 1);
      const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2, merit, level };
      if (!best || merit > best.merit) best = middle;
    });
  }
  return best;
}

export const placed = ({ x, y, angle = 0 }) =>
  `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${angle.toFixed(0)})`;
