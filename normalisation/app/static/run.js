// Step 5: run what the trials allow.

import { box, button, choice, h, plural, slot } from "./dom.js";
import { findingList } from "./findings.js";
import { bodyCaution, command, doubts, problemLink, settingField, stepOf } from "./parts.js";
import { act, fetched, go, route, store } from "./store.js";

export const TWO_COLUMNS_MM = 180;
const MOST_PROBLEMS = 5, MOST_COLUMNS = 12;
const offers = fetched(), failure = fetched(), line = fetched();
let view = {};

// The last run, if it was one of the study that is open.
export const ownRun = () => (store.study && store.task.folder === store.study.folder ? store.task : {});

export function startRun(name, options) {
  // From now on the choice of figures is that of the last run, wherever that was started.
  delete view.options?.[name]?.figures_mm;
  return act("run", "run", { name, options });
}

function unmended() {
  const { problems, runs } = store.study;
  const place = ({ file, row, key }) => (file === "study.toml"
    ? store.study.settings[key]?.label ?? "Channels"
    : [file === "trials.csv" ? "Trials" : "People", row != null && `row ${row + 1}`, store.study.headings[key]].filter(Boolean).join(", "));
  const lines = problems.slice(0, MOST_PROBLEMS).map((each) => h("li", {}, h("a", { href: problemLink(each) }, place(each)), `: ${each.message}`));
  const consequence = runs ? "People with a faulty row will get no result." : "The study cannot run yet.";
  return (lines.length > 0 || !runs) && box(runs ? "caution" : "bad", h("strong", {}, consequence),
    h("ul", {}, lines, problems.length > MOST_PROBLEMS && h("li", {}, `And ${problems.length - MOST_PROBLEMS} more, each marked on its step.`)));
}

function lastRun() {
  const { state, name, number, version } = ownRun();
  if (store.refusals.run) return box("bad", store.refusals.run);
  if (state === "stopped") return box("note", "Stopped. Earlier results are untouched, and another run goes on from where this one stopped.");
  if (state !== "failed") return null;
  const { data } = failure.need("failure", number, store.version);
  return box("bad", h("strong", {}, `${store.titles[name] ?? name} gave no result. Earlier results are untouched.`),
    data?.number === number && h("div.reasons", {}, findingList(data.findings, failure)),
    version !== store.version && h("p", {}, "The study has changed since, so try it again."));
}

function offer({ name, title, about, allowed, reasons }, current) {
  const pick = () => { view.chosen = name; go("run"); store.render(); };
  return h("label.offer", {},
    h("input", { type: "radio", name: "method", checked: name === current.name, onchange: pick, "aria-label": title }),
    h("span", {}, h("strong", {}, title), " ", h("span.small", {}, allowed ? about : reasons[0]?.cause)));
}

// What a command takes on its line. It starts as in that command's last run.
function optionsOf({ name, options: last }) {
  const options = { figures_mm: last.figures_mm ?? null, ...view.options[name] };
  if (name !== "reliability") return options;
  const { tables } = offers.data, wanted = { ...last, ...options };
  const table = tables.find((each) => each.file === wanted.table) ?? tables[0];
  const [value] = table?.measures.find(([column]) => column === wanted.value) ?? table?.measures[0] ?? [""];
  return { ...options, table: table?.file ?? "", value, log: wanted.log ?? false };
}

function optionFields(name, options) {
  const set = (change) => { view.options[name] = { ...view.options[name], ...change }; store.render(); };
  const list = (label, key, values) => h("label.field", {}, h("span", {}, label), choice(options[key], values, (value) => set({ [key]: value }), { "aria-label": label }));
  const tick = (label, checked, change) => h("label.tick", {}, h("input", { type: "checkbox", checked, onchange: ({ target }) => set(change(target.checked)) }), label);
  const table = offers.data.tables.find((each) => each.file === options.table);
  return [
    table && [
      list("Results to judge", "table", offers.data.tables.map(({ file, label }) => [file, label])),
      list("Measure", "value", table.measures),
      tick("Give the errors in per cent (from logarithms)", options.log, (log) => ({ log }))],
    tick("Also save the figures as PDF and SVG (slower)", !!options.figures_mm, (isOn) => ({ figures_mm: isOn ? TWO_COLUMNS_MM : null })),
  ];
}

function chosenCard(current) {
  const { name, title, about, settings, allowed, lacking, reasons } = current, options = optionsOf(current);
  const who = !allowed ? "This cannot run yet." : `No result for ${lacking.length > 4 ? plural(lacking.length, "visit") : lacking.join("; ")}.`;
  const asked = new URLSearchParams({ name, ...Object.fromEntries(Object.entries(options).filter(([, value]) => value)) });
  const elsewhere = (each) => ({ ...each, actions: each.actions.filter((action) => !action.route && !settings.includes(action.params.field)) });
  return h("section.card.chosen", { "data-key": name }, h("h2", {}, title), h("p.small", {}, about),
    slot(reasons.length > 0 && box("caution", h("strong", {}, who), findingList(reasons.map(elsewhere), offers))),
    h("div.fields", {}, settings.map((key) => settingField(key, offers.data.columns))),
    name === "conduction" && h("p.small", {}, `The recording has: ${offers.data.columns.slice(0, MOST_COLUMNS).join(", ")}${offers.data.columns.length > MOST_COLUMNS ? " and more" : ""}. Numbers and ranges such as 26-38 will do, with a semicolon between the columns of a grid.`),
    slot(optionFields(name, options)),
    h("div.toolbar", {}, button("Run", () => startRun(name, options), { class: "primary large", disabled: !allowed || store.task.state === "running" })),
    allowed && [h("p.small", {}, "The same run, as a command:"), command(line.need(`command?${asked}`, store.study.folder).data?.command ?? "")]);
}

export function runStep() {
  const { study } = store, field = route().params.get("field");
  if (view.folder !== study.folder) [view, offers.data] = [{ folder: study.folder, options: {} }, null];
  const all = study.runs ? offers.need("offers", store.version, store.task.state === "running" || store.task.number).data?.offers ?? [] : [];
  const allowed = all.filter((each) => each.allowed), others = all.filter((each) => !each.allowed);
  const holders = all.filter((each) => each.settings.includes(field));
  if (holders.length && !holders.some((each) => each.name === view.chosen)) view.chosen = holders[0].name;
  const current = all.find((each) => each.name === view.chosen) ?? all.find((each) => each.name === offers.data.usual) ?? allowed[0] ?? all[0];
  const faulty = study.problems.filter((each) => stepOf(each) === "run");
  return [
    h("h1", {}, "What do you want to work out?"),
    slot(unmended()), slot(lastRun()), slot(doubts(), current?.name === "gain" && current.allowed && bodyCaution()),
    slot(study.runs && (offers.error ? box("bad", offers.error) : !current && h("p", { role: "status" }, "Checking what these trials allow…"))),
    current && h("div.columns.even", {},
      h("section.card", { role: "radiogroup", "aria-label": "What to run" }, allowed.map((each) => offer(each, current)),
        others.length > 0 && [h("h2.apart", {}, "Not possible yet"), others.map((each) => offer(each, current))]),
      chosenCard(current)),
    !study.runs && h("div.fields", {}, faulty.map((each) => settingField(each.key))),
  ];
}
