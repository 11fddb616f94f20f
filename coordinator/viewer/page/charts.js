// The curves, by Chart.js. A curve comes as [rounds, values], with null for a gap.

import { byId, html, rem, style, write } from "./dom.js";
import { count, duration, figure, size, within } from "./wording.js";

function chart(id, ticks, axis = {}) {
  const family = style("font-family"), font = () => ({ size: 0.9 * rem(), family });
  const common = { color: style("--faint"), font, maxRotation: 0 };
  const made = new Chart(byId(id), {
    type: "line",
    options: {
      animation: false, parsing: false, normalized: true, maintainAspectRatio: false, events: [],
      plugins: { legend: false, tooltip: false },
      elements: { point: { radius: 0 } },
      scales: {
        x: {
          type: "linear", min: 0, grid: { display: false },
          ticks: { ...common, callback: count, precision: 0, maxTicksLimit: 6, includeBounds: false },
        },
        y: { ticks: { ...common, maxTicksLimit: 6, includeBounds: false, ...ticks }, ...axis },
      },
    },
  });
  made.cursor = made.canvas.parentNode.appendChild(html("i", { className: "cursor", hidden: true }));
  return made;
}

function line([rounds, values], colour, width, shown = (y) => y, more = {}) {
  const data = rounds.map((x, i) => ({ x, y: values[i] === null ? NaN : shown(values[i]) }));
  return { data, borderColor: colour, borderWidth: width * rem(), borderJoinStyle: "bevel", ...more };
}

function plot(target, lines, end) {
  // Chart.js keeps the points of a dataset that it knows, which halves its work.
  target.data.datasets = lines.map((each, i) => Object.assign(target.data.datasets[i] ?? {}, each));
  target.options.scales.x.max = Math.max(end, 1);
  target.update("none");
}

const power = (exponent) => (Math.abs(exponent) < 3 ? figure(10 ** exponent) : `1e${exponent}`);
const valueAt = ([rounds, values], round) => values[rounds.findLastIndex((it) => it <= round)];

export class Charts {
  constructor() {
    const aligned = { afterFit: (axis) => { axis.width = Math.max(axis.width, 3.6 * rem()); } };
    this.estimates = chart("estimates", { callback: (y) => within(this.overview?.estimates.range ?? [0, 1], y, 4) }, aligned);
    this.errors = chart("errors", { callback: (y) => (y === this.zero ? "0" : power(y)), precision: 0 }, {
      ...aligned,
      afterBuildTicks: (axis) => {
        const above = axis.ticks.filter((tick) => tick.value > axis.min + (axis.max - axis.min) / 8);
        if (this.zero !== undefined) axis.ticks = [{ value: this.zero }, ...above];
      },
    });
    this.times = chart("times", { callback: duration, maxTicksLimit: 3 }, { min: 0, ...aligned });
    this.bytes = chart("bytes", { callback: size, maxTicksLimit: 3 }, { min: 0 });
  }

  draw(overview) {
    this.overview = overview;
    const [ink, honest, faulty, spread] = ["--ink", "--honest", "--faulty", "--spread"].map(style);
    const end = overview.rounds.at(-1) ?? 0, { band, range: [low, high] } = overview.estimates;
    const margin = (high - low) / 20, onScale = (y) => Math.min(high + 0.8 * margin, Math.max(low - 0.8 * margin, y));
    Object.assign(this.estimates.options.scales.y, { min: low - margin, max: high + margin });
    plot(this.estimates, [
      line(overview.reference, ink, 0.14, onScale, { borderDash: [0.15 * rem(), 0.3 * rem()], spanGaps: true }),
      line(band[0], honest, 0, onScale),
      line(band[1], honest, 0, onScale, { fill: "-1", backgroundColor: `${honest}22` }),
      ...overview.estimates.honest.map((curve) => line(curve, honest, 0.1, onScale)),
      ...overview.estimates.faulty.map((curve) => line(curve, faulty, 0.18, onScale)),
    ], end);

    // An exact 0 has no logarithm, and gets a line of its own at the bottom.
    const errors = [...overview.error[1], ...overview.disagreement[1]];
    this.zero = errors.includes(0) ? Math.floor(Math.log10(Math.min(1, ...errors.filter((y) => y > 0)))) - 1 : undefined;
    this.errors.options.scales.y.min = this.zero;
    const logarithm = (y) => (y ? Math.log10(y) : this.zero);
    plot(this.errors, [
      line(overview.error, ink, 0.18, logarithm, { spanGaps: true }),
      line(overview.disagreement, spread, 0.14, logarithm),
    ], end);
    byId("hindsight").hidden = !overview.hindsight;
    plot(this.times, [line(overview.seconds, honest, 0.14)], end);
    plot(this.bytes, [line(overview.wire, honest, 0.14), line(overview.payload, spread, 0.14)], end);
  }

  point(round) {
    const overview = this.overview;
    for (const each of [this.estimates, this.errors, this.times, this.bytes]) {
      each.cursor.hidden = round === (overview.rounds.at(-1) ?? 0);
      if (!each.cursor.hidden) each.cursor.style.left = `${each.scales.x.getPixelForValue(round)}px`;
    }
    write("error-now", figure(valueAt(overview.error, round)) || "unknown");
    write("spread-now", figure(valueAt(overview.disagreement, round)));
    write("seconds-now", duration(valueAt(overview.seconds, round)) || "–");
    write("wire-now", `wire ${size(valueAt(overview.wire, round)) || "–"}`);
    write("payload-now", `payload ${size(valueAt(overview.payload, round)) || "–"}`);
  }
}
