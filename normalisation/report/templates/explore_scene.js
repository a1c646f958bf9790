// The 3D view. The model's axes are forward, up and right; plotly's are forward, left and up.

const RIBCAGE = 6;
const EYES = {
  Angled: { x: -0.36, y: -0.92, z: 0.12 },
  Side: { x: 0, y: -1, z: 0 },
  Back: { x: -0.98, y: 0, z: 0.2 },
  Front: { x: 1, y: 0, z: 0.05 },
};
const CAMERA_DISTANCE = 0.86;
const BOX_ROOM = 0.15;
const LIGHT = {
  lighting: { ambient: 0.62, diffuse: 0.55, specular: 0.12, roughness: 0.6, fresnel: 0.1,
    vertexNormalsEpsilon: 0, faceNormalsEpsilon: 0 },
  lightposition: { x: 0, y: 1e4, z: -3e4 },
};

const scene = byId("view");

// Gives the function that carries an upright point with its segment into a setting's posture.
function placer(setting) {
  const matrix = lookUp("placement", setting);
  return ([x, y, z], segment) => [0, 1, 2].map((axis) => {
    const row = 4 * (3 * segment + axis);
    return matrix[row] * x + matrix[row + 1] * y + matrix[row + 2] * z + matrix[row + 3];
  });
}

const posed = (mesh, place) => Array.from(mesh.segment, (segment, index) =>
  place(mesh.vertices.subarray(3 * index, 3 * index + 3), segment));

const coordinates = (points) => ({
  x: points.map((point) => point[0]),
  y: points.map((point) => -point[2]),
  z: points.map((point) => point[1]),
});

function meshTrace(points, faces, look) {
  const [i, j, k] = [0, 1, 2].map((corner) => faces.filter((_, index) => index % 3 === corner));
  return { type: "mesh3d", ...coordinates(points), i, j, k, hoverinfo: "skip", ...LIGHT, ...look };
}

function isShown({ muscle, abdominal, side }) {
  const choice = byId("shown");
  return [side === "left", true, !abdominal][choice.selectedIndex] ?? muscle === choice.value;
}

function fascicleTrace(place) {
  const { tubes, fascicles } = now.body;
  const visible = fascicles.map(isShown);
  const faces = tubes.faces.filter((vertex) => visible[tubes.part[vertex]]);
  const stress = lookUp("stress_n_cm2");
  const colours = isHeld() ? model.stressColours : ["#8a94a0", "#8a94a0"];
  return meshTrace(posed(tubes, place), faces, {
    visible: faces.length > 0,
    // The square root spreads out the low stresses at which most fascicles work.
    intensity: Array.from(tubes.part, (part) => Math.sqrt(stress[part] / now.body.maxStress)),
    cmin: 0,
    cmax: 1,
    colorscale: colours.map((colour, index) => [index / (colours.length - 1), colour]),
    showscale: false,
    hoverinfo: "none",
  });
}

// The arms that hold, and what they hold. Where both hang, the load is drawn as a bag in each.
function loadTraces(place) {
  const { "--hand": hand, "--hand-load-kg": massKg, "--reach-m": reach } = optionsOf();
  const [[forward, up, right], middle] = [now.body.shoulder, lookUp("hands")];
  const shoulders = ({ left: [-right], right: [right] }[hand] ?? [right, -right]).map((side) => place([forward, up, side], RIBCAGE));
  const isShared = reach === undefined && shoulders.length === 2;
  const hands = shoulders.map((own, arm) => middle.map((at, axis) => (isShared ? at + (own[axis] - shoulders[1 - arm][axis]) / 2 : at)));
  const line = { color: "#6f7c8a", width: 7 };
  return [
    ...shoulders.map((own, arm) => ({ type: "scatter3d", mode: "lines", ...coordinates([own, hands[arm]]), line, hoverinfo: "skip" })),
    ...(isShared ? hands.map((each) => boxTrace(each, massKg / 2)) : [boxTrace(middle, massKg)]),
  ];
}

function boxTrace(hands, massKg) {
  const half = 0.022 * Math.cbrt(massKg);
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
    hands.map((middle, axis) => middle + ((bits >> axis) & 1 ? half : -half)));
  const faces = [0, 2, 1, 1, 2, 3, 4, 5, 6, 5, 7, 6, 0, 1, 4, 1, 5, 4,
    2, 6, 3, 3, 6, 7, 0, 4, 2, 2, 4, 6, 1, 3, 5, 3, 7, 5];
  return meshTrace(corners, faces, { color: "#4f6d8a", flatshading: true, visible: massKg > 0 });
}

// The view is centred on the postures with all their hands' places, so no load moves it.
function room(bonePoints) {
  const hands = (pinned ? [now, pinned] : [now]).flatMap((setting) => {
    const { name, steps = [0] } = setting.lesson.controls.find((each) => ["reach_m", "hand"].includes(each.name)) ?? {};
    return steps.map((_, position) => lookUp("hands", moved({ [name]: position }, setting)));
  });
  const points = coordinates([...bonePoints, ...hands]);
  const extent = (values) => Math.max(...values) - Math.min(...values);
  const half = 0.95 * Math.max(extent(points.z), (extent(points.x) + BOX_ROOM) * scene.clientHeight / scene.clientWidth);
  return Object.fromEntries(Object.entries(points).map(([axis, values]) => {
    const middle = (Math.min(...values) + Math.max(...values)) / 2 - (axis === "z" ? 0.01 : 0);
    return [`${axis}axis`, { visible: false, showspikes: false, range: [middle - half, middle + half] }];
  }));
}

