// Drawing traces. Plotly does the axis, the marks and the dragging, over a canvas with the samples:
// as SVG, sixteen channels take it half a second. It reads markup in its labels, so it is given
// numbers and our own words only.

import { h } from "./dom.js";

export const LEVELS = { error: "bad", fault: "caution", limit: "note", note: "note" };
const COLOURS = { raw: "#7d9db8", small: "#3d6685", envelope: "#101820", load: "#00694d", fault: "#b34700" };
export const AXIS_HEIGHT = 36;
const RIGHT_MARGIN = 16;
const FILLED = 0.88; // of a lane's height

let plotly = null;
export const loadPlotly = () => (plotly ??= new Promise((onload, onerror) =>
  document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror }))));

export function rangeOf(trace) {
  if (trace.range !== undefined) return trace.range;
  let low = Infinity, high = -Infinity;
  for (const value of trace.low) if (value !== null && value < low) low = value;
  for (const value of trace.high ?? trace.low) if (value !== null && value > high) high = value;
  return (trace.range = low <= high ? [low, high] : null);
}

// A line through the samples, or a bar from the lowest to the highest in each span. Bars sit on
// whole pixels, so that one sample in a million is as dark as the rest. A gap stays empty.
function paint(context, trace, [low, high], span, { top, height }, colour, thickness) {
  const { width } = context.canvas, [middle, scale] = [(low + high) / 2, high > low ? FILLED / (high - low) : 0];
  const y = (value) => top + height * (0.5 - scale * (value - middle));
  Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: thickness, lineJoin: "round" });
  if (trace.high) {
    const edge = (at) => Math.floor(at * width / trace.low.length);
    const upper = trace.high.map((value) => (value === null ? null : Math.round(y(value) - thickness / 2)));
    const lower = trace.low.map((value) => (value === null ? null : Math.round(y(value) + thickness / 2)));
    for (let start = 0, end = 1; start < upper.length; start = end++) {
      while (upper[end] === upper[start] && lower[end] === lower[start]) end++; // equal bars are one
      if (upper[start] === null) continue;
      context.fillRect(edge(start), upper[start], Math.max(edge(end) - edge(start), 1), Math.max(lower[start] - upper[start], 1));
    }
    return;
  }
  context.beginPath();
  trace.low.forEach((value, at) => {
    const x = width * (trace.time[at] - span[0]) / (span[1] - span[0]);
    if (value !== null) context[trace.low[at - 1] == null ? "moveTo" : "lineTo"](x, y(value));
  });
  context.stroke();
}

function sized(canvas, width, height) {
  Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  return canvas.getContext("2d");
}

function paintLanes(canvas, width, { lanes, span, laneHeight }) {
  const context = sized(canvas, width, lanes.length * laneHeight), height = laneHeight * devicePixelRatio;
  lanes.forEach((lane, at) => {
    const place = { top: at * height, height }, colour = lane.kind === "load" ? COLOURS.load : COLOURS.raw;
    if (lane.rawRange) paint(context, lane.raw, lane.rawRange, span, place, colour, devicePixelRatio * (lane.kind === "load" ? 1.5 : 1));
    if (lane.envelopeRange) paint(context, lane.envelope, lane.envelopeRange, span, place, COLOURS.envelope, 1.5 * devicePixelRatio);
  });
}

export function smallTrace(trace) {
  const range = rangeOf(trace), [width, height] = [150, 30];
  if (!range || range[0] === range[1]) return h("span.fault", {}, range ? "▲ Flat line" : "▲ Empty");
  if (!trace.picture) {
    const canvas = h("canvas"), span = trace.time && [trace.time[0], trace.time.at(-1)];
    paint(sized(canvas, width, height), trace, range, span, { top: 0, height: canvas.height }, COLOURS.small, 1);
    trace.picture = canvas.toDataURL();
  }
  return h("img.trace", { width, height, src: trace.picture, alt: `From ${range[0].toPrecision(2)} to ${range[1].toPrecision(2)}` });
}

