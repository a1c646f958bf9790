// The moments that the gains give, and the cost move by move.

const [INK, BLUE, RED, GREEN] = ["#1c2530", "#0072b2", "#d55e00", "#007a59"];
const AXIS_TITLES = ["forwards ← → backwards", "to the left ← → to the right"];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (row, gains) => sum(row.map((value, channel) => value * gains[channel]));
const line = (x, y, style) => ({ x, y, mode: "lines", line: style });

// Plotly's own `responsive` misses a window that changes while its step is hidden.
const sizes = new ResizeObserver((changed) =>
  changed.forEach(({ target }) => target.offsetParent && Plotly.Plots.resize(target)),
);

function plot(id, traces, layout) {
  const size = 0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize);
  const common = { showlegend: false, font: { size, color: INK, family: "system-ui, sans-serif" } };
  const margin = { l: 5 * size, r: size / 2, t: 2 * size, b: 3.2 * size };
  Plotly.react(byId(id), traces, { ...common, margin, ...layout }, { staticPlot: true });
  sizes.observe(byId(id));
}

function plotMoments(ramps, gains, touched) {
  // A fixed scale keeps the measured lines still while a gain moves.
  const largest = 2 * Math.max(...ramps.flatMap(({ measured }) => measured.flat().map(Math.abs)));
  const layout = { grid: { rows: 2, columns: ramps.length, xgap: 0.08, ygap: 0.06 }, annotations: [] };
  const suffix = (index) => (index ? index + 1 : "");
  const traces = ramps.flatMap(({ title, time, measured, perGain }, column) => {
    const xaxis = `x${suffix(column)}`;
    layout[`xaxis${suffix(column)}`] = { title: { text: "Time (s)", standoff: 4 }, tickvals: [0, 5, 10], zeroline: false };
    layout.annotations.push({ text: `<b>${title}</b>`, showarrow: false, xref: `${xaxis} domain`, x: 0.5, yref: "paper", y: 1, yanchor: "bottom" });
    return AXIS_TITLES.flatMap((text, row) => {
      layout[`yaxis${suffix(row)}`] = { title: { text, standoff: 8 }, range: [-largest, largest], zerolinecolor: "#b8c0c9" };
      return [
        line(time, measured[row], { color: INK, width: 4 }),
        line(time, perGain[row].map((each) => dot(each, gains)), { color: BLUE, width: 2.5 }),
        line(time, perGain[row].map((each) => each[touched] * gains[touched]), { color: RED, width: 2, dash: "dot" }),
      ].map((trace) => ({ ...trace, xaxis, yaxis: `y${suffix(row)}` }));
    });
  });
  plot("moments", traces, layout);
}

function plotHistory(costs, least) {
  const last = Math.max(costs.length - 1, 10);
  const traces = [{ y: costs, mode: "lines+markers", line: { color: BLUE }, marker: { size: 5 }, cliponaxis: false }];
  if (least) traces.push(line([0, last], [least, least], { color: GREEN, dash: "dash" }));
  plot("history", traces, {
    xaxis: { title: { text: "Moves", standoff: 4 }, range: [0, last], zeroline: false },
    yaxis: { type: "log", dtick: 1, range: [0, Math.log10(Math.max(...costs)) + 0.3] },
  });
}
