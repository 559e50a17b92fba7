// Talks to railrig. The page asks for news only when it has drawn the last, so none piles up.

import { begin, take, wanted } from "./store.js";

const INTERVAL = 200;
const DRAW_WITHIN = 1000;
const RETRY = 1000;
const GIVE_UP = 10_000;
const STALE_AFTER = 3000;
const MOST_DETAILS = 40;

let cursor = {};
let undrawn = [];
let lastDrawn = 0;
let current = { asked: -Infinity, clock: null };

// Counted from the question, since an answer may have been long on its way.
// Of the two clocks, one stands still while the computer sleeps and the other can be set.
export const isLive = () =>
  performance.now() - current.asked < STALE_AFTER && Date.now() - current.clock < STALE_AFTER;

export const lastHeard = () => current.clock;

async function request(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(GIVE_UP) });
  if (!response.ok)
    throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.json();
}

const post = (path, body, headers) =>
  request(path, { method: "POST", headers, body: JSON.stringify(body) });

async function askForNews(onBench, onNews) {
  const asking = { asked: performance.now(), clock: Date.now() };
  const news = await post("news", {
    ...cursor,
    links: [...wanted.links].slice(0, MOST_DETAILS),
    subsystems: [...wanted.subsystems].slice(0, MOST_DETAILS),
    train: wanted.train,
  });
  if (news.next.epoch !== cursor.epoch) {
    current.asked = -Infinity;
    begin(await request("bench"));
    undrawn = [];
    onBench();
  }
  take(news);
  cursor = news.next;
  undrawn.push(...news.objects);
  // While the page catches up, drawing each part would only keep it behind.
  if (!news.more || asking.asked - lastDrawn > DRAW_WITHIN) {
    onNews(undrawn);
    [undrawn, lastDrawn] = [[], performance.now()];
    if (news.complete) current = asking;
  }
  return news.more;
}

export async function follow(onBench, onNews) {
  for (;;) {
    let pause = RETRY;
    try {
      pause = (await askForNews(onBench, onNews)) ? 0 : INTERVAL;
    } catch (error) {
      current.asked = -Infinity;
      console.warn(error);
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

export const decode = ({ subsystem, hex }) =>
  request(`decode?${new URLSearchParams({ subsystem, hex })}`);

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

// Takes the token by itself, or the whole address that railrig printed.
export function keepToken(text) {
  sessionStorage.setItem("token", encodeURIComponent(text.trim().split("#token=").pop()));
}

export async function command(order) {
  const unsent = (words) => ({ outcome: "refused", text: "Not carried out", reasons: [{ words }] });
  if (!isLive()) return unsent("The page is not live.");
  try {
    return await post("commands", order, { Authorization: `Bearer ${sessionStorage.token}` });
  } catch (error) {
    if (error.status === 401) sessionStorage.removeItem("token");
    if (error.status) return unsent(error.message);
    const words = "It may or may not have been carried out.";
    return { outcome: "failed", text: "No answer to the command", reasons: [{ words }] };
  }
}
