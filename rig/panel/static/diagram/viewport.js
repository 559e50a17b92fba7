// Pans and zooms the diagram.

import { byId } from "../dom.js";
import { displayCellsIn } from "./cells.js";

const MARGIN = { x: 56, y: 84 };
const LARGEST = 3;
const LARGEST_FIT = 1.35;
const DETAIL_FROM = 0.42;
const DRAG_FROM = 4;

const canvas = byId("diagram");
const camera = { x: 0, y: 0, zoom: 1 };
let world = null;
let fitted = true;

function apply() {
  const { x, y, zoom } = camera;
  const [width, height] = [canvas.clientWidth / zoom, canvas.clientHeight / zoom];
  const [left, top] = [x - width / 2, y - height / 2];
  canvas.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  displayCellsIn({ left, top, right: left + width, bottom: top + height });
  canvas.classList.toggle("far", zoom < DETAIL_FROM);
}

function fittingZoom() {
  const across = canvas.clientWidth / (world.right - world.left + 2 * MARGIN.x);
  const down = canvas.clientHeight / (world.bottom - world.top + 2 * MARGIN.y);
  return Math.max(Math.min(across, down, LARGEST_FIT), 0.001);
}

function fit() {
  if (!world) return;
  const [x, y] = [(world.left + world.right) / 2, (world.top + world.bottom) / 2];
  Object.assign(camera, { x, y, zoom: fittingZoom() });
  fitted = true;
  apply();
}

// The place under `pivot`, in pixels from the centre, stays where it is.
function zoomBy(factor, pivot = { x: 0, y: 0 }) {
  const zoom = Math.min(Math.max(camera.zoom * factor, fittingZoom() / 2), LARGEST);
  camera.x += pivot.x / camera.zoom - pivot.x / zoom;
  camera.y += pivot.y / camera.zoom - pivot.y / zoom;
  camera.zoom = zoom;
  fitted = false;
  apply();
}

export function setWorld(bounds) {
  world = bounds;
  if (fitted) fit();
}

export function lookAt({ x, y }) {
  if (fitted && camera.zoom > DETAIL_FROM * 1.5) return;
  Object.assign(camera, { x, y, zoom: Math.max(camera.zoom, 0.9) });
  fitted = false;
  apply();
}

function fromCentre(event) {
  const box = canvas.getBoundingClientRect();
  return { x: event.clientX - box.x - box.width / 2, y: event.clientY - box.y - box.height / 2 };
}

let grip = null;

canvas.addEventListener("pointerdown", (event) => {
  grip = { ...fromCentre(event), camera: { ...camera }, dragged: false };
});

canvas.addEventListener("pointermove", (event) => {
  if (!grip || !event.buttons) return;
  const { x, y } = fromCentre(event);
  if (!grip.dragged && Math.hypot(x - grip.x, y - grip.y) < DRAG_FROM) return;
  canvas.setPointerCapture(event.pointerId);
  grip.dragged = true;
  fitted = false;
  camera.x = grip.camera.x - (x - grip.x) / camera.zoom;
  camera.y = grip.camera.y - (y - grip.y) / camera.zoom;
  apply();
});

canvas.addEventListener("click", (event) => grip?.dragged && event.stopPropagation());

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), fromCentre(event));
});

byId("zoom-in").addEventListener("click", () => zoomBy(1.5));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 1.5));
byId("zoom-fit").addEventListener("click", fit);
new ResizeObserver(() => (fitted ? fit() : apply())).observe(canvas);
