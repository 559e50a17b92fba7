// All that the page knows. Names come from users, so they are keys of Maps and never of objects.

const TELEGRAMS_KEPT = 2000;
const LOG_KEPT = 500;

export const store = {
  bench: null,
  objects: new Map(),
  details: { links: new Map(), subsystems: new Map(), destinations: [], placed: [] },
  telegrams: [],
  log: [],
  missed: { telegrams: 0, log: 0 },
};

// What the engineer has chosen to look at.
export const view = {
  selected: null,
  tab: "Telegrams",
  filter: "",
  find: "",
  paused: null,
  decoded: null,
  answer: null,
};

// The details that the views showed last, and that the next question asks for.
export const wanted = { links: new Set(), subsystems: new Set(), train: null };

let rowNumber = 0;

export const all = (kind) => store.objects.get(kind) ?? new Map();
export const get = (kind, name) => store.objects.get(kind)?.get(name);

const asMap = (object) => new Map(Object.entries(object));

export function begin(bench) {
  const { map } = bench;
  store.bench = {
    ...bench,
    elements: asMap(bench.elements),
    subsystems: asMap(bench.subsystems),
    map: map && Object.fromEntries(Object.entries(map).map(([kind, each]) => [kind, asMap(each)])),
  };
  Object.assign(store, { objects: new Map(), telegrams: [], log: [] });
  Object.assign(view, { answer: null, paused: null, decoded: null });
}

export function take(news) {
  for (const [kind, name, state] of news.objects) {
    if (!store.objects.has(kind)) store.objects.set(kind, new Map());
    if (state) all(kind).set(name, state);
    else all(kind).delete(name);
  }
  const { links, subsystems } = news.details;
  store.details = { ...news.details, links: new Map(links), subsystems: new Map(subsystems) };
  extend("telegrams", news, TELEGRAMS_KEPT);
  extend("log", news, LOG_KEPT);
}

function extend(stream, news, most) {
  const missed = news.missed[stream];
  store.missed[stream] += missed;
  const rows = [...(missed ? [{ missed }] : []), ...news[stream]];
  const numbered = rows.map((row) => ({ ...row, number: ++rowNumber }));
  store[stream] = [...store[stream], ...numbered].slice(-most);
}

export function linkDetails(name) {
  wanted.links.add(name);
  return store.details.links.get(name);
}

export function subsystemDetails(name) {
  wanted.subsystems.add(name);
  return store.details.subsystems.get(name);
}

export function destinationsOf(train) {
  wanted.train = train;
  return store.details.train === train ? store.details.destinations : [];
}

export const matches = (text, filter) =>
  filter
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.toLowerCase().includes(word));
