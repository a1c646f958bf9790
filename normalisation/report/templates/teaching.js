// What both teaching pages need.

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("model").textContent);
const chosen = (name) => Number(document.querySelector(`[name=${name}]:checked`)?.value ?? 0);

function element(tag, textContent, className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

function shown(value, digits = 0) {
  if (Number.isNaN(value)) return "–";
  const text = value.toFixed(digits);
  return Number(text) === 0 ? (0).toFixed(digits) : text.replace("-", "−");
}

const signed = (value, digits = 0, unit = "") =>
  (Number.isFinite(value) ? `${value.toFixed(digits) > 0 ? "+" : ""}${shown(value, digits)}${unit}` : "–");

function fillTable(table, rows) {
  table.tBodies[0].replaceChildren();
  for (const [heading, ...cells] of rows) {
    table.tBodies[0].insertRow().append(
      element("th", heading), ...cells.map((text) => element("td", text, "number")));
  }
}
