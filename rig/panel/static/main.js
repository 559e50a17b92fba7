// Joins the views to the server and to the engineer's clicks.

import * as diagram from "./diagram/diagram.js";
import { byId, show } from "./dom.js";
import * as server from "./server.js";
import { all, matches, store, view, wanted } from "./store.js";
import { sheet, tabs } from "./views/drawer.js";
import { header } from "./views/header.js";
import { inspector } from "./views/inspector.js";
import { message } from "./views/log.js";
import { tiles } from "./views/tiles.js";
import { clock } from "./words.js";

const FRESHNESS_INTERVAL = 250;

function render() {
  if (!store.bench) return;
  wanted.links.clear();
  wanted.subsystems.clear();
  wanted.train = null;
  show(byId("header"), header());
  show(byId("inspector"), inspector());
  show(byId("message"), message());
  show(byId("tabs"), tabs());
  show(byId("sheet"), sheet());
  if (!store.bench.map) show(byId("tiles"), tiles(view.find));
  byId("pause").hidden = view.tab !== "Telegrams";
  byId("pause").setAttribute("aria-pressed", Boolean(view.paused));
  show(byId("pause"), view.paused ? "Resume" : "Pause");
}

function showFreshness() {
  const live = server.isLive();
  const heard = server.lastHeard();
  document.body.classList.toggle("stale", !live);
  document.title = `${live ? "" : "NOT LIVE · "}${store.bench?.name ?? ""} · railrig`;
  if (!live && heard) {
    const since = clock(heard / 1000).slice(0, 8);
    show(
      byId("stale-why"),
      `Nothing current from railrig since ${since}. Do not rely on this page.`,
    );
  }
}

function select(selection) {
  view.selected = selection;
  diagram.markSelection();
}

async function order(command) {
  view.answer = await server.command(command);
  render();
}

async function decode(row) {
  view.paused ??= store.telegrams;
  view.decoded = { row, ...(await server.decode(row)) };
  render();
}

// Views say in data attributes what a click means, so they can be redrawn freely.
const CLICKS = {
  select: (selection) => select(selection),
  reveal: (selection) => {
    select(selection);
    diagram.reveal(selection);
  },
  command: order,
  tab: (tab) => {
    view.tab = tab;
    view.filter = byId("filter").value = "";
    byId("sheet").scrollTop = 0;
  },
  telegram: (number) =>
    decode((view.paused ?? store.telegrams).find((row) => row.number === number)),
};

function click(event) {
  for (const [name, act] of Object.entries(CLICKS)) {
    const target = event.target.closest(`[data-${name}]:not(form)`);
    if (target) {
      act(JSON.parse(target.dataset[name]));
      render();
      return;
    }
  }
}

function submit(event) {
  event.preventDefault();
  const form = event.target;
  const fields = [...new FormData(form)].filter(([, value]) => value !== "");
  if (form.id === "unlock") {
    server.keepToken(form.elements.token.value);
    render();
    return;
  }
  const command = JSON.parse(form.dataset.command);
  for (const [name, value] of fields) {
    command[name] = Array.isArray(command[name]) ? [...command[name], value] : value;
  }
  order(command);
}

function find() {
  const { elements, map } = store.bench;
  const named = (kind, names) => [...(names ?? [])].map((name) => [kind, name]);
  const places = [
    ...named("element", new Set([...elements.keys(), ...(map?.groups.keys() ?? [])])),
    ...named("aps.trains", all("aps.trains").keys()),
    ...named("end", map?.ends.keys()),
  ];
  const found =
    places.find(([, name]) => name.toLowerCase() === view.find.trim().toLowerCase()) ??
    places.find(([, name]) => matches(name, view.find));
  if (found) CLICKS.reveal(found);
}

function takeTokenFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  server.keepToken(location.hash);
  history.replaceState(null, "", location.pathname);
}

function listen(target, type, act) {
  target.addEventListener(type, (event) => {
    act(event);
    render();
  });
}

document.addEventListener("click", click);
document.addEventListener("submit", submit);
document.addEventListener("visibilitychange", showFreshness);
listen(document, "keydown", (event) => event.key === "Escape" && select(null));
listen(window, "hashchange", takeTokenFromAddress);
listen(byId("filter"), "input", (event) => (view.filter = event.target.value));
listen(byId("find"), "input", (event) => (view.find = event.target.value));
listen(byId("find"), "keydown", (event) => event.key === "Enter" && find());
listen(byId("pause"), "click", () => {
  view.paused = view.paused ? null : store.telegrams;
  view.decoded = null;
});

takeTokenFromAddress();
setInterval(showFreshness, FRESHNESS_INTERVAL);
server.follow(
  () => {
    showFreshness();
    document.body.classList.toggle("has-map", Boolean(store.bench.map));
    show(byId("tiles"));
    diagram.draw();
  },
  (changed) => {
    diagram.update(changed);
    render();
  },
);
