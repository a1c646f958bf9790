// Step 4: look at a trial, crop it, or leave it out.

import { box, button, choice, h, mark, slot, textField, withFaults } from "./dom.js";
import { actionRow } from "./findings.js";
import { trialOptions } from "./parts.js";
import { AXIS_HEIGHT, LEVELS, draw, rangeOf } from "./plot.js";
import { act, fetched, go, link, problemsOf, route, store } from "./store.js";

const raw = fetched(), processed = fetched();
const SHORTEST_S = 0.002, LANE_PX = [32, 130];
const ORDER = Object.keys(LEVELS);
let view = { mode: "zoom", show: "both" }, lastDrawn = [];

const change = (changes) => { Object.assign(view, changes); store.render(); };
const figure = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

function zoomTo([start, end]) {
  const [first, last] = raw.data.whole, length = Math.min(Math.max(end - start, SHORTEST_S), last - first);
  const from = Math.min(Math.max(start, first), last - length);
  change({ span: length < last - first ? [from, from + length] : null, redraw: {} });
}

function move(shift, scale) {
  const [start, end] = view.span ?? raw.data.whole, middle = (start + end) / 2 + shift * (end - start);
  zoomTo([middle - scale * (end - start) / 2, middle + scale * (end - start) / 2]);
}

const MOVES = { "+": [0, 0.5], "=": [0, 0.5], "-": [0, 2], ArrowLeft: [-0.5, 1], ArrowRight: [0.5, 1], 0: [0, 1e9] };

const saveCells = (field, row, cells) =>
  act(field, "table", { table: "trials", cells: Object.entries(cells).map(([column, value]) => [row, column, value]) });

async function dragged(span) {
  if (view.mode === "zoom") return zoomTo(span);
  const [first, last] = raw.data.whole;
  const [start_s, end_s] = span.map((time) => Number(Math.min(Math.max(time, first), last).toFixed(3)));
  await saveCells("start_s", view.row, { start_s, end_s });
  change({ redraw: {} });
}

// A run also finds what only a person's trials together can show. The study may have changed
// since, so its finding is dropped once it is cropped away, and marks no trace without its time.
function linkedFinding(own) {
  const { params } = route(), [channel, message] = [params.get("channel"), params.get("message")];
  const [start_s, end_s] = ["start", "end"].map((name) => parseFloat(params.get(name))), [from, to] = raw.data?.crop ?? [];
  const isOwn = own.some((each) => each.channel === channel && (each.message === message || (each.start_s < end_s && each.end_s > start_s)));
  if (!message || isOwn || end_s <= (from ?? -Infinity) || start_s >= (to ?? Infinity)) return [];
  return [{ channel, issue: "found by the last run", severity: "fault", message, isOld: true, ...(end_s >= start_s && { start_s, end_s }) }];
}

function findingsOf() {
  const own = processed.data?.findings ?? [], linked = linkedFinding(own);
  const grouped = new Map(); // the same words about several channels are said once
  for (const each of [...linked, ...own]) {
    const key = JSON.stringify([each.message, each.start_s, each.end_s]);
    grouped.set(key, { ...each, channels: [...(grouped.get(key)?.channels ?? []), each.channel] });
  }
  return [...grouped.values()].sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity)).map((each, at) => ({ ...each, number: at + 1 }));
}

