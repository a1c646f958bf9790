// Step 6: the verdict, the report, the tables and the figures.

import { box, button, choice, h, plural, slot } from "./dom.js";
import { findingList } from "./findings.js";
import { command } from "./parts.js";
import { TWO_COLUMNS_MM, startRun } from "./run.js";
import { fetched, go, link, route, store } from "./store.js";

const result = fetched();
const VERDICTS = { good: "Passed", note: "Not judged", caution: "Take care", bad: "Do not use" };
const WIDTHS = [["180", "Two columns, 180 mm"], ["85", "One column, 85 mm"]];
const MOST_PLAIN_BOXES = 4;
let width = null;

addEventListener("hashchange", () => { result.key = result.data = width = null; });

const address = (file) => `results/${[result.data.name, ...file.split("/")].map(encodeURIComponent).join("/")}`;
const download = (file, label = file, props = {}) => h("a", { href: `${address(file)}?download`, download: true, ...props }, label);
const more = (title, content) => h("details", {}, h("summary", {}, title), content);
const bullets = (lines) => h("ul", {}, lines.map((line) => h("li", {}, line)));

function rerun(label, changes = {}) {
  const { name, options } = result.data;
  return button(label, () => startRun(name, { ...options, ...changes }), { disabled: store.task.state === "running" || !store.study.runs });
}

function verdictBox({ visit, level, headline, warnings, background, findings }) {
  const list = (own) => findingList(own, result, () => rerun("Run again"));
  const folded = findings.filter((each) => !each.is_open), notes = folded.filter((each) => each.level === "note");
  const doubts = folded.filter((each) => each.level !== "note");
  return box(level,
    h("p", {}, h("strong", {}, `${visit}: `), result.data.is_tallied && h("span.unseen", {}, `${VERDICTS[level]}. `), headline),
    slot(list(findings.filter((each) => each.is_open))),
    warnings.length > 0 && bullets(warnings),
    h("div.more", {},
      doubts.length > 0 && more(plural(doubts.length, folded.length < findings.length ? "other doubt" : "doubt"), list(doubts)),
      background.length > 0 && more("More about this fit", bullets(background)),
      notes.length > 0 && more(plural(notes.length, "note"), list(notes))));
}

// The worst first. In a cohort, those of whom there is nothing to say are folded into one box.
function verdictBoxes(verdicts) {
  const order = Object.keys(VERDICTS), sorted = [...verdicts].sort((a, b) => order.indexOf(b.level) - order.indexOf(a.level));
  const plain = sorted.filter((each) => each.level === "good" && !each.warnings.length && each.findings.every((own) => own.level === "note"));
  if (plain.length <= MOST_PLAIN_BOXES) return sorted.map(verdictBox);
  return [...sorted.filter((each) => !plain.includes(each)).map(verdictBox),
    box("good", more(`Nothing stands out in ${plural(plain.length, "visit")}`, plain.map(verdictBox)))];
}

function tally(verdicts) {
  const counts = Object.entries(VERDICTS).map(([level, words]) => [words, verdicts.filter((each) => each.level === level).length]);
  return h("p", {}, counts.filter(([, count]) => count).map(([words, count]) => `${words}: ${count}.`).join(" "));
}

function downloads({ main, more: others, folders }) {
  const item = ([file, about]) => h("li", {}, download(file), about && h("span.small", {}, ` ${about}`));
  const folder = ([about, files]) => more(`${about} (${files.length})`, h("ul.files.scroll", {}, files.map((file) => item([file]))));
  return h("section.card", {}, h("h2", {}, "Download"), h("ul.files", {}, main.map(item)),
    others.length > 0 && more(plural(others.length, "more file"), h("ul.files", {}, others.map(item))), folders.map(folder));
}

function figureCard({ figures, options, stale }) {
  const made = figures.length > 0 && String(options?.figures_mm ?? ""), chosen = width ?? (made || String(TWO_COLUMNS_MM));
  const item = ([title, files]) => h("li", {}, h("span", {}, title),
    Object.entries(files).map(([kind, file]) => download(file, kind.toUpperCase(), { "aria-label": `${title}, as ${kind.toUpperCase()}` })));
  const canRun = result.data.name in store.titles && (options || result.data.name !== "reliability");
  return h("section.card", {}, h("h2", {}, "Figures for print"),
    slot(figures.length > 0 && h("ul.files.figures", {}, figures.map(item))),
    canRun && h("div.toolbar", {},
      choice(chosen, WIDTHS, (value) => { width = value; store.render(); }, { "aria-label": "Width of the figures" }),
      chosen !== made && rerun("Make PDF and SVG", { figures_mm: Number(chosen) })),
    canRun && chosen !== made && h("p.small", {}, `This runs the study again${stale === false ? "" : " as it is today, and replaces these results"}.`));
}

function staleBox({ name, stale }) {
  if (!stale) return null;
  return name === "reliability"
    ? box("caution", "The study or the results that this judges have changed since. ", h("a", { href: link("run") }, "Run the method again, and then Reliability."))
    : box("caution", "The study has changed since these results were made. ", rerun("Run again"));
}

export function resultsStep() {
  const asked = new URLSearchParams({ name: route().params.get("name") ?? "" });
  const { data, error, loading } = result.need(`results?${asked}`, store.version, store.task.number, store.task.state);
  if (!data?.name) {
    return [h("h1", {}, "Results"), error ? box("bad", error) : !loading && h("p", {}, "There are no results yet. ", h("a", { href: link("run") }, "Run the study"), " first.")];
  }
  const made = new Date(1000 * data.made).toLocaleString("en-GB", { dateStyle: "long", timeStyle: "short" });
  const verdicts = data.verdicts ?? [];
  return [
    h("div.toolbar", {}, h("h1", {}, "Results"),
      choice(data.name, data.names.map((name) => [name, store.titles[name] ?? name]), (name) => go("results", { name }), { "aria-label": "Which results" }),
      h("span.small", {}, `Made on ${made}`), h("span.gap"),
      button("Down to the report", () => document.querySelector("iframe").scrollIntoView({ block: "end" }), { class: "link" })),
    slot(store.refusals.run && box("bad", store.refusals.run), staleBox(data)),
    h("div.columns", { "data-key": `${data.name} ${data.made}` },
      h("section.card", {}, h("h2", {}, "Verdict"),
        !data.verdicts && h("p", {}, "These results were made outside the app, which cannot tell whether they are up to date. Their verdict is at the top of the report."),
        verdicts.length > 1 && data.is_tallied && tally(verdicts),
        data.notes?.map((note) => h("p", {}, note)),
        h("div.verdicts", {}, verdictBoxes(verdicts)),
        data.advice?.map(([question, answer, reason]) => h("div", {}, h("p", {}, h("strong", {}, question.endsWith("?") ? `${question} ` : `${question}: `), answer), h("p.small", {}, reason)))),
      h("aside", {}, downloads(data), figureCard(data),
        data.command && h("section.card", {}, h("h2", {}, "To repeat this run"), command(data.command)))),
    h("section.card", { "data-key": `${data.name} ${data.made}` },
      h("div.toolbar", {}, h("h2", {}, "Report"), h("a", { href: address("report.html"), target: "_blank", rel: "noopener" }, "Open it in its own tab")),
      h("iframe", { title: "Report", sandbox: "allow-scripts allow-downloads", src: address("report.html") })),
  ];
}