function cameraAt(view) {
  const eye = Object.entries(EYES[view]).map(([axis, value]) => [axis, CAMERA_DISTANCE * value]);
  return { eye: Object.fromEntries(eye), center: { x: 0, y: 0, z: 0 }, up: { x: 0, y: 0, z: 1 } };
}

function drawScene() {
  const [place, { bones }] = [placer(now), now.body];
  const bonePoints = posed(bones, place);
  const ghost = pinned ? posed(pinned.body.bones, placer(pinned)) : [];
  const traces = [
    meshTrace(bonePoints, bones.faces, { color: model.boneColour }),
    fascicleTrace(place),
    ...loadTraces(place),
  ];
  // On top of the same bones, a ghost would only speckle them.
  if (pinned && `${lookUp("placement", pinned)}` !== `${lookUp("placement")}`) {
    traces.push(meshTrace(ghost, pinned.body.bones.faces, { color: "#56616d", opacity: 0.18 }));
  }
  for (const mark of byId("legend").querySelectorAll("span")) mark.textContent = Number((mark.dataset.share * now.body.maxStress).toFixed(1));
  // Plotly's public layout misses the last turn of the wheel, so ask the live camera.
  const camera = scene._fullLayout?.scene._scene?.getCamera() ?? cameraAt("Angled");
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    showlegend: false,
    scene: { ...room([...bonePoints, ...ghost]), camera, aspectmode: "cube", dragmode: "turntable" },
  };
  return Plotly.react(scene, traces, layout, { displayModeBar: false, responsive: true });
}

// Drawing is slower than the numbers, so it waits until they are on screen and skips passed steps.
let drawing;
function drawSoon() {
  scene.ariaBusy = "true";
  byId("tip").hidden = true;
  clearTimeout(drawing);
  drawing = setTimeout(() => drawScene().then(() => { scene.ariaBusy = "false"; }), 20);
}

function describeFascicle(index) {
  const { name, muscle, side, area } = now.body.fascicles[index];
  const arms = lookUp("moment_arm_m").slice(18 * index, 18 * index + 18);
  const rows = JOINT_ROWS
    .map((joint) => [joint, AXIS_COLUMNS.map((axis) => 1000 * arms[3 * joint + axis])])
    .filter(([, values]) => values.some(Boolean))
    .map(([joint, values]) => [model.joints[joint], ...values.map((value) => shown(value, 1))]);
  const stress = isHeld() ? `, stress ${shown(lookUp("stress_n_cm2")[index], 1)} N/cm²` : "";
  const table = element("table", "");
  table.createTBody();
  fillTable(table, [["Moment arm (mm)", "Extension", "Right bend", "Left twist"], ...rows]);
  return [
    element("b", `${muscle}, ${side}`),
    element("div", `${name}: area ${shown(area, 2)} cm²${stress}`),
    rows.length ? table : element("div", "It crosses no lumbar joint."),
  ];
}

function followPointer() {
  const tip = byId("tip");
  let pointer = [0, 0];
  const moveTip = () => {
    const stage = scene.getBoundingClientRect();
    const [x, y] = [pointer[0] - stage.left, pointer[1] - stage.top];
    const fitsBelow = y + 20 + tip.offsetHeight < stage.height;
    tip.style.left = `${Math.max(4, Math.min(x + 16, stage.width - tip.offsetWidth - 4))}px`;
    tip.style.top = `${fitsBelow ? y + 16 : y - 16 - tip.offsetHeight}px`;
  };
  for (const event of ["pointermove", "pointerdown"]) {
    scene.addEventListener(event, ({ clientX, clientY }) => {
      pointer = [clientX, clientY];
      moveTip();
    });
  }
  scene.on("plotly_hover", ({ points: [point] }) => {
    tip.replaceChildren(...describeFascicle(now.body.tubes.part[point.pointNumber]));
    // Plotly goes on reporting its last pick after the pointer has left.
    tip.hidden = !scene.matches(":hover");
    moveTip();
  });
  scene.on("plotly_unhover", () => { tip.hidden = true; });
  scene.addEventListener("mouseleave", () => { tip.hidden = true; });
}

// The arrow keys go through the fascicles on show, from the most stressed down.
function followKeys() {
  const tip = byId("tip");
  let rank = 0;
  scene.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    const [{ fascicles }, stress] = [now.body, lookUp("stress_n_cm2")];
    const order = [...fascicles.keys()].filter((index) => isShown(fascicles[index])).sort((a, b) => stress[b] - stress[a]);
    if (!step || !order.length) return;
    event.preventDefault();
    rank = tip.hidden ? 0 : (rank + step + order.length) % order.length;
    tip.replaceChildren(...describeFascicle(order[rank]));
    Object.assign(tip.style, { left: "0.6rem", top: "3rem" });
    tip.hidden = false;
  };
  scene.onblur = () => { tip.hidden = true; };
}

async function startScene() {
  await drawScene();
  followPointer();
  followKeys();
  const lookFrom = (view) => Plotly.relayout(scene, { "scene.camera": cameraAt(view) });
  for (const button of byId("cameras").children) button.onclick = () => lookFrom(button.textContent);
  // A one-sided load shows only from behind, with both sides' muscles.
  byId("lessons").addEventListener("change", () => {
    const isOneSided = now.lesson.name === "hand";
    byId("shown").selectedIndex = Number(isOneSided);
    lookFrom(isOneSided ? "Back" : "Angled");
  });
  byId("shown").addEventListener("input", drawSoon);
}
