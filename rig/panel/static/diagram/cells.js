// Text is slow to lay out, and a region has 5,000 names. So names are kept in the cells of a grid,
// and only the cells near the view are displayed.

import { svg } from "../dom.js";

const SIZE = 600;

let cells = new Map();
let seen = { left: 0, right: 0, top: 0, bottom: 0 };

export function forgetCells() {
  cells = new Map();
}

function display({ group, x, y }) {
  const across = seen.left - 1.5 * SIZE < x && x < seen.right + SIZE / 2;
  const down = seen.top - 1.5 * SIZE < y && y < seen.bottom + SIZE / 2;
  group.classList.toggle("away", !(across && down));
}

export function cellAt(layer, spot) {
  const [x, y] = [spot.x, spot.y].map((each) => Math.floor(each / SIZE) * SIZE);
  const key = `${x} ${y}`;
  if (!cells.has(key)) {
    cells.set(key, { group: svg("g"), x, y });
    layer.prepend(cells.get(key).group);
    display(cells.get(key));
  }
  return cells.get(key).group;
}

export function displayCellsIn(box) {
  seen = box;
  cells.forEach(display);
}
