// A region has 30,000 shapes, which are slow to lay out. So those that stay put are kept in the
// cells of a grid, and only the cells near the view are displayed.

import { svg } from "../dom.js";

const SIZE = 800;
const LABELS_REACH = 300;

let cells = new Map();
let seen = { left: 0, right: 0, top: 0, bottom: 0 };

export function forgetCells() {
  cells = new Map();
}

function display({ group, left, right, top, bottom }) {
  const across = seen.left - LABELS_REACH < right && left < seen.right + LABELS_REACH;
  const down = seen.top - LABELS_REACH < bottom && top < seen.bottom + LABELS_REACH;
  group.classList.toggle("away", !(across && down));
}

// The cell of the first spot, which grows to hold the others.
export function cellFor(layer, spots) {
  const [{ x, y }] = spots;
  const key = [layer.getAttribute("class"), Math.floor(x / SIZE), Math.floor(y / SIZE)].join();
  if (!cells.has(key)) {
    cells.set(key, { group: svg("g"), left: x, right: x, top: y, bottom: y });
    layer.prepend(cells.get(key).group);
  }
  const cell = cells.get(key);
  for (const spot of spots) {
    [cell.left, cell.right] = [Math.min(cell.left, spot.x), Math.max(cell.right, spot.x)];
    [cell.top, cell.bottom] = [Math.min(cell.top, spot.y), Math.max(cell.bottom, spot.y)];
  }
  display(cell);
  return cell.group;
}

export function displayCellsIn(box) {
  seen = box;
  cells.forEach(display);
}
