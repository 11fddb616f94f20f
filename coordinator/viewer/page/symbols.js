// How an estimate becomes a colour, and a mark a shape. No mark relies on its colour alone.

import { byId, fill, html, svg, write } from "./dom.js";
import { within } from "./wording.js";

// Its lightness only grows, so it also reads without colour vision.
const RAMP = [[60, 20, 110], [45, 95, 165], [30, 160, 150], [130, 205, 85], [255, 230, 50]];
const SHADES = 64;

export function colour(value, [low, high]) {
  if (value == null) return "white";
  const share = Math.round(SHADES * Math.min(1, Math.max(0, (value - low) / (high - low)))) / SHADES;
  const place = share * (RAMP.length - 1), first = Math.min(Math.floor(place), RAMP.length - 2);
  const mixed = RAMP[first].map((part, i) => part + (place - first) * (RAMP[first + 1][i] - part));
  return `rgb(${mixed.map(Math.round)})`;
}

const bar = (left) => [[left, -1], [left + 0.65, -1], [left + 0.65, 1], [left, 1]];
const arm = (x, y) => [[0, 0.4], [0.7, 1.1], [1.1, 0.7]].map(([u, v]) => [u * x - v * y, u * y + v * x]);
const OUTLINES = {
  stubborn: [[[-1, -1], [1, -1], [1, 1], [-1, 1]]],
  lying: [[[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]]],
  outlier: [[[0, -1.3], [1.25, 0.9], [-1.25, 0.9]]],
  paused: [bar(-0.9), bar(0.25)],
  dead: [[...arm(1, 0), ...arm(0, -1), ...arm(-1, 0), ...arm(0, 1)]],
};

export function shape(mark, [x, y], r) {
  if (!OUTLINES[mark]) return `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0z`;
  const outline = (corners) => `M${corners.map(([u, v]) => [x + r * u, y + r * v]).join("L")}z`;
  return OUTLINES[mark].map(outline).join("");
}

export const linkClass = (mark) => `link marked ${mark.replace(" ", "-")}`;

// Only of the marks that are in the picture.
export function drawLegend(frame) {
  const range = frame.range;
  byId("ramp").style.background = `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;
  write("low", within(range, range[0]));
  write("high", within(range, range[1]));
  const nodes = [...new Set(frame.nodes)].filter(Boolean).sort();
  const links = Object.keys(frame.links).filter((mark) => frame.links[mark].length);
  const counted = (mark) => frame.links[mark]?.length ?? frame.nodes.filter((it) => it === mark).length;
  fill("marks", [...nodes, ...links].map((mark) => [mark, counted(mark)]), ([mark, number]) => {
    const sample = nodes.includes(mark)
      ? svg("path", { class: `node ${mark}`, fill: "white", d: shape(mark, [0, 0], 8) })
      : svg("path", { class: linkClass(mark), d: "M-14,0H14" });
    return html("span", {}, svg("svg", { viewBox: "-14 -14 28 28" }, sample), `${number} ${mark}`);
  });
}
