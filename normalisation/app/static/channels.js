// Step 2: give each column its muscle and side.

import { box, choice, h, slot, withFaults } from "./dom.js";
import { looseFaults, settingField, textLink, trialOptions } from "./parts.js";
import { smallTrace } from "./plot.js";
import { act, fetched, problemsOf, store } from "./store.js";

const columns = fetched();
const FILTERS = ["high_pass_hz", "low_pass_hz", "max_gap_s", "remove_mains", "remove_heartbeat", "remove_knocks"].map((key) => `signal.${key}`);
const RARE = ["load.moment_unit", "joint_columns.angle_unit"];
const PLACES = [
  "RA, rectus abdominis: 3 cm beside the navel", "EO, external oblique: 15 cm beside the navel",
  "IO, internal oblique: above the inguinal ligament", "TE, thoracic erector spinae: beside T9",
  "LE, lumbar erector spinae: beside L3",
];
let chosen = { folder: null, row: 0 };

function channelRow({ column, trace, entry, isLoad }, row) {
  const key = entry?.key ?? column, field = `channel ${key}`;
  const save = (change) => act(field, "channel", { key, row, ...change });
  const muscle = entry?.muscle ?? "";
  const isListed = store.study.muscles.some(([, own]) => own.some(([value]) => value === muscle));
  const muscles = [
    ["", isLoad ? "The force, not a muscle" : "Not used"],
    ...(isListed || muscle.length < 2 ? [] : [[muscle, entry.label]]), ...store.study.muscles,
  ];
  const known = (value) => !value || /^(site|drives|muscle|column|model):/.test(value);
  const sides = [["right", "Right"], ["left", "Left"], ...(/^(muscle|column):/.test(muscle) ? [["", "Not given"]] : [])];
  const faults = problemsOf("study.toml").filter((each) => each.key === entry?.problem).map((each) => each.message);
  const lacksSide = muscle !== "?" && entry?.side === "?";
  const muscleList = choice(muscle, muscles, (value) => save({ muscle: known(value) ? value : `muscle:${value}` }),
    { "aria-label": `Muscle of ${column}`, other: "Name of the muscle" });
  const sideList = choice(entry?.side ?? "?", sides, (side) => save({ side }), { "aria-label": `Side of ${column}`, disabled: !entry });
  return h("tr", { class: !entry && "unused", "data-key": column, "data-field": `channel ${column}` },
    h("th", { scope: "row" }, column, trace?.unit && h("span.small", {}, ` (${trace.unit})`)),
    h("td", {}, trace ? smallTrace(trace) : h("span.small", {}, columns.data ? "Not in this recording" : "")),
    h("td", {}, withFaults(muscleList, [store.refusals[field], ...(lacksSide ? [] : faults)])),
    store.study.has_model ? h("td.small", {}, entry?.side) : h("td", {}, withFaults(sideList, [lacksSide && "Choose its side."])),
    h("td.small", {}, entry && !faults.length ? entry.name : ""));
}

function channelRows() {
  const { data } = columns, entries = store.study.channels.length ? store.study.channels : data?.found ?? [];
  const columnOf = (entry) => data?.matches[entry.key] ?? entry.column;
  const rows = (data?.columns ?? []).map((trace) => ({
    column: trace.column, trace, isLoad: data.loads.includes(trace.column),
    entry: entries.find((entry) => columnOf(entry) === trace.column),
  }));
  const others = entries.filter((entry) => !rows.some((row) => row.entry === entry));
  return [...rows, ...others.map((entry) => ({ column: entry.column, entry }))];
}

function channelTable(trials) {
  const { remarks } = store.study, headings = ["Column", "Trace", "Muscle", "Side", "In the results"];
  return h("section.card", {},
    trials.length > 0 && h("label.inline", {}, "Traces from",
      choice(String(chosen.row), trialOptions(), (row) => { chosen.row = Number(row); store.render(); })),
    slot(columns.error && box("caution", h("p.message", {}, columns.error))),
    slot(columns.loading && !columns.data && !columns.error && h("p", {}, "Reading the recording…")),
    h("table.channels", {},
      h("thead", {}, h("tr", {}, headings.map((name) => h("th", { scope: "col" }, name)))),
      h("tbody", {}, (columns.data || columns.error || !columns.loading) && channelRows().map((row) => channelRow(row, chosen.row)))),
    remarks.length > 0 && h("details", {}, h("summary", {}, "What the draft noticed"), remarks.map((line) => h("p.small", {}, line))));
}

function filters() {
  const isFaulty = problemsOf("study.toml").some((each) => FILTERS.includes(each.key));
  return h("details", { open: isFaulty }, h("summary", {}, "Filters"), h("p.small", {}, store.study.filters),
    h("div.fields", {}, FILTERS.map((key) => settingField(key))));
}

const trunkCard = () => h("aside.card", {}, h("h2", {}, "The ten standard trunk electrodes"),
  h("img", { src: "static/electrodes.svg", width: 360, height: 225, alt: "A trunk from the front and from behind, with five electrodes on each side, placed as listed below." }),
  h("ul.findings.small", {}, PLACES.map((place) => h("li", {}, place))),
  h("p.small", {}, "R and L are the person's own right and left."));

const modelCard = ({ joints }) => h("aside.card", {}, h("h2", {}, "The muscles of your model"),
  h("p", {}, "Give each channel the muscle that it records. The forces of the model's other muscles are inferred."),
  joints.length > 1 && h("p", {}, `The gains are fitted to the moments at ${joints}.`),
  h("p.small", {}, textLink("study.toml"), " to leave a joint out, or to give a channel further muscles."));

export function channelsStep() {
  const { study } = store, trials = study.trials?.rows ?? [];
  if (chosen.folder !== study.folder) columns.data = null;
  if (chosen.folder !== study.folder || chosen.row >= trials.length) {
    chosen = { folder: study.folder, row: Math.max(0, trials.findIndex((row) => !row.left_out && row.values.role !== "rest")) };
  }
  if (trials.length) columns.need(`trial/${chosen.row}/columns`, store.version);
  const fields = [...Object.keys(study.settings), ...study.channels.map((each) => each.problem)];
  const names = (columns.data?.columns ?? []).map(({ column }) => column);
  const isNeeded = (key) => !RARE.includes(key) || study.settings[key].value || problemsOf("study.toml").some((each) => each.key === key);
  const keys = Object.keys(study.settings).filter((key) => study.settings[key].step === "channels" && !FILTERS.includes(key) && isNeeded(key));
  return [
    h("h1", {}, "Which muscle is each channel?"),
    looseFaults("study.toml", problemsOf("study.toml").filter((each) => !fields.includes(each.key))),
    study.has_settings && h("div.columns", {},
      h("div", {},
        channelTable(trials),
        h("section.card", {}, h("h2", {}, "The recordings"), h("div.fields", {}, keys.map((key) => settingField(key, names))),
          filters(), h("p.small", {}, textLink("study.toml"), " for every other setting."))),
      study.has_model ? modelCard(study) : trunkCard()),
  ];
}