function sceneOf(findings) {
  const { span, crop, whole, offset } = raw.data;
  const lanes = raw.data.lanes.map((lane) => {
    const envelope = lane.kind === "emg" && view.show !== "raw" ? processed.data?.envelopes[lane.name] : null;
    const highest = envelope && rangeOf(envelope)?.[1];
    return {
      ...lane, raw: lane, envelope, chosen: lane.name === view.channel,
      rawRange: view.show === "envelope" && envelope ? null : rangeOf(lane),
      envelopeRange: highest != null && [0, highest],
    };
  });
  // Over the raw EMG the envelopes share a scale, or that of a resting muscle would look maximal.
  const drawn = lanes.filter((lane) => lane.envelopeRange), top = Math.max(...drawn.map((lane) => lane.envelopeRange[1]));
  if (view.show === "both") drawn.forEach((lane) => { lane.envelopeRange = [0, top]; });
  const shift = offset ? ` The force is drawn ${figure(Math.abs(offset))} s ${offset < 0 ? "earlier" : "later"} than it was recorded, as a run uses it.` : "";
  const caption = view.show === "both" && drawn.length
    ? `Each band is the raw EMG, over the range beside it. The dark lines are the envelopes, all from 0 to ${figure(top)} ${drawn[0].envelope.unit}.`
    : "Each trace fills its lane, over the range beside it.";
  const faults = findings.filter((each) => each.start_s != null || (each.severity !== "note" && !each.isOld)).flatMap((each) => each.channels.map((channel) => ({
    number: each.number, lane: lanes.findIndex((lane) => lane.name === channel),
    start: each.start_s ?? crop[0] ?? whole[0], end: each.end_s ?? crop[1] ?? whole[1],
  }))).filter((fault) => fault.lane >= 0);
  const laneHeight = Math.min(Math.max(Math.floor((innerHeight - 250) / lanes.length), LANE_PX[0]), LANE_PX[1]);
  return { caption: caption + shift, lanes, span, crop, faults, laneHeight, height: laneHeight * lanes.length + AXIS_HEIGHT };
}

function laneLabel(lane, height) {
  const [range, unit] = lane.rawRange ? [lane.rawRange, lane.unit] : [lane.envelopeRange, lane.envelope?.unit];
  return h("div.lane", { style: `height:${height}px`, "aria-current": lane.chosen && "true", title: lane.column },
    h("strong", {}, lane.chosen && "▸ ", lane.name),
    h("span", {}, range ? `${figure(range[0])} to ${figure(range[1])} ${unit}` : "no samples"));
}

