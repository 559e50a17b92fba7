// Injecting and repairing faults.

import { all, get, matches, store } from "../store.js";
import { spaced } from "../words.js";
import {
  badge,
  block,
  button,
  cells,
  choice,
  field,
  form,
  link,
  note,
  row,
  table,
} from "./parts.js";

const choices = (faults) =>
  Object.entries(faults).map(([name, hint]) => [name, spaced(name), hint]);

const inPlant = (subsystem) =>
  Object.entries(get("plants", subsystem)?.faults ?? {}).map(([fault, options]) => [
    badge(
      "trouble",
      [spaced(fault), ...Object.entries(options).map((pair) => pair.join("="))].join(" "),
    ),
    button("Repair", { do: "plant_fault", subsystem, fault, repair: true }),
  ]);

const onLink = (name) =>
  (get("links", name)?.faults ?? []).map(({ fault, channel }) => [
    badge("trouble", `${fault}, ${channel ? `channel ${channel}` : "all channels"}`),
    button("Repair", { do: "link_fault", link: name, fault, channel, repair: true }),
  ]);

export function plantFaults(subsystem) {
  const known = store.bench.plant_faults[store.bench.subsystems.get(subsystem).faults];
  const fields = known && [
    choice("fault", "Plant fault", choices(known)),
    field("options", "name=value"),
  ];
  return (
    known &&
    block(
      "Plant faults",
      form({ do: "plant_fault", subsystem }, fields, "Inject"),
      inPlant(subsystem).map((each) => row(each)),
    )
  );
}

export function linkFaults(name) {
  const channels = (get("links", name)?.channels ?? []).map((_, n) => [n + 1, `ch. ${n + 1}`]);
  const fields = [
    choice("fault", "Link fault", choices(store.bench.link_faults)),
    choice("channel", "Channel", [["", "all"], ...channels]),
    field("amount", "% or ms", { inputmode: "decimal" }),
  ];
  return block(
    "Link faults",
    form({ do: "link_fault", link: name }, fields, "Inject"),
    onLink(name).map((each) => row(each)),
  );
}

export function faults(filter) {
  const rowsOf = (kind, where, selects, list) =>
    [...all(kind).keys()]
      .filter((name) => matches(name, filter))
      .flatMap((name) =>
        list(name).map((each) => cells({}, [where, link(name, [selects, name])], ...each)),
      );
  const rows = [
    ...rowsOf("plants", "Plant of ", "subsystem", inPlant),
    ...rowsOf("links", "Link ", "link", onLink),
  ];
  if (!rows.length) return note("No fault is in force. Select an element or a link to inject one.");
  return table(["Where", "Fault", ""], rows);
}
