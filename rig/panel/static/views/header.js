import { html } from "../dom.js";
import { hasToken } from "../server.js";
import { all, store } from "../store.js";
import { badge, field } from "./parts.js";

const count = (kind, test) => [...all(kind).values()].filter(test).length;

const toTab = (tab, content) => html("button", { class: "link", "data-tab": `"${tab}"` }, content);

function tally(title, kind, test) {
  const [good, total] = [count(kind, test), all(kind).size];
  return (
    total > 0 &&
    toTab(title, badge(good === total ? "good" : "trouble", `${title} ${good}/${total}`))
  );
}

function motion({ emulated, allow_motion, interlocking }) {
  if (emulated) return badge("good", "All emulated");
  if (allow_motion) return badge("active", "Motion allowed");
  return badge("good", interlocking ? "Real equipment is only read" : "Controller side");
}

export function header() {
  const { bench, details, missed } = store;
  const silent = count("links", (link) => link.up && link.channels.includes(false));
  const faults =
    count("plants", (plant) => Object.keys(plant.faults).length) +
    count("links", (link) => link.faults.length);
  const dropped = missed.telegrams + missed.log;
  return [
    html("h1", {}, html("span", {}, "railrig"), bench.name),
    html(
      "div",
      { class: "summary" },
      bench.aps && badge("good", "APS in charge"),
      motion(bench),
      tally("Links", "links", (link) => link.up),
      silent > 0 && toTab("Links", badge("trouble", `Channel lost on ${silent}`)),
      tally("Boards", "boards", (board) => board.online),
      details.mqtt != null &&
        badge(details.mqtt ? "good" : "trouble", details.mqtt ? "MQTT" : "No MQTT"),
      details.saving_failure && badge("trouble", `APS cannot save: ${details.saving_failure}`),
      faults > 0 && toTab("Faults", badge("trouble", `Faults injected: ${faults}`)),
      dropped > 0 && badge("moving", `${dropped} lines missed`),
    ),
    bench.provisional &&
      html("span", { class: "note", title: bench.provisional }, "SCI-LC codes are provisional"),
    !hasToken() &&
      html(
        "form",
        { id: "unlock", "data-key": "unlock" },
        field("token", "Token, to give commands", { type: "password", required: true }),
        html("button", {}, "Unlock"),
      ),
    html("span", { id: "live", "data-key": "live" }, "LIVE"),
  ];
}
