// Pieces that several steps show.

import { box, button, choice, h, slot, textField, withFaults } from "./dom.js";
import { act, link, problemsOf, store } from "./store.js";

// `columns` are those of the recordings, for a field that names one.
export function settingField(key, columns) {
  const { path, value, label, empty, kind, choices } = store.study.settings[key];
  const save = (typed) => {
    // "1,000" could be one or a thousand, so it is left as text, which the study refuses.
    const isNumber = kind === "number" && /^\d+(\.\d+|,\d\d?)?$/.test(typed);
    const meant = isNumber ? Number(typed.replace(",", ".")) : /^(true|false)$/.test(typed) ? typed === "true" : typed || null;
    return act(key, "setting", { path, value: meant });
  };
  const isColumn = kind === "column" && columns, listed = isColumn ? columns.map((name) => [name, name]) : choices.length > 0 && choices;
  const control = listed
    ? choice(value, [["", empty], ...listed], save, { "aria-label": label, other: isColumn && "Name of the column" })
    : textField(value === "?" ? "" : value, save, { "aria-label": label, placeholder: value === "?" ? "" : empty });
  const faults = problemsOf("study.toml").filter((each) => each.key === key).map((each) => each.message);
  return h("label.field", { "data-key": key, "data-field": key }, h("span", {}, label), withFaults(control, [store.refusals[key], ...faults]));
}

// The step on which a problem is mended.
export const stepOf = ({ file, key }) => (file === "study.toml" ? store.study.settings[key]?.step ?? "channels" : "trials");

export function problemLink(problem) {
  const { file, row, key } = problem;
  return link(stepOf(problem), file === "study.toml" ? { field: key } : { table: file.replace(".csv", ""), row: row ?? "", column: key });
}

export const textLink = (file) => h("a", { href: link("text", { file }) }, `Edit ${file} as text`);

// Faults that have no field of their own.
export function looseFaults(file, problems) {
  const line = ({ key, message }) => h("p.message", {}, key ? `${key}: ${message}` : message);
  return slot(problems.length > 0 && box("bad", h("strong", {}, `${file} needs mending.`), problems.map(line), textLink(file)));
}

export function bodyCaution() {
  const codes = store.study.without_body, who = codes.length > 4 ? `${codes.length} people` : codes.join(", ");
  return codes.length > 0 && box("caution", h("a", { href: link("trials", { table: "subjects" }) }, "Sex, age, height or mass"),
    ` is not given for ${who}. Gains can still be fitted, but on a standard trunk in place of their own.`);
}

// Settings that were drafted before the trials and muscles were known, each with its remedy.
export const doubts = () => store.study.doubts.map(({ message, label, path, value }) =>
  box("caution", message, " ", button(label, () => act("doubt", "setting", { path, value })), store.refusals.doubt && h("p.fault", {}, store.refusals.doubt)));

export function trialName({ values, left_out }) {
  const parts = [values.subject, values.session, values.role, values.task].filter((part) => part && part !== "?");
  const file = [values.file, values.sheet].filter(Boolean).join(", ");
  return `${left_out ? "(left out) " : ""}${parts.join(" · ")}${parts.length ? " — " : ""}${file}`;
}

export const trialOptions = () => store.study.trials.rows.map((row, at) => [String(at), trialName(row)]);

export function command(text) {
  const copy = async ({ target }) => {
    await navigator.clipboard.writeText(text);
    target.textContent = "Copied";
  };
  return h("div.command", {}, h("code", {}, text), button("Copy", copy, { "aria-label": "Copy the command" }));
}
