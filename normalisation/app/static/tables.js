// Step 3: the tables of trials and people.

import { box, button, choice, dropTyping, h, mark, plural, slot, textField, withFaults } from "./dom.js";
import { bodyCaution, looseFaults, textLink } from "./parts.js";
import { act, fetched, link, problemsOf, route, store } from "./store.js";

const PAGE = 50;
const ROLES = {
  calibration: "a held weight or an effort with a measured force, to fit the gains", task: "what you study",
  mvc: "a maximal contraction", maximum: "the maximal force in one direction",
  reference: "a held pose or sub-maximal effort", rest: "relaxed muscles and no force",
  "m-wave": "maximal electrical stimulation",
};
const BODY = ["sex", "age_years", "height_m", "mass_kg", "harness_height_m"];
const HELD = ["load_kg", "flexion_deg", "reach_m", "sideways_m", "hand"];
const files = fetched();
let view = {};

const tableName = () => (route().params.get("table") === "subjects" ? "subjects" : "trials");
const edit = (field, change) => act(field, "table", { table: view.name, ...change });
const pairs = (values) => values.map((value) => [value, value.replaceAll("_", " ")]);
const heading = ([column, typed]) => store.study.headings[column] ?? typed;

function usedValues(column) {
  const rows = [...store.study[view.name].rows, ...(column === "subject" ? store.study.subjects?.rows ?? [] : [])];
  return [...new Set(rows.map((row) => row.values[column]))].filter((value) => value && value !== "?");
}

// A list where the values are known, and else a text field.
function control(column, value, save, props, isRamp) {
  const { choices } = store.study;
  if (column === "task" && isRamp) {
    return choice(value, pairs(choices.direction), save, { ...props, other: "Name of the task" });
  }
  if (choices[column]) {
    return choice(value, [...(column === "role" ? [] : [["", props.placeholder || "Not given"]]), ...pairs(choices[column])], save, props);
  }
  return textField(value === "?" ? "" : value, save, props);
}

// Cells copied from a spreadsheet fill the table from this one on, down the rows that are shown.
async function paste(event, index, column, shown) {
  const text = event.clipboardData.getData("text");
  if (!/[\t\n]/.test(text.replace(/\r?\n$/, ""))) return;
  event.preventDefault();
  const { name } = view, before = store.study[name].rows.length, columns = store.study[name].columns.map(([each]) => each);
  dropTyping(event.target);
  const place = { rows: shown.slice(shown.indexOf(index)), columns: columns.slice(columns.indexOf(column)) };
  if (!(await edit(`${index} ${column}`, { paste: { text, ...place } }))) return;
  const added = store.study[name].rows.slice(before).map(({ values }) => (name === "trials" ? values.file : values.subject));
  if (!added.length) return;
  const who = added.length > 4 ? `${added.length} rows` : added.join(", ");
  store.notice = `Pasted rows go to the same ${name === "trials" ? "recording" : "person"}. ${who} ${added.length > 1 ? "were" : "was"} added at the end.`;
  store.render();
}

function tableRow(index, faults, shown) {
  const table = store.study[view.name], { values, left_out, excluded } = table.rows[index], isTrial = view.name === "trials";
  const name = (isTrial ? values.file : values.subject) || `row ${index + 1}`;
  const tick = ({ target, shiftKey }) => {
    const [from, to] = [shiftKey && shown.includes(view.last) ? view.last : index, index].map((at) => shown.indexOf(at)).sort((a, b) => a - b);
    shown.slice(from, to + 1).forEach((at) => view.ticked[target.checked ? "add" : "delete"](at));
    view.last = index;
    store.render();
  };
  const cell = ([column, typed]) => {
    const field = `${index} ${column}`, value = values[column] ?? "", other = table.stand_ins[column];
    const props = {
      "aria-label": `${heading([column, typed])} of ${name}`, disabled: left_out, title: value.length > 20 && value,
      style: /file$/.test(column) && `min-width:${Math.min(0.85 * value.length + 3, 56)}ch`, // names differ at their end
      placeholder: values[other] ? `As under ${Object.fromEntries(table.columns)[other]}` : !isTrial && BODY.includes(table.fields[column] ?? column) && "Not given",
      onpaste: (event) => paste(event, index, column, shown),
    };
    const save = (text) => edit(field, { cells: [[index, column, text]] });
    // A fault of the whole row stands in its first column, which is always in view.
    const messages = [...(column === table.columns[0][0] ? whole : []), ...faults.filter((each) => each.key === column)].map((each) => each.message);
    return h("td", { "data-field": `${index} ${table.fields[column] ?? column}`, class: /file$/.test(column) ? "file" : /^repetition$|_(s|m|kg|years|n|deg)$/.test(column) && !/[a-z]{5}/i.test(value) && "short" },
      withFaults(control(column, value, save, props, values.role?.toLowerCase() === "calibration" && store.study.is_trunk && !HELD.some((key) => values[key])), [store.refusals[field], ...messages]));
  };
  const whole = faults.filter((each) => !table.columns.some(([column]) => column === each.key));
  return h("tr", { class: left_out || excluded ? "unused" : view.ticked.has(index) && "ticked", "data-key": `${index} ${store.epoch}` },
    h("td", {}, h("input", { type: "checkbox", checked: view.ticked.has(index), onclick: tick, "aria-label": `Select ${name}` })),
    table.columns.map(cell),
    h("td.end", {}, isTrial && h("a", { href: link("look", { row: index }), "aria-label": `Look at ${name}` }, "Look"),
      left_out ? " (left out)" : excluded && " (excluded)"));
}

