// The numbers and verdicts beside the 3D view.

const L4L5 = 1;
const barWidth = (force) => `${100 * (force || 0) / model.largestForce}%`;
const ifHeld = (name, setting) => lookUp(name, setting).map((value) => (isHeld(setting) ? value : NaN));
// Each row at L4/L5: its heading, its digits, and how to find it. Some belong to one lesson.
const ROWS = [
  ["Compression (N)", 0, (setting) => ifHeld("compression_n", setting)[L4L5]],
  ["Disc pressure (MPa)", 2, (setting) => ifHeld("disc_pressure_mpa", setting)[0]],
  ["Extension moment (N·m)", 1, (setting) => lookUp("moment_nm", setting)[2]],
  ["… not from muscles", 1, (setting) => ifHeld("passive_moment_nm", setting)[0], "back"],
  ["Right bend moment (N·m)", 1, (setting) => lookUp("moment_nm", setting)[0], "hand"],
  ["Left twist moment (N·m)", 1, (setting) => lookUp("moment_nm", setting)[1], "hand"],
];

function say(id, [tone, title, text]) {
  byId(id).className = `box ${tone}`;
  byId(id).replaceChildren(element("b", title), text);
}

// The page has no likely ranges, so it speaks of the estimate and clears nothing.
function verdict() {
  if (!isHeld()) {
    return ["bad", "The muscles cannot hold this", "A stronger person might. The command below says how much stronger."];
  }
  const compression = lookUp("compression_n");
  const highest = Math.max(...compression);
  const text = `Compression is highest at ${model.joints[compression.indexOf(highest)]}. For the range that is likely in a real person, run the command below.`;
  return highest > model.nioshLimit
    ? ["caution", "The estimate is above the NIOSH limit", text]
    : ["", "The estimate is below the NIOSH limit", text];
}

function stability() {
  if (!isHeld()) return ["", "No balance, so no stability", "Lighten the load, bring it closer or brace less."];
  if (lookUp("stable")[0]) return ["good", "Stable", "The spine springs back from a nudge."];
  const bracing = now.lesson.controls.find(({ name }) => name === "cocontraction");
  const helps = bracing?.steps.some((_, cocontraction) => lookUp("stable", moved({ cocontraction }))[0]);
  const remedy = !bracing ? "A real person would brace, which adds compression."
    : helps ? "A nudge would grow. Try more bracing."
      : "No bracing on this slider is enough. Try a lighter load.";
  return ["caution", `Unstable: it would buckle ${model.buckling[lookUp("buckling_axis")[0]]}`, remedy];
}

function showL4L5() {
  const rows = ROWS.filter(([, , , lesson]) => !lesson || lesson === now.lesson.name);
  fillTable(byId("l4l5"), rows.map(([heading, digits, find], index) => {
    if (!pinned) return [heading, shown(find(now), digits)];
    const [value, before] = [find(now), find(pinned)];
    // A moment may be zero or change its sign, so it gets no percentage.
    const change = index < 2 ? signed(100 * (value / before - 1), 0, " %") : signed(value - before, digits);
    return [heading, shown(value, digits), shown(before, digits), change];
  }));
}

function showJoints() {
  const settings = pinned ? [now, pinned] : [now];
  const [compression, shear] = ["compression_n", "shear_n"].map((name) => settings.map((each) => ifHeld(name, each)));
  JOINT_ROWS.forEach((joint, index) => {
    const row = byId("forces").tBodies[0].rows[index];
    const cells = (columns) => columns.map((each, at) => element("td", shown(each[joint]), at ? "number pinned" : "number"));
    const bars = element("td", "", "bar");
    compression.forEach((each, at) => {
      const kind = at ? "pinned" : each[joint] > model.nioshLimit ? "over" : "";
      bars.appendChild(element("i", "", kind)).style.width = barWidth(each[joint]);
    });
    row.replaceChildren(row.cells[0], ...cells(compression), bars, ...cells(shear));
  });
  for (const heading of byId("forces").querySelectorAll("thead .number")) heading.colSpan = settings.length;
}

const stepOf = ({ name, steps, unit }, { at }) => steps[at[name]] + unit;

function showControls() {
  for (const { name } of model.lessons) byId(name).hidden = name !== now.lesson.name;
  byId("bodies").hidden = now.lesson.bodies.length === 1;
  for (const control of now.lesson.controls) {
    const slider = byId(`${now.lesson.name}-${control.name}`);
    if (slider) slider.previousElementSibling.value = slider.ariaValueText = stepOf(control, now);
  }
  const { "--flexion-deg": lean, "--pelvis-flexion-deg": hips } = optionsOf();
  if (hips !== undefined) byId("shares").textContent = `The hips bend ${hips}° and the spine ${lean - hips}°.`;
}

function showPin() {
  for (const each of document.querySelectorAll(".if-pinned")) each.hidden = !pinned;
  if (!pinned) return;
  const controls = pinned.lesson.controls.map((control) => `${control.label} ${stepOf(control, pinned)}`);
  byId("pinned-words").textContent = `Pinned, in grey: ${pinned.body.title}. ${controls.join(" · ")}`;
  byId("pinned-command").textContent = commandOf(pinned);
}

function show() {
  now = current();
  showControls();
  byId("who").textContent = now.body.title;
  Object.assign(byId("body-notes"), { textContent: now.body.notes, hidden: !now.body.notes });
  byId("disc").textContent = shown(now.body.discArea);
  byId("command").textContent = commandOf(now);
  say("verdict", verdict());
  say("stability", stability());
  showL4L5();
  showJoints();
  showPin();
  drawSoon();
}

function showMeasured() {
  const lesson = model.lessons.find(({ name }) => name === "measured");
  [...byId("wilke").tBodies[0].rows].forEach((row, task) => {
    const [measured, modelled, likely] = ["measured_mpa", "disc_pressure_mpa", "likely_mpa"].map((name) => lookUp(name, { lesson, at: { task } }));
    row.cells[1].textContent = shown(measured[0], 1);
    row.cells[2].append(shown(modelled[0], 2), element("small", likely.map((end) => shown(end, 2)).join(" to ")));
  });
}

byId("forces").style.setProperty("--niosh", barWidth(model.nioshLimit));
for (const id of ["lessons", "controls"]) byId(id).addEventListener("input", show);
byId("pin").onclick = () => {
  pinned = now;
  show();
};
byId("unpin").onclick = () => {
  pinned = null;
  byId("pin").focus();
  show();
};
showMeasured();
show();
startScene();
