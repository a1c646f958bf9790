// The frame of the page: the six steps, what is saved, and what is running.

import { box, button, h, mark, patchChildren, plural, slot } from "./dom.js";
import { act, go, link, reload, route, store, takePulse } from "./store.js";
import { channelsStep } from "./channels.js";
import { showField } from "./findings.js";
import { folderStep } from "./folder.js";
import { lookStep } from "./look.js";
import { stepOf } from "./parts.js";
import { loadPlotly } from "./plot.js";
import { resultsStep } from "./results.js";
import { ownRun, runStep } from "./run.js";
import { tablesStep } from "./tables.js";
import { textStep, unsavedText } from "./text.js";

const STEPS = {
  folder: ["Folder", folderStep],
  channels: ["Channels", channelsStep],
  trials: ["Trials and people", tablesStep],
  look: ["Look", lookStep],
  run: ["Run", runStep],
  results: ["Results", resultsStep],
};
const OPENING = { draft: "Reading the recordings", demo: "Simulating six people" };

function currentStep() {
  const { step } = route();
  if (!store.study) return "folder";
  return Object.hasOwn(STEPS, step) || step === "text" ? step : "channels";
}

function header(current) {
  const steps = Object.entries(STEPS).map(([name, [title]], at) => {
    const faults = store.study?.problems.filter((each) => stepOf(each) === name).length;
    const href = (store.study || !at) && link(name);
    return h("a", { href, "aria-current": name === current && "step" },
      h("span.number", { "aria-hidden": "true" }, at + 1), title,
      faults > 0 && h("span.count", {}, `${faults} to mend`));
  });
  const refused = Object.keys(store.refusals).length > 0;
  const undo = async () => { await act("undo", "undo"); store.epoch += 1; store.render(); };
  return h("header", {},
    h("strong.brand", {}, "spinegain"),
    h("nav", { "aria-label": "Steps" }, steps),
    store.study && h("div.saved", {},
      h("span.name", { title: store.study.folder }, store.study.name),
      store.study.simulated && h("span.simulated", {}, "Simulated data"),
      h("span", { role: "status", id: "saved" }, store.pending ? "Saving…" : unsavedText() ?? (refused ? [mark("bad"), " Not done"] : [mark("good"), " Saved"])),
      button("Undo", undo, { disabled: !store.undo })));
}

function progress() {
  const { state, name, done, total, seconds } = store.task;
  if (state !== "running") return null;
  const title = OPENING[name] ?? `Running: ${store.titles[name] ?? name}`;
  const count = !total ? "starting" : done < total ? `${done} of ${total} done` : "writing the files";
  return h("div.box.note.progress", {},
    h("span", { role: "status" }, h("strong", {}, title), `: ${count}`),
    h("progress", { max: total || null, value: done && done < total ? done : null, "aria-label": title }),
    h("span", {}, `${seconds} s`), button("Stop", () => act("stop", "stop")));
}

function footer(current) {
  const names = Object.keys(STEPS), next = names[names.indexOf(current) + 1];
  return store.study && next && !["text", "folder", "run"].includes(current) && h("footer", {},
    h("a.button.primary", { href: link(next) }, `Next: ${STEPS[next][0]}`));
}

let seen = null;

// How the study's last run ended, on every step but the one that tells it in full.
function ending(current) {
  const { state, name, number, failed } = ownRun(), title = store.titles[name] ?? name;
  const there = state === "failed" ? "run" : "results", isThere = current === there && (there === "run" || (route().params.get("name") ?? name) === name);
  if (!["done", "failed"].includes(state) || number === seen || isThere) {
    if (state === "done" && isThere) seen = number;
    return null;
  }
  const close = button("Close", () => { seen = number; store.render(); }, { class: "link" });
  if (state === "failed") return box("bad", `${title} gave no result. `, h("a", { href: link("run") }, "See why"), " ", close);
  return box(failed ? "caution" : "note", `${title} has finished${failed ? `, but with no result for ${plural(failed, "visit")}` : ""}. `,
    h("a", { href: link("results", { name }) }, "See the results"), " ", close);
}

let awaited = null;

// When work that this page saw running is done, go on to what it made.
function followTask() {
  const { state, number, name } = store.task;
  if (state === "running") awaited = number;
  else if (awaited === number) {
    awaited = null;
    if (state === "done" && name in OPENING) go("channels");
    else if (state === "done" && currentStep() === "run") go("results", { name });
  }
}

let rendering = false;

store.render = () => {
  if (rendering) return queueMicrotask(store.render); // removing a field blurs it, which may save
  rendering = true;
  try {
    followTask();
    const current = currentStep(), [title, step] = STEPS[current] ?? ["Study file", textStep];
    document.title = `${title} – spinegain`;
    patchChildren(document.getElementById("page"), [
      header(current),
      h("div.banners", {},
        slot(store.lost && box("bad", store.lost)),
        h("div", { role: "status" }, store.notice && box("note", store.notice)),
        slot(store.refusals.undo && box("bad", store.refusals.undo)), slot(progress()), slot(ending(current))),
      h("main", { tabindex: -1, class: current, "data-key": current + (current === "folder" ? "" : store.study.folder) },
        step(), footer(current)),
    ]);
    queueMicrotask(showField); // after a new step has taken the focus
  } finally {
    rendering = false;
  }
};

addEventListener("hashchange", ({ oldURL }) => {
  const isSameStep = new URL(oldURL).hash.split("?")[0] === location.hash.split("?")[0];
  Object.assign(store, { refusals: {}, notice: "" });
  store.render();
  if (isSameStep) return;
  scrollTo(0, 0);
  document.querySelector("main").focus({ preventScroll: true });
});
addEventListener("resize", () => store.render());
addEventListener("beforeunload", (event) => {
  if (store.pending || document.activeElement?.typing) event.preventDefault();
});

await reload().catch((error) => { store.lost = error.message; });
store.render();
loadPlotly();
(async function beat() {
  await takePulse();
  setTimeout(beat, store.task.state === "running" ? 400 : 1000);
})();