function shapes({ lanes, span, crop, faults }) {
  const band = (x0, x1, y0, y1, style) => ({ type: "rect", x0, x1, y0, y1, line: { width: 0 }, ...style });
  const cut = { fillcolor: "rgba(225,229,233,.8)", line: { color: "#56616d", width: 1, dash: "dash" } };
  const least = (span[1] - span[0]) / 300; // so that the briefest fault shows
  return [
    ...lanes.map((lane, at) => lane.chosen && band(...span, -at - 1, -at, { fillcolor: "rgba(0,101,160,.1)" })),
    ...faults.map(({ lane, start, end }) => band(start - least, end + least, -lane - 0.98, -lane - 0.02,
      { fillcolor: "rgba(230,159,0,.12)", line: { color: COLOURS.fault, width: 1.5, dash: "dot" } })),
    crop[0] !== null && crop[0] > span[0] && band(span[0] - 1, crop[0], -lanes.length - 1, 1, cut),
    crop[1] !== null && crop[1] < span[1] && band(crop[1], span[1] + 1, -lanes.length - 1, 1, cut),
  ].filter(Boolean);
}

function annotations({ span, crop, faults }) {
  const label = (text, x, y, xanchor, color) =>
    ({ text, x, y, xanchor, yanchor: "top", showarrow: false, font: { size: 11, color }, bgcolor: "rgba(255,255,255,.9)", borderpad: 0 });
  const inView = (time) => time !== null && time > span[0] && time < span[1];
  const room = (span[1] - span[0]) / 12; // for a label's words
  const tags = []; // faults that start together share one, so that none is hidden
  for (const { number, lane, start } of faults.filter((each) => each.end >= span[0] && each.start <= span[1])) {
    const x = Math.max(start, span[0]);
    const near = tags.find((tag) => tag.lane === lane && Math.abs(tag.x - x) < (span[1] - span[0]) / 25);
    if (near) near.numbers.push(number);
    else tags.push({ lane, x, numbers: [number] });
  }
  return [
    // A tag stands before its fault where there is room, and so does not cover it.
    ...tags.map(({ numbers, lane, x }) => {
      const hasRoom = x - span[0] > room;
      return { ...label(`<b>▲${numbers.map(Number).join(", ")}</b>`, x, -lane, hasRoom ? "right" : "left", COLOURS.fault), xshift: hasRoom ? -5 : 0 };
    }),
    inView(crop[0] && crop[0] - room) && inView(crop[0]) && label("◂ cut off ", crop[0], 0, "right", "#1c2530"),
    inView(crop[1] && crop[1] + room) && inView(crop[1]) && label(" cut off ▸", crop[1], 0, "left", "#1c2530"),
  ].filter(Boolean);
}

// `scene.lanes` each have a `raw` trace, an `envelope` or both, with the range of each.
export async function draw(node, scene, onDrag) {
  await loadPlotly();
  paintLanes(node.previousElementSibling, node.clientWidth - RIGHT_MARGIN, scene);
  // Plotly lets the user select only where there is a trace with markers.
  const data = [{ type: "scatter", mode: "markers", x: scene.span, y: [1, 1], hoverinfo: "none" }];
  const layout = {
    width: node.clientWidth, height: scene.height, margin: { l: 0, r: RIGHT_MARGIN, t: 0, b: AXIS_HEIGHT },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", showlegend: false,
    hovermode: false, dragmode: "select", selectdirection: "h", font: { family: "system-ui, sans-serif", color: "#1c2530" },
    xaxis: { type: "linear", range: [...scene.span], ticksuffix: " s", exponentformat: "none", gridcolor: "rgba(28,37,48,.1)", zeroline: false },
    yaxis: { type: "linear", range: [-scene.lanes.length, 0], fixedrange: true, dtick: 1, showticklabels: false, gridcolor: "#d8dde3", zeroline: false },
    shapes: shapes(scene), annotations: annotations(scene),
  };
  await Plotly.react(node, data, layout, { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false });
  // Plotly's own zoom would first stretch the coarse traces that it has, which takes as long again.
  node.removeAllListeners("plotly_selected");
  node.on("plotly_selected", (selected) => selected?.range?.x && onDrag([...selected.range.x].sort((a, b) => a - b)));
  node.dataset.span = scene.span.join(" ");
}
