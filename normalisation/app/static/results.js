// Step 6: the verdict, the report and the tables.

import { box, choice, h, mark, plural, slot } from "./dom.js";
import { command } from "./parts.js";
import { LEVELS } from "./plot.js";
import { fetched, go, link, route, rowsIn, store } from "./store.js";

const result = fetched();
const VERDICTS = { good: "Passed", caution: "Take care", bad: "Do not use" };
const MOST_PLAIN_BOXES = 4;
const FILES = {
  "summary.csv": "each trial and muscle", "summary.xlsx": "for Excel, a row for each person",
  "gains.csv": "gains and their intervals", "factors.csv": "each channel's factor",
  "spine_loads.csv": "each trial's load on the spine, against the limits",
  "advice.csv": "which method suits which question", "failed.csv": "who has no result, and why",
  "report.html": "the report, to keep or send", "results.nc": "every number, for Python",
};

addEventListener("hashchange", () => { result.key = result.data = null; });

const address = (file) => `results/${[result.data.name, ...file.split("/")].map(encodeURIComponent).join("/")}`;
const folded = (text = "") => text.toLowerCase().replace(/[\s_-]+/g, "_").replace(/^0+/, "");

// The row that a finding is about; for one about a whole visit, that visit's first effort.
function rowOf(verdict, { file, start_s }) {
  const own = [...(store.study.trials?.rows ?? []).entries()].filter(([, { values }]) =>
    folded(values.subject) === folded(verdict.subject) && folded(values.session) === folded(verdict.session) && (!file || values.file === file));
  const seconds = (text) => parseFloat(text?.replace(",", "."));
  const holds = ([, { values, left_out }]) => !left_out && (file || values.role !== "rest")
    && (start_s == null || !(seconds(values.start_s) > start_s || seconds(values.end_s) < start_s));
  return (own.find(holds) ?? own[0])?.[0];
}

function findingItem(verdict, finding) {
  const { channel, issue, severity, message, file } = finding, row = rowOf(verdict, finding);
  const title = `${channel || "All channels"}: ${issue}, in ${file || "these trials together"}`;
  return h("li", {}, mark(LEVELS[severity] ?? "caution"), " ",
    row === undefined ? title : h("a", { href: link("look", { row, channel, message, start: finding.start_s, end: finding.end_s }) }, title), h("p.small", {}, message));
}

function verdictBox(verdict) {
  const list = (findings) => h("ul.findings", {}, findings.map((each) => findingItem(verdict, each)));
  const serious = verdict.findings.filter((each) => each.severity !== "note"), notes = verdict.findings.filter((each) => each.severity === "note");
  const more = (title, content, open) => h("details", { open }, h("summary", {}, title), content);
  const named = rowsIn(verdict.files);
  const bullets = (lines) => h("ul", {}, lines.map((line) => h("li", {}, line)));
  const warnings = verdict.warnings ?? [], background = verdict.reasons.filter((reason) => !warnings.includes(reason));
  return box(verdict.level,
    h("p", {}, h("strong", {}, `${verdict.visit}: `), h("span.unseen", {}, `${VERDICTS[verdict.level]}. `), verdict.headline),
    verdict.error && h("p.message", {}, verdict.error),
    warnings.length > 0 && bullets(warnings),
    named.slice(0, 8).map(([row, { values }]) => h("p", {}, h("a", { href: link("look", { row }) }, `Look at ${values.file}`))),
    h("div.more", {},
      serious.length > 0 && more(plural(serious.length, "finding"), list(serious), serious.length <= 4),
      background.length > 0 && more("More about this fit", bullets(background)),
      notes.length > 0 && more(`${plural(notes.length, "note")} on the signals`, list(notes))));
}

// The worst first. In a cohort, those of whom there is nothing to say share one box.
function verdictBoxes(verdicts) {
  const order = Object.keys(VERDICTS), sorted = [...verdicts].sort((a, b) => order.indexOf(b.level) - order.indexOf(a.level));
  const plain = sorted.filter((each) => each.level === "good" && each.warnings?.length === 0 && !each.findings.length);
  if (plain.length <= MOST_PLAIN_BOXES) return sorted.map(verdictBox);
  return [...sorted.filter((each) => !plain.includes(each)).map(verdictBox),
    box("good", h("p", {}, h("strong", {}, "Passed every check: "), plain.map((each) => each.visit).join("; ")))];
}

function tally(verdicts) {
  const counts = Object.entries(VERDICTS).map(([level, words]) => [words, verdicts.filter((each) => each.level === level).length]);
  return h("p", {}, counts.filter(([, count]) => count).map(([words, count]) => `${words}: ${count}.`).join(" "));
}

function downloads(files) {
  const item = (file) => h("li", {}, h("a", { href: `${address(file)}?download`, download: true }, file), FILES[file] && h("span.small", {}, ` ${FILES[file]}`));
  const main = Object.keys(FILES).filter((file) => files.includes(file)), rest = files.filter((file) => !main.includes(file));
  rest.sort((a, b) => a.includes("/") - b.includes("/"));
  return h("section.card", {}, h("h2", {}, "Download"), h("ul.files", {}, main.map(item)),
    rest.length > 0 && h("details", {}, h("summary", {}, plural(rest.length, "more file")), h("ul.files.scroll", {}, rest.map(item))));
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
      h("span.small", {}, `Made on ${made}`)),
    slot(data.stale && box("caution", "The study has changed since these results were made. ", h("a", { href: link("run") }, "Run it again"), " to bring them up to date.")),
    h("div.columns", { "data-key": `${data.name} ${data.made}` },
      h("section.card", {}, h("h2", {}, "Verdict"),
        !data.verdicts && h("p", {}, "These results were made outside the app, which cannot tell whether they are up to date. Their verdict is at the top of the report."),
        verdicts.length > 1 && !data.advice && tally(verdicts),
        h("div.verdicts", {}, verdictBoxes(verdicts)),
        data.advice?.map(([question, answer, reason]) => h("div", {}, h("p", {}, h("strong", {}, question.endsWith("?") ? `${question} ` : `${question}: `), answer), h("p.small", {}, reason)))),
      h("aside", {}, downloads(data.files),
        data.command && h("section.card", {}, h("h2", {}, "To repeat this run"), command(data.command)))),
    h("section.card", { "data-key": `${data.name} ${data.made}` },
      h("div.toolbar", {}, h("h2", {}, "Report"), h("a", { href: address("report.html"), target: "_blank", rel: "noopener" }, "Open it in its own tab")),
      h("iframe", { title: "Report", sandbox: "allow-scripts allow-downloads", src: address("report.html") })),
  ];
}