function newPerson(codes) {
  for (let number = 1; ; number++) {
    const code = `P${String(number).padStart(2, "0")}`;
    if (!codes.some((each) => each.toUpperCase() === code)) return [code, `A new person, ${code}`];
  }
}

function bulkBar(rows) {
  const table = store.study[view.name], isTrial = view.name === "trials", disabled = !rows.length;
  const column = view.column, props = { "aria-label": "Value for the selected rows" };
  const keep = (value) => { view.value = value; store.render(); };
  const listed = isTrial && ["subject", "task"].includes(column)
    && [...new Set([...(column === "task" ? store.study.choices.direction : []), ...usedValues(column)])];
  const options = listed && (column === "task" ? pairs(listed) : [...listed.map((code) => [code, code]), newPerson(listed)]);
  const restructure = (action) => async () => {
    if (await edit("bulk", { [action]: rows })) store.epoch += 1;
    store.render();
  };
  const fill = () => edit("bulk", { cells: rows.map((at) => [at, column, view.value]) });
  const anyLeftOut = rows.some((at) => table.rows[at].left_out);
  return h("div.toolbar.bulk", { role: "group", "aria-label": "Change the selected rows" },
    h("strong", {}, `${rows.length} selected`), "Set",
    choice(column, table.columns.map((each) => [each[0], heading(each)]), (name) => { view.column = name; keep(""); }, { "aria-label": "Column to set" }),
    "to", listed ? choice(view.value, options, keep, { ...props, other: "The new value" }) : control(column, view.value, keep, props),
    button("Apply", fill, { disabled }), h("span.gap"),
    isTrial && button(anyLeftOut ? "Put back" : "Leave out", restructure(anyLeftOut ? "put_back" : "leave_out"), { disabled }),
    isTrial && button("Duplicate", restructure("duplicate"), { disabled }),
    button("Remove rows", restructure("remove"), { disabled }));
}

// Arrow keys change a closed list at every step, so choosing alone adds nothing.
function adder(what, options, add, props = {}) {
  const value = view[what] ?? "", keep = (chosen) => { view[what] = chosen; store.render(); };
  return [
    choice(value, [["", `Add a ${what}…`], ...options], keep, { "aria-label": `Choose a ${what} to add`, ...props }),
    slot(value && button("Add", async () => { await add(value); keep(""); }, { "aria-label": `Add the ${what}` })),
  ];
}

function additions() {
  const table = store.study[view.name], isTrial = view.name === "trials";
  const add = (rows) => edit("add", { add_rows: rows });
  const named = new Set(table.rows.flatMap((row) => Object.values(row.values).map((value) => value.replaceAll("\\", "/").toLowerCase())));
  const unlisted = isTrial ? (files.need("files", store.epoch, store.study.folder).data?.files ?? []).filter((file) => !named.has(file.toLowerCase())) : [];
  const addFiles = (file) => add((file === "*" ? unlisted : [file]).map((each) => ({ subject: "?", role: "?", file: each })));
  const addPerson = () => {
    const subject = prompt("The person's code")?.trim();
    if (subject) add([{ subject }]);
  };
  return [
    isTrial
      ? unlisted.length > 0 && adder("recording", [["*", `All ${unlisted.length} files not listed`], ...unlisted.map((file) => [file, file])], addFiles)
      : button("Add a person", addPerson),
    isTrial && !table.columns.some(([column]) => column === "reach_m") && button("Add columns for held weights", async () => {
      for (const column of HELD.filter((key) => table.more_columns.includes(key))) await edit("add", { add_column: column });
    }),
    adder("further column", table.more_columns.map((column) => [column, heading([column, column])]),
      (column) => edit("add", { add_column: column }), { other: "Name of your own column" }),
  ];
}

