// The three steps: gains by hand and by the solver, the two sides, and the truth.

const FIRST_GAIN = 50;
const HINT_FACTORS = [1.1, 1.3, 2].flatMap((factor) => [factor, 1 / factor]);
const sliders = model.names.map((_, channel) => byId(`gain-${channel}`));

const person = () => model.people[chosen("person")];
const costsOf = (gains) => person().terms.map(({ matrix, target }) =>
  sum(matrix.map((row, entry) => (dot(row, gains) - target[entry]) ** 2)));
const costOf = (gains) => sum(costsOf(gains));

// Each person's gains now, the cost after each move, and the gains that the solver took over from.
const attempts = [];
function attempt() {
  const gains = sliders.map(() => FIRST_GAIN);
  return attempts[chosen("person")] ??= { gains, history: [costOf(gains)], byHand: null };
}
const ownGains = () => attempt().byHand ?? attempt().gains;
let touched = model.back[1][0];

function showFit(advice = "") {
  const { gains, history, byHand } = attempt();
  sliders.forEach((slider, channel) => {
    slider.value = Math.log10(gains[channel]);
    slider.nextElementSibling.value = slider.ariaValueText = shown(gains[channel], 1);
  });
  const [missed, unusual] = costsOf(gains).map((cost) => shown(cost, 1));
  byId("cost").value = shown(costOf(gains), 1);
  fillTable(byId("costs"), [["Missed moments", missed], ["Unusual stresses", unusual]]);
  byId("advice").textContent = advice;
  byId("touched").textContent = model.names[touched];
  plotMoments(person().ramps, gains, touched);
  plotHistory(history, byHand && costOf(person().solved));
}

function hint() {
  const { gains } = attempt();
  const moves = sliders.flatMap((slider, channel) => HINT_FACTORS
    .map((factor) => ({ channel, factor, gain: factor * gains[channel] }))
    .filter(({ gain }) => gain > 10 ** slider.min && gain < 10 ** slider.max)
    .map((move) => ({ ...move, cost: costOf(gains.with(channel, move.gain)) })));
  const { channel, factor, cost } = moves.reduce((best, move) => (move.cost < best.cost ? move : best));
  if (cost > costOf(gains) - 0.1) return showFit("No single slider helps much now. The solver moves all ten together.");
  touched = channel;
  sliders[channel].focus();
  showFit(`${factor > 1 ? "Raise" : "Lower"} the gain of the ${model.names[channel]}. The arrow keys now move it.`);
}

function solve() {
  const now = attempt();
  now.byHand ??= now.gains;
  now.gains = [...person().solved];
  now.history.push(costOf(now.gains));
  showFit(`By hand you reached ${shown(costOf(now.byHand), 1)}. No gains cost less than the solver's: move one to check. Then go to step 2.`);
}

// What turns millivolts into each reading, in the order of the tables' rows.
const readings = () => ({
  "As recorded": sliders.map(() => 1),
  MVC: person().mvc,
  "GAIN, your gains": ownGains(),
  "GAIN, the solver's gains": person().solved,
});
const sidesOf = (factors) => model.back.map((pair) => pair.map((channel) => factors[channel] * person().meanEmg[channel]));
const ratio = ([left, right]) => shown(left / right, 2);

function showSides() {
  Object.values(readings()).forEach((factors, index) => {
    const [row, pairs] = [byId("sides").tBodies[0].rows[index], sidesOf(factors)];
    row.replaceChildren(row.cells[0]);
    pairs.forEach((pair, muscle) => {
      const cell = row.insertCell().appendChild(element("div", "", "pair"));
      pair.forEach((value, side) => {
        const bar = element("i", "");
        bar.style.width = `${100 * value / Math.max(...pair)}%`;
        cell.append(element("span", ["Left", "Right"][side]), bar, element("span", shown(value, index ? 1 : 3), "number"));
      });
      cell.append(element("b", ratio(pair)));
      if (factors === person().solved) cell.append(element("span", person().sides[muscle], "small"));
    });
  });
}

function showTruth() {
  const { solved, low, high, true: truth } = person();
  const holds = truth.map((gain, channel) => low[channel] <= gain && gain <= high[channel]);
  const meanError = (gains) => shown(100 * sum(gains.map((gain, channel) => Math.abs(gain / truth[channel] - 1))) / gains.length);
  const inSliderOrder = [...byId("gains").querySelectorAll("input")].map((slider) => sliders.indexOf(slider));
  byId("weakness").textContent = person().truth;
  fillTable(byId("true-gains"), inSliderOrder.map((channel) => [
    model.names[channel],
    shown(ownGains()[channel], 1),
    shown(solved[channel], 1),
    `${holds[channel] ? "" : "misses: "}${shown(low[channel], 1)} to ${shown(high[channel], 1)}`,
    shown(truth[channel], 1),
    signed(100 * (solved[channel] / truth[channel] - 1), 0, " %"),
  ]));
  fillTable(byId("true-sides"), Object.entries({ ...readings(), "True gains": truth })
    .map(([name, factors]) => [name, ...sidesOf(factors).map(ratio)]));
  byId("score").textContent = `On average your gains are ${meanError(ownGains())} % off, and the solver's ${meanError(solved)} %. `
    + `Its intervals hold ${sum(holds)} of the ${holds.length} true gains.`;
  byId("true-cost").textContent = `The true gains cost ${shown(costOf(truth), 1)}, and the solver's ${shown(costOf(solved), 1)}. `
    + "The least cost is not the truth: the model has a typical body for this person, not their own, and ten electrodes miss much of the muscle.";
}

function showStep() {
  document.querySelectorAll(".step").forEach((step, index) => { step.hidden = index !== chosen("step"); });
  byId("who").textContent = `(${person().who})`;
  [showFit, showSides, showTruth][chosen("step")]();
}

sliders.forEach((slider, channel) => {
  slider.oninput = () => {
    touched = channel;
    attempt().gains[channel] = Number((10 ** slider.value).toFixed(1));
    showFit();
  };
  slider.onchange = () => {
    attempt().history.push(costOf(attempt().gains));
    showFit();
  };
});
byId("hint").onclick = hint;
byId("solve").onclick = solve;
byId("reset").onclick = () => {
  attempts[chosen("person")] = null;
  showFit();
};
byId("top").oninput = ({ target }) => {
  // Somebody new starts at the first step, or their truth would be given away.
  if (target.name === "person" && !attempt().byHand) byId("top").elements.step.value = "0";
  showStep();
};
showStep();
document.body.ariaBusy = "false";
