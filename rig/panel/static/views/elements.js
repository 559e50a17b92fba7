// What the inspector shows of an element.

import { html } from "../dom.js";
import { all, get, store, subsystemDetails } from "../store.js";
import { hex, kindOf, spaced, text } from "../words.js";
import { terminals } from "./boards.js";
import { plantFaults } from "./faults.js";
import { linkBadge } from "./links.js";
import { block, button, choice, facts, field, form, link, note, row } from "./parts.js";

const FC_MODES = [
  ["fc_u", "FC-U"],
  ["fc_c", "FC-C"],
  ["fc_p", "FC-P"],
  ["fc_p_a", "FC-P-A"],
  ["acknowledge_fc_p_a", "Acknowledge FC-P-A"],
];

const COMMANDS = {
  Point: (element) =>
    row(
      ["left", "right"].map((position) =>
        button(`Throw ${position}`, { do: "throw", element, position }),
      ),
      get("aps.dps_groups", element)?.disturbance === "trailed" &&
        button("Reset", { do: "reset_point", element }),
    ),
  Section: (element) => [
    row(
      form({ do: "force_clear", element }, choice("mode", "Mode", FC_MODES), "Force clear"),
      button("DRFC", { do: "lift_restriction", element }),
    ),
    get("aps.sections", element) &&
      form(
        { do: "restrict", element },
        field("speed", "km/h, or empty to close", { inputmode: "numeric" }),
        "Restrict",
      ),
  ],
  Crossing: (element) =>
    row(
      button("Activate", { do: "crossing", element, action: "activate" }),
      button("Deactivate", { do: "crossing", element, action: "deactivate" }),
    ),
  Signal: (element, { aspects }) =>
    row(Object.keys(aspects).map((aspect) => button(aspect, { do: "aspect", element, aspect }))),
  IoSystem(element, { outputs }) {
    // One telegram sets every output, and none tells how they stand, so each must be chosen.
    const output = ({ name, flashing }) => {
      const select = choice("outputs", name, [
        ["", "choose"],
        "off",
        "on",
        ...(flashing ? ["flashing"] : []),
      ]);
      select.required = true;
      return html("label", {}, name, select);
    };
    return (
      outputs.length > 0 &&
      form({ do: "outputs", element, outputs: [] }, outputs.map(output), "Set outputs")
    );
  },
};

function reported(name, element) {
  const state = get("elements", name) ?? {};
  const channels = { inputs: element.inputs, outputs: element.outputs?.map((each) => each.name) };
  return Object.entries(state).flatMap(([key, value]) => {
    if (value === "not_applicable" || (state.connected && value == null)) return [];
    if (key === "connected" || !state.connected)
      return key === "connected" ? [] : [[spaced(key), "unknown"]];
    if (channels[key])
      return value.map((each, n) => [channels[key][n] ?? `${key} ${n + 1}`, spaced(each)]);
    return [[spaced(key), key === "vector" ? value.map(hex).join(" ") : spaced(text(value))]];
  });
}

function apsFacts(name) {
  const [group, section] = [get("aps.dps_groups", name), get("aps.sections", name)];
  const holders = [...all("aps.permissions")].filter(([, each]) => each.locked.includes(name));
  const trains = (names) => names.map((train) => link(train, ["aps.trains", train]));
  return [
    group && [
      "APS",
      group.state.toLowerCase() + (group.disturbance ? `: ${group.disturbance}` : ""),
    ],
    holders.length > 0 && ["locked by", trains(holders.map(([train]) => train))],
    section && ["APS", section.occupancy + (section.unresolved ? ", unresolved object" : "")],
    section?.trains.length > 0 && ["trains", trains(section.trains)],
  ];
}

export function subsystemSheet(subsystem) {
  const { pdi, signals } = subsystemDetails(subsystem) ?? {};
  const name = store.bench.subsystems.get(subsystem).link;
  return [
    plantFaults(subsystem),
    signals?.length > 0 && block("Board signals", terminals(subsystem)),
    block(
      "Connection",
      facts([
        ["Link", [link(name, ["link", name]), " ", linkBadge(name)]],
        ["PDI", pdi ? `${spaced(pdi.state).toLowerCase()} (${pdi.cause})` : "unknown"],
      ]),
    ),
  ];
}

export function elementSheet(name) {
  const { elements, interlocking, provisional } = store.bench;
  const element = elements.get(name);
  const commands = interlocking && COMMANDS[kindOf(name)]?.(name, element);
  return [
    commands && block("Commands", commands),
    block(
      "State",
      facts([...apsFacts(name), ...(element ? reported(name, element) : [])]),
      kindOf(name) === "Crossing" && provisional && note(`Note: ${provisional}.`),
    ),
    element && subsystemSheet(element.subsystem),
  ];
}
