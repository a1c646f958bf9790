// What the server last said, and the way to ask it. Edits are sent one at a time, in order.

import { dropTyping } from "./dom.js";

export const store = {
  study: null, task: {}, version: "", titles: {},
  refusals: {}, // why an action was refused, by the field or button that asked
  unread: 0, // the recordings that have yet to be checked against the tables
  notice: "", lost: false, pending: 0,
  epoch: 0, // counts the times that the rows may have moved under the page
  render() {},
};

const LOST = "spinegain has stopped. Start it again; every saved edit is kept.";

export async function ask(path, body) {
  const post = body && {
    method: "POST", body: JSON.stringify(body),
    headers: { "Content-Type": "application/json", "Study-Version": store.version },
  };
  const response = await fetch(`api/${path}`, post).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  throw Object.assign(new Error(answer?.error ?? LOST), { status: response?.status });
}

let queue = Promise.resolve();
const inTurn = (work) => (queue = queue.then(work).catch(reportError));

// Going back leaves no field. What was typed is saved now, while the page still shows its row.
let visits = 0;
addEventListener("hashchange", () => {
  if (document.activeElement?.typing) document.activeElement.blur();
  visits += 1;
});

// Resolves to whether it was done. A refusal is kept under `field`, to be shown beside it.
export function act(field, path, body = {}) {
  const { epoch } = store, page = visits;
  store.pending += 1;
  queueMicrotask(store.render);
  return inTurn(async () => {
    try {
      if (epoch !== store.epoch && path === "table") throw new Error("The rows moved before this was saved. Please do it again.");
      Object.assign(store, await ask(path, body), { refusals: {}, notice: "" });
      survey();
      return true;
    } catch (error) {
      // Its field may be gone, or show another row.
      if (page === visits && epoch === store.epoch) store.refusals = { [field]: error.message };
      else store.notice = `Your last change was not saved. ${error.message}`;
      if (error.status === 409) await reload(`${error.message} It is shown as it is; check it and try again.`);
      return false;
    } finally {
      store.pending -= 1;
      store.render();
    }
  });
}

export async function reload(notice = "") {
  const state = await ask("state");
  dropTyping(document.activeElement);
  Object.assign(store, state, { notice, epoch: store.epoch + 1 });
  survey();
}

let surveying = false;

// Has the server read on in the recordings, out of turn so that no edit waits for it.
async function survey() {
  if (surveying || !store.unread) return;
  surveying = true;
  try {
    while (store.task.state !== "running" && (await ask("survey", {})).unread);
    await inTurn(async () => {
      const state = await ask("state");
      if (state.version === store.version) Object.assign(store, { study: state.study, unread: state.unread });
      store.render();
    });
  } catch {
    store.unread = 0; // the pulse says if the server has gone, and a run will find the rest
  }
  surveying = false;
}

export function takePulse() {
  return inTurn(async () => {
    const pulse = await ask("pulse").catch(() => null), before = JSON.stringify([store.task.state, store.task.number, store.lost]);
    store.lost = !pulse && LOST;
    const changed = pulse && pulse.version !== store.version;
    const isNewStudy = ["draft", "demo"].includes(store.task.name) && store.task.state === "running";
    if (changed) await reload(isNewStudy ? "" : "The study's files were changed elsewhere. They are shown as they are.");
    else if (pulse) store.task = pulse.task;
    if (store.task.state !== "running") survey();
    const after = JSON.stringify([store.task.state, store.task.number, store.lost]);
    if (changed || before !== after || store.task.state === "running") store.render();
  });
}

// Something that is fetched again whenever its key changes. The last answer stays meanwhile.
// Only one request is under way, so that leafing through long trials does not read them all.
export function fetched() {
  const held = { key: null, path: "", data: null, error: "", loading: false };
  async function follow() {
    let key, outcome;
    do {
      key = held.key;
      outcome = await ask(held.path).then((data) => ({ data, error: "" }), (error) => ({ data: null, error: error.message }));
    } while (held.key !== null && held.key !== key);
    Object.assign(held, held.key !== null && outcome, { loading: false });
    store.render();
  }
  held.need = (path, ...more) => {
    const key = JSON.stringify([path, ...more]), wasIdle = !held.loading;
    if (key === held.key) return held;
    Object.assign(held, { key, path, loading: true });
    if (wasIdle) follow();
    return held;
  };
  return held;
}

export function route() {
  const [step, query] = location.hash.slice(1).split("?");
  return { step, params: new URLSearchParams(query) };
}

export const link = (step, params) => `#${step}${params ? `?${new URLSearchParams(params)}` : ""}`;
export const go = (step, params) => { location.hash = link(step, params); };
export const problemsOf = (file) => store.study.problems.filter((problem) => problem.file === file);

// The rows of trials.csv, each with its index, whose recording is among a failure's files.
export const rowsIn = (files = []) => [...(store.study.trials?.rows ?? []).entries()]
  .filter(([, { values }]) => values.file && files.some((file) => file.includes(values.file.replaceAll("\\", "/"))));