function plot(findings) {
  const scene = sceneOf(findings), inputs = [raw.data, processed.data, view.show, view.channel, view.redraw, innerWidth, scene.height];
  queueMicrotask(() => {
    const node = document.getElementById("plot"), now = [node, ...inputs];
    // A zoom is drawn once, when both answers are in; but no trace waits for the checks.
    const isAwaited = raw.loading || (processed.loading && processed.version === store.version && processed.data);
    if (!node || isAwaited || now.every((each, at) => each === lastDrawn[at])) return;
    lastDrawn = now;
    draw(node, scene, dragged);
  });
  const onkeydown = (event) => {
    if (!MOVES[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(...MOVES[event.key]);
  };
  return [h("div.plot", { tabindex: 0, role: "group", "aria-label": "Traces. Plus and minus zoom, and the arrow keys move.", onkeydown },
    h("div", {}, scene.lanes.map((lane) => laneLabel(lane, scene.laneHeight))),
    h("div.drawing", {}, h("canvas"), h("div", { id: "plot", "data-own": true }))), h("p.small", {}, scene.caption)];
}

function findingList(findings) {
  const show = ({ channels, start_s, end_s }) => {
    view.channel = channels[0];
    const margin = Math.max((end_s - start_s) / 2, 0.25);
    zoomTo(start_s == null ? raw.data.whole : [start_s - margin, end_s + margin]);
  };
  const item = (finding) => h("li", {},
    button([mark(LEVELS[finding.severity]), ` ${finding.number}. ${finding.channels.length > 3 ? `${finding.channels.length} channels` : finding.channels.join(", ") || "This trial"}: ${finding.issue}`], () => show(finding), { class: "link" }),
    h("p.small.message", {}, `${finding.severity[0].toUpperCase()}${finding.severity.slice(1)}. ${finding.message}`),
    finding.channels.length > 3 && h("p.small", {}, `In ${finding.channels.join(", ")}.`),
    actionRow(finding.actions ?? [], processed));
  const isChecking = processed.loading && (!processed.data || processed.version !== store.version);
  if (!processed.loading) processed.version = store.version;
  return h("section.card", {}, h("h2", {}, "Faults"),
    h("p", { role: "status" }, isChecking ? "Checking the signals…" : processed.error || (!findings.length && processed.data?.checked && [mark("good"), " None was found in this trial."])),
    h("ul.findings.scroll", {}, findings.map(item)),
    [...raw.data.notes, ...(processed.data?.notes ?? [])].map((note) => h("p.small.message", {}, note)));
}

function cropCard(trial, row) {
  const faultsOf = (column) => [store.refusals[column], ...problemsOf("trials.csv").filter((each) => each.row === row && each.key === column).map((each) => each.message)];
  const field = (column, label, empty) => {
    const save = (text) => saveCells(column, row, { [column]: text });
    const [control, fault] = withFaults(textField(trial.values[column] ?? "", save, { "aria-label": label, placeholder: empty }), faultsOf(column));
    return [h("label.field", {}, h("span", {}, label), control), fault];
  };
  const [[from, early], [to, late]] = [field("start_s", "From (s)", "the start"), field("end_s", "To (s)", "the end")];
  return h("section.card", { "data-key": `${row} ${store.epoch}` }, h("h2", {}, "Part to use"),
    h("div.pair", {}, from, to), slot(early, late),
    h("div.toolbar", {},
      button("Use it all", () => saveCells("start_s", row, { start_s: "", end_s: "" }), { disabled: !trial.values.start_s && !trial.values.end_s }),
      button(trial.left_out ? "Put this trial back" : "Leave this trial out",
        () => act("leave", "table", { table: "trials", [trial.left_out ? "put_back" : "leave_out"]: [row] }))),
    slot(store.refusals.leave && box("bad", store.refusals.leave)),
    slot((raw.data?.offset != null || trial.values.load_offset_s) && field("load_offset_s", "Shift of the load (s)", "seconds to add, or fit")));
}

function switcher(name, title, options) {
  return h("div.switch", { role: "radiogroup", "aria-label": title }, h("span", {}, title), Object.entries(options).map(([value, label]) =>
    h("label", {}, h("input", { type: "radio", name, checked: view[name] === value, onchange: () => change({ [name]: value }) }), label)));
}

export function lookStep() {
  const rows = store.study.trials?.rows ?? [], { params } = route();
  if (!rows.length) return [h("h1", {}, "Look at the signals"), box("caution", "There is no trial to show. Mend the table of trials first.")];
  const asked = Number(params.get("row") ?? view.row), row = rows[asked] ? asked : 0, trial = rows[row];
  if (!params.has("row")) history.replaceState(null, "", link("look", { row })); // so that Back comes to this trial
  const key = JSON.stringify([store.study.folder, row, trial.values.file, trial.values.sheet, location.hash]);
  if (view.key !== key) {
    Object.assign(view, { key, row, span: null, channel: params.get("channel") });
    raw.data = processed.data = raw.key = processed.key = null;
    raw.error = processed.error = "";
  }
  const bins = Math.min(Math.max(Math.round(innerWidth - 570), 300), 2000);
  const query = (span) => new URLSearchParams({ bins, ...(span && { start: span[0], end: span[1] }) });
  raw.need(`trial/${row}/raw?${query(view.span)}`, store.version);
  // The envelope takes longer, so the raw traces do not wait for it.
  if (raw.data) processed.need(`trial/${row}/processed?${query(view.span ?? raw.data.whole)}`, store.version);
  const findings = findingsOf(), open = (at) => go("look", { row: at });
  const mover = (label, name, keyName) => button(label, () => move(...MOVES[keyName]), { "aria-label": name, title: name, disabled: !raw.data });
  return [
    h("div.toolbar", {}, h("h1", {}, "Look at the signals"),
      button("‹ Previous", () => open(row - 1), { disabled: !row }),
      choice(String(row), trialOptions(), open, { "aria-label": "Trial", class: "grow" }),
      button("Next ›", () => open(row + 1), { disabled: row === rows.length - 1 })),
    slot(trial.left_out ? box("caution", "This trial is left out, and counts in no result.")
      : trial.excluded && box("caution", "This trial counts in no result, because it is marked in the column “exclude” under ", h("a", { href: link("trials") }, "Trials"), ".")),
    h("div.columns.narrow", {},
      h("section.card", {},
        h("div.toolbar", {},
          switcher("mode", "Drag to", { zoom: "zoom", crop: "crop" }),
          switcher("show", "Show", { raw: "raw", envelope: "envelope", both: "both" }), h("span.gap"),
          mover("◂", "Earlier", "ArrowLeft"), mover("▸", "Later", "ArrowRight"), mover("+", "Zoom in", "+"), mover("−", "Zoom out", "-"), mover("Whole trial", "Whole trial", "0")),
        raw.data ? plot(findings) : slot(raw.error ? box("bad", h("p.message", {}, raw.error)) : h("p", { role: "status" }, "Reading the recording…"))),
      h("aside", {}, cropCard(trial, row), raw.data && findingList(findings))),
  ];
}
