// Step 1: choose a folder, or try the demo.

import { box, button, h, plural, slot, textField, withFaults } from "./dom.js";
import { act, ask, go, store } from "./store.js";

let here = null, fault = "", asked = false;

async function browse(name) {
  asked = true;
  try {
    [here, fault] = [await ask("folders", { name }), ""];
  } catch (error) {
    fault = error.message;
  }
  store.render();
}

async function open(path) {
  await browsing;
  if (fault || !(await act(path, path, { name: here.path }))) return;
  store.epoch += 1;
  asked = false;
  if (store.task.state !== "running") go("channels");
}

let browsing = null;
const visit = (name) => (browsing = browse(name));

function failure(name, field) {
  const { task, refusals } = store;
  const message = refusals[field] ?? (task.name === name && task.state === "failed" && task.error);
  return slot(message && box("bad", h("p.message", {}, message)));
}

export function folderStep() {
  if (!asked && store.start) visit(store.start);
  const busy = store.task.state === "running" || !here;
  const enter = async (path) => { await visit(path); document.querySelector(".folders").focus(); };
  return [
    h("h1", {}, "Where are your recordings?"),
    h("p.lead", {}, "Choose the folder that holds them. They stay on this computer, and are never changed."),
    h("div.columns", {},
      h("section.card", {},
        h("label.field", {}, "Folder", withFaults(textField(here?.path ?? "", visit, { "aria-label": "Folder" }), [fault])),
        here && h("div.toolbar", {},
          button("↑ Up", () => visit(here.parent), { disabled: !here.parent }),
          here.places.map((place, at) => button(at ? place : "Home", () => visit(place))),
          h("span.small", {}, `${plural(here.folders.length, "folder")} and ${plural(here.files, "file")} here`)),
        h("ul.folders", { tabindex: -1, "aria-label": "Folders" }, here?.folders.map((folder) =>
          h("li", {}, button([folder.name, folder.study && h("span.tag", {}, "study")], () => enter(folder.path))))),
        h("div.toolbar", {},
          button(here?.study ? "Open this study" : "Use this folder", () => open("open"), { class: "primary", disabled: busy }),
          here && !here.study && h("span.small", {}, "spinegain reads the recordings in and below it, and adds three small files that describe your study.")),
        failure("draft", "open")),
      h("aside.card", {},
        h("h2", {}, "No recordings yet?"),
        h("p", {}, "Try every step on six simulated people, of whom four spare the left of their back. They are put in a folder called spinegain-app-demo, inside the one shown here."),
        button("Try the demo", () => open("demo"), { disabled: busy }),
        failure("demo", "demo"))),
  ];
}
