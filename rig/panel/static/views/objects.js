// APS's operating state: trains, restrictions, and whatever else it holds.

import { all, destinationsOf, get, matches, store } from "../store.js";
import { lengthOf, metres, spaced, text } from "../words.js";
import {
  andMore,
  badge,
  block,
  button,
  cells,
  choice,
  facts,
  form,
  link,
  note,
  row,
  table,
} from "./parts.js";

const MOST = 100;
const OF_ELEMENTS = ["aps.dps_groups", "aps.sections", "aps.deactivation"];

export const kindTitle = (kind) =>
  ({
    "aps.trains": "Train",
    "aps.uras": "Restriction area",
    "aps.permissions": "MP",
    "aps.warning_areas": "Warning Area",
    "aps.borders": "Border",
    "aps.maps": "Map",
    "aps.prohibition_zones": "Prohibition Zone",
  })[kind] ?? spaced(kind.replace("aps.", ""));

export function objects(filter) {
  const kinds = [...store.objects.keys()].filter((kind) => kind.startsWith("aps."));
  const found = [
    ...kinds.filter((kind) => !OF_ELEMENTS.includes(kind)),
    ...(filter ? OF_ELEMENTS : []),
  ]
    .flatMap((kind) => [...all(kind)].map(([name, state]) => ({ kind, name, state })))
    .filter(({ kind, name }) => matches(`${kindTitle(kind)} ${name}`, filter));
  const rows = found
    .slice(0, MOST)
    .map(({ kind, name, state }) =>
      cells(
        { "data-key": `${kind} ${name}` },
        kindTitle(kind),
        link(name, [kind, name]),
        text(state),
      ),
    );
  return [table(["Kind", "Name", "State"], rows), andMore(MOST, found.length)];
}

function permissionFacts({ permission, stop_at, locked, authority }) {
  const pathLengths = permission.risk_paths.map((path) => metres(lengthOf(path.extent)));
  return facts([
    stop_at != null && ["Supervision", badge("trouble", `must stop at ${metres(stop_at)}`)],
    [
      "Extent",
      `${metres(lengthOf(permission.extent))}: ${permission.extent.map((s) => s.edge).join(", ")}`,
    ],
    authority && ["End of Authority", metres(authority.end_of_authority)],
    authority?.danger_point != null && ["Danger point", metres(authority.danger_point)],
    ["Speeds", `${permission.speed_profile.map((step) => step.speed).join(", ")} km/h`],
    ["Risk Buffer", metres(lengthOf(permission.risk_buffer))],
    ["Risk Paths", text(pathLengths)],
    ["Locks", text(locked)],
  ]);
}

export function trainSheet(train) {
  const { extent, speed, integrity, reporting, characteristics } = get("aps.trains", train);
  const present = get("aps.permissions", train);
  const ahead = destinationsOf(train);
  const order = (words, action) => button(words, { do: "train", train, action });
  return [
    block(
      "Commands",
      ahead.length
        ? form(
            { do: "request_mp", train },
            choice("destination", "Destination", ahead),
            present ? "Extend MP" : "Request MP",
          )
        : note("No destination lies further ahead."),
      row(
        present && order("Remove MP", "remove_mp"),
        store.details.placed.includes(train) && [
          order("Reverse", "reverse"),
          order("Take off", "take_off"),
        ],
      ),
    ),
    block("Movement Permission", present ? permissionFacts(present) : note("None.")),
    block(
      "Last report",
      facts([
        ["Position", text(extent)],
        ["Speed", `${Math.round(speed)} km/h`],
        ["Integrity", integrity],
        ["Reporting", text(reporting)],
        characteristics && ["Stock", text(characteristics)],
      ]),
    ),
  ];
}

export function objectSheet(kind, name) {
  const state = get(kind, name);
  const pairs = Object.entries(state.ura ?? state).filter(
    ([, value]) => value != null && value !== "",
  );
  return [
    kind === "aps.uras" &&
      block("Commands", row(button("Remove", { do: "remove_restriction", area: name }))),
    block("State", facts(pairs.map(([key, value]) => [spaced(key), text(value)]))),
  ];
}
