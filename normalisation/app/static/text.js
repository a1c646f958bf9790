// A study file as plain text, for settings that have no field and for a file that does not parse.

import { box, button, h, slot } from "./dom.js";
import { act, fetched, go, link, problemsOf, route, store } from "./store.js";

const source = fetched();
// What was typed and is not yet saved. It keeps the text that it began from, so that it
// overwrites no edit made elsewhere.
const drafts = new Map();
let open = null;

const keyOf = (file) => `${store.study.folder}/${file}`;
const isTyped = () => drafts.has(open?.key);

async function save({ key, file }) {
  const draft = drafts.get(key), { text, was } = draft;
  draft.refused = !(await act("text", `text/${file}`, { text, was }));
  if (!draft.refused) {
    store.epoch += 1;
    if (open?.key === key) source.data = { text };
    if (draft.text === text) drafts.delete(key);
    else draft.was = text;
  }
  store.render();
  return !draft.refused;
}

// Leaving saves, as it does in every other field.
addEventListener("hashchange", () => {
  if (isTyped()) save(open);
  open = source.key = source.data = null;
});
addEventListener("beforeunload", (event) => drafts.size && event.preventDefault());

// What the header says in place of "Saved", if anything.
export function unsavedText() {
  const [key, draft] = [...drafts].find(([own, { file }]) => own === keyOf(file)) ?? [];
  return draft && (key === open?.key ? "Not saved yet" : h("a", { href: link("text", { file: draft.file }) }, `${draft.file} is not saved`));
}

export function textStep() {
  const file = route().params.get("file") ?? "study.toml", key = keyOf(file), draft = drafts.get(key);
  open = { key, file };
  source.need(`text/${encodeURIComponent(file)}`, store.version);
  const isOvertaken = draft?.refused && source.data && source.data.text !== draft.was;
  const back = () => (file === "study.toml" ? go("channels") : go("trials", { table: file.replace(".csv", "") }));
  const finish = async () => {
    if (isOvertaken) draft.was = source.data.text;
    if (isTyped() && !(await save(open))) return;
    if (!problemsOf(file).some((each) => each.row === null && !each.key)) back();
  };
  const type = ({ target }) => {
    const own = drafts.get(key) ?? { file, was: source.data.text };
    drafts.set(key, Object.assign(own, { text: target.value }));
    store.render();
  };
  const refusal = isOvertaken ? `${file} was changed elsewhere while you typed. Save yours in its place, or cancel to keep the other.` : store.refusals.text;
  const faults = [source.error, refusal, ...problemsOf(file).filter((each) => each.row === null).map((each) => [each.key, each.message].filter(Boolean).join(": "))].filter(Boolean);
  return [
    h("h1", {}, file),
    slot(faults.length > 0 && box("bad", faults.map((fault) => h("p.message", {}, fault)))),
    slot(source.data && h("textarea", { rows: 20, spellcheck: "false", "aria-label": file, "data-key": key, value: draft?.text ?? source.data.text, oninput: type })),
    h("div.toolbar", {},
      button(isOvertaken ? "Save mine in its place" : "Save", finish, { class: "primary", disabled: !source.data }),
      button("Cancel", () => { drafts.delete(key); back(); })),
  ];
}
