// Link and channel health.

import { html } from "../dom.js";
import { all, get, linkDetails, matches } from "../store.js";
import { ms, percent } from "../words.js";
import { linkFaults } from "./faults.js";
import { andMore, badge, block, cells, facts, link, note, table, worstFirst } from "./parts.js";

const MOST = 30;

export function linkBadge(name) {
  const state = get("links", name);
  if (!state) return badge("unknown", "unknown");
  if (!state.up) return badge("trouble", "down");
  return state.channels.includes(false)
    ? badge("trouble", "up, channel lost")
    : badge("good", "up");
}

const channelBadge = ({ alive }) => badge(alive ? "good" : "trouble", alive ? "alive" : "silent");
const ids = (health) => health.ids.map((id) => `0x${id.toString(16)}`).join(" ↔ ");

function line(name) {
  const health = linkDetails(name);
  const channel = (each, index) =>
    html(
      "span",
      { class: "channel" },
      `${index + 1} `,
      channelBadge(each),
      `, loss ${percent(each.loss)}, lag ${ms(each.lag)}`,
    );
  const figures = health && [
    health.channels.map(channel),
    ms(health.round_trip),
    health.disconnects,
    health.retransmissions,
    health.rejected,
  ];
  return cells(
    { "data-key": name },
    link(name, ["link", name]),
    linkBadge(name),
    ...(figures ?? []),
  );
}

export function links(filter) {
  const names = [...all("links").keys()].filter((name) => matches(name, filter));
  const ailing = (name) => !get("links", name).up || get("links", name).channels.includes(false);
  const shown = names.length > MOST ? worstFirst(names, ailing).slice(0, MOST) : names;
  const headings = [
    "Link",
    "State",
    "Channels",
    "Round trip",
    "Disconnects",
    "Retransm.",
    "Rejected",
  ];
  return [table(headings, shown.map(line)), andMore(MOST, names.length)];
}

export function linkSheet(name) {
  const health = linkDetails(name);
  if (!health) return [];
  const channel = (each, index) =>
    block(
      `Channel ${index + 1}`,
      facts([
        ["State", channelBadge(each)],
        ["Path", each.description],
        ["Datagrams", `${each.sent} sent, ${each.received} received`],
        ["Loss, lag", `${percent(each.loss)}, ${ms(each.lag)}`],
        each.problem && ["Problem", each.problem],
      ]),
    );
  return [
    linkFaults(name),
    block(
      "Connection",
      facts([
        ["RaSTA IDs", ids(health)],
        ["Round trip", ms(health.round_trip)],
      ]),
      health.advice.map((each) => note(each)),
    ),
    health.channels.map(channel),
  ];
}