function editor(table, problems) {
  const byRow = new Map();
  problems.forEach((each) => byRow.set(each.row, [...(byRow.get(each.row) ?? []), each]));
  const words = view.search.toLowerCase().split(/\s+/);
  const matches = (at) => words.every((word) => Object.values(table.rows[at].values).join(" ").toLowerCase().includes(word));
  const shown = [...table.rows.keys()].filter((at) => matches(at) && (!view.faulty || view.faulty.has(at)));
  const ticked = shown.filter((at) => view.ticked.has(at)), pages = Math.ceil(shown.length / PAGE);
  const change = (changes) => { Object.assign(view, changes); store.render(); };
  view.page = Math.max(0, Math.min(view.page, pages - 1));
  return h("section.card", {},
    h("div.toolbar", {},
      h("input", { type: "search", value: view.search, placeholder: "Find rows", "aria-label": "Find rows", oninput: ({ target }) => change({ search: target.value, page: 0 }) }),
      // The rows stay while they are being mended.
      h("label.inline", {}, h("input", { type: "checkbox", checked: !!view.faulty, onchange: ({ target }) => change({ faulty: target.checked && new Set(byRow.keys()) }) }), "Only rows to mend"),
      h("span.gap"), additions()),
    bulkBar(ticked),
    slot(["bulk", "add"].map((field) => store.refusals[field] && box("bad", store.refusals[field]))),
    h("div.scroll", {}, h("table.sheet", {},
      h("thead", {}, h("tr", {},
        h("th", {}, h("input", { type: "checkbox", "aria-label": "Select all rows", checked: shown.length > 0 && ticked.length === shown.length, onchange: ({ target }) => change({ ticked: new Set(target.checked ? shown : []) }) })),
        table.columns.map((each) => h("th", { scope: "col", title: each[1] }, heading(each))), h("td"))),
      h("tbody", {}, shown.slice(view.page * PAGE, (view.page + 1) * PAGE).map((at) => tableRow(at, byRow.get(at) ?? [], shown))))),
    h("div.toolbar.small", {}, `${shown.length} of ${plural(table.rows.length, "row")}`,
      pages > 1 && [
        button("Previous", () => change({ page: view.page - 1 }), { disabled: !view.page }), `Page ${view.page + 1} of ${pages}`,
        button("Next", () => change({ page: view.page + 1 }), { disabled: view.page === pages - 1 })],
      h("span.gap"), "You can paste from a spreadsheet. With its header, the rows and columns may be in any order.", h("span.gap"), textLink(`${view.name}.csv`)));
}

function help() {
  const { study } = store;
  if (view.name === "trials") {
    return h("details", {}, h("summary", {}, "What do the roles mean?"),
      h("ul", {}, Object.entries(ROLES).map(([role, meaning]) => h("li", {}, h("strong", {}, role), `: ${meaning}.`))),
      h("p", {}, "With a cable, the task is the direction of the effort, not of the cable."),
      h("p", {}, "With a held weight, give its mass (0 for empty hands), the trunk's lean (negative is backwards), and the hands' reach from the L5/S1 disc, or “hanging”. For a lift, name the inclinometer's column as the lean."));
  }
  return bodyCaution();
}

// A link may name a cell, whose column is then shown even if the file has none yet.
function turnToLinkedCell(table) {
  const { params } = route(), column = params.get("column");
  if (table?.more_columns.includes(column)) {
    table.columns.push([column, column]);
    table.more_columns = table.more_columns.filter((each) => each !== column);
  }
  if (view.linked === location.hash) return;
  view.linked = location.hash;
  if (column) Object.assign(view, { search: "", faulty: null, page: Math.floor(Number(params.get("row")) / PAGE) });
}

export function tablesStep() {
  const name = tableName(), { study } = store, key = `${name} ${study.folder}`;
  const problems = problemsOf(`${name}.csv`);
  if (view.key !== key) {
    const lacking = problems.find((each) => each.row !== null && ["subject", "session"].includes(each.key));
    view = { key, name, search: "", page: 0, value: "", column: name === "trials" ? lacking?.key ?? "role" : "group" };
  }
  if (view.epoch !== store.epoch) Object.assign(view, { epoch: store.epoch, ticked: new Set(), faulty: null });
  turnToLinkedCell(study[name]);
  const tab = (table, title) => {
    const count = problemsOf(`${table}.csv`).length;
    return h("a", { href: link("trials", { table }), "aria-current": table === name && "page" },
      `${title} (${study[table]?.rows.length ?? 0})`, count > 0 && h("span.count", {}, `${count} to mend`));
  };
  return [
    h("div.toolbar", {}, h("h1", {}, name === "trials" ? "What is each recording?" : "Who took part?"), h("span.gap"),
      h("nav.tabs", { "aria-label": "Tables" }, tab("trials", "Trials"), tab("subjects", "People"))),
    looseFaults(`${name}.csv`, problems.filter((each) => each.row === null)),
    slot(help()),
    h("div", { "data-key": name }, study[name] && editor(study[name], problems.filter((each) => each.row !== null))),
    slot(study.notes.filter((note) => !note.startsWith(name === "trials" ? "subjects.csv" : "trials.csv")).map((note) => h("p.small", {}, `Note: ${note}`))),
  ];
}
