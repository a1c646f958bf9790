// Findings with their links and buttons, which the server makes from each one's record.

import { button, h, mark } from "./dom.js";
import { act, link, route, store } from "./store.js";

const MOST_PLACES = 3;

const anchor = ({ label, step, params }) => h("a", { href: link(step, params) }, label);

// `held` is the answer that they came in. Rows are counted as they were then, so a button waits
// for a newer answer, and is refused if the study has changed meanwhile.
export function actionRow(actions, held, afterwards) {
  const field = (action) => `mend ${JSON.stringify(action.body)}`;
  const mend = async (action) => {
    if (await act(field(action), action.route, action.body, held.data.version) && action.body.leave_out) store.epoch += 1;
    store.render();
  };
  const control = (action) => {
    if (!action.route) return anchor(action);
    if (action.done) return h("span.done", {}, mark("good"), ` Done: ${action.label}`);
    return button(action.label, () => mend(action), { disabled: held.data.version !== store.version || store.pending > 0 });
  };
  return actions.length > 0 && [
    h("div.actions", {}, actions.map(control), actions.some((each) => each.done) && afterwards?.()),
    actions.map((each) => each.route && store.refusals[field(each)] && h("p.fault", {}, store.refusals[field(each)]))];
}

export function findingItem({ level, title, message, places, actions }, held, afterwards) {
  const place = (each) => h("li", {}, anchor(each), each.message && ` ${each.message}`);
  const [first, rest] = [places.slice(0, MOST_PLACES), places.slice(MOST_PLACES)];
  return h("li", {},
    title && h("p", {}, mark(level), " ", h("strong", {}, title)),
    message && h("p.message", {}, message),
    places.length > 0 && h("ul.places", { class: places.every((each) => !each.message) && "inline" }, first.map(place),
      rest.length > 0 && h("li", {}, h("details", {}, h("summary", {}, `${rest.length} more`), h("ul.places", {}, rest.map(place))))),
    actionRow(actions, held, afterwards));
}

export const findingList = (findings, held, afterwards) =>
  findings.length > 0 && h("ul.findings.mendable", {}, findings.map((each) => findingItem(each, held, afterwards)));

let shown = "";

// Goes to the field that the address names, as soon as it is on the page.
export function showField() {
  const { params } = route(), name = params.get("field") ?? (params.has("column") && `${params.get("row") || 0} ${params.get("column")}`);
  if (!name) shown = "";
  const node = name && shown !== location.hash && document.querySelector(`[data-field="${CSS.escape(name)}"]`);
  if (!node) return;
  shown = location.hash;
  node.closest("details")?.setAttribute("open", "");
  node.scrollIntoView({ block: "center", inline: "center" });
  node.querySelector("select, input[type=text]")?.focus({ preventScroll: true });
  node.animate({ backgroundColor: ["#ffe28a", "#ffe28a", "transparent"] }, 3000);
}
