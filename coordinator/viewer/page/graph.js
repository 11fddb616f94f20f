// The network, in pixels: it is laid out again whenever its box changes.

import { rem, set, svg } from "./dom.js";
import { colour, linkClass, shape } from "./symbols.js";
import { shortened } from "./wording.js";

const MOST_NAMES = 40, MOST_MARKED_NAMES = 16, MOST_ARROWS = 300, MOST_BOLD_LINKS = 60;

export class Graph {
  constructor(element) {
    this.element = element;
    this.chosen = { nodes: [], edge: null };
    new ResizeObserver(() => this.layout && this.#arrange()).observe(element);
  }

  load(layout) {
    this.layout = layout;
    this.frame = null;
    this.#arrange();
  }

  draw(frame = this.frame) {
    this.frame = frame;
    frame?.nodes.forEach((mark, node) => {
      const element = this.nodes[node];
      set(element, { fill: colour(frame.estimates[node], frame.range) });
      if (element.mark === mark) return;
      element.mark = mark;
      set(element, { class: `node ${mark}`, d: shape(mark, this.points[node], this.#radius(node)) });
      (mark ? this.layers.marked : this.layers.nodes).append(element);
    });
    const shown = JSON.stringify([frame?.nodes, frame?.links, this.chosen]);
    if (shown !== this.shown) this.#drawLinksAndNames();
    this.shown = shown;
  }

  choose(chosen) {
    this.chosen = chosen;
    this.draw();
  }

  // The node at a point, or else the link.
  at([x, y]) {
    const reach = 0.6 * rem();
    const [node, gap] = least(this.points.map(([u, v], i) => Math.hypot(u - x, v - y) - this.#radius(i)));
    const [edge, offset] = least(this.layout.edges.map(([i, j]) => distance([x, y], this.points[i], this.points[j])));
    if (gap < reach / 2 || (gap < reach && gap < offset)) return { nodes: [node], edge: null };
    return { nodes: [], edge: offset < reach ? edge : null };
  }

  inside([x0, y0], [x1, y1]) {
    const holds = ([x, y]) => (x - x0) * (x - x1) <= 0 && (y - y0) * (y - y1) <= 0;
    return [...this.points.keys()].filter((node) => holds(this.points[node]));
  }

  #radius(node) {
    return this.frame?.nodes[node] ? Math.max(this.radius, 0.65 * rem()) : this.radius;
  }

  #arrange() {
    const { width, height } = this.element.getBoundingClientRect(), { places, edges, labels } = this.layout;
    const room = Math.sqrt((width * height) / places.length);
    this.radius = Math.min(1.4 * rem(), Math.max(0.22 * rem(), 0.17 * room));
    this.centre = [width / 2, height / 2];
    const named = places.length <= MOST_NAMES ? Math.min(6.5, 0.55 * Math.max(...labels.map((it) => it.length))) : 0;
    const margins = [Math.max(2, named + 1), 1.5].map((size) => 1.2 * Math.max(this.radius, 0.65 * rem()) + size * rem());
    this.points = fitted(places, [width, height], margins);
    this.element.style.setProperty("--width", `${Math.min(0.13, Math.max(0.03, 1.2 / Math.sqrt(edges.length)))}rem`);
    this.element.style.setProperty("--rim", places.length > 300 ? "0" : "1px");
    this.nodes = labels.map((label) => svg("path", { "aria-label": label }, svg("title", {}, label)));
    this.layers = Object.fromEntries(["links", "nodes", "marked", "names"].map((name) => [name, svg("g")]));
    this.element.replaceChildren(...Object.values(this.layers));
    this.shown = null;
    this.draw();
  }

  #drawLinksAndNames() {
    const { edges, directed } = this.layout, marks = this.frame?.links ?? {}, { nodes, edge } = this.chosen;
    const taken = new Set(Object.values(marks).flat());
    const path = (name, places, part) => svg("path", { class: name, d: places.map((it) => part(...this.#ends(it))).join("") });
    const line = (from, to) => `M${from}L${to}`;
    const everyLink = [...edges.keys()], cuts = marks.cut ?? [];
    this.layers.links.replaceChildren(
      path("halo", edge === null ? [] : [edge], line),
      path("link", everyLink.filter((place) => !taken.has(place)), line),
      ...Object.entries(marks).map(([mark, places]) =>
        path(linkClass(mark) + (places.length > MOST_BOLD_LINKS ? " many" : ""), places, line)),
      path("arrows", directed && edges.length <= MOST_ARROWS ? everyLink : [], (from, to) => this.#arrow(from, to)),
    );
    const everyNode = [...this.points.keys()], marked = everyNode.filter((node) => this.frame?.nodes[node]);
    const named = everyNode.length <= MOST_NAMES ? everyNode : [...new Set([...marked, ...nodes])].slice(0, MOST_MARKED_NAMES);
    const halos = nodes.map((node) => shape("", this.points[node], 1.25 * this.#radius(node) + 0.2 * rem()));
    this.layers.names.replaceChildren(
      path("slash", cuts.length <= MOST_BOLD_LINKS ? cuts : [], slash),
      svg("path", { class: "halo", d: halos.join("") }),
      ...named.map((node) => this.#name(node)),
    );
  }

  #ends(edge) {
    return this.layout.edges[edge].map((node) => this.points[node]);
  }

  #arrow(from, to) {
    const [u, v] = direction(from, to), length = 0.7 * rem();
    const corner = (back, aside) => [to[0] - back * u - aside * v, to[1] - back * v + aside * u];
    return `M${corner(this.radius, 0)}L${corner(this.radius + length, length / 3)}L${corner(this.radius + length, -length / 3)}z`;
  }

  // On the side that faces away from the middle, where the fewest links are.
  #name(node) {
    const [x, y] = this.points[node], [u, v] = direction(this.centre, [x, y]);
    const text = shortened(this.layout.labels[node], 14), gap = 1.2 * this.#radius(node) + 0.85 * rem();
    const half = 0.28 * rem() * (text.length - 1), edge = half + 0.5 * rem();
    const across = Math.min(2 * this.centre[0] - edge, Math.max(edge, x + u * (gap + half)));
    return svg("text", { class: this.frame?.nodes[node] ? "name marked" : "name", x: across, y: y + v * gap }, text);
  }
}

// Each axis fills the box, but is stretched by no more than half against the other.
function fitted(places, box, margins) {
  const bounds = [0, 1].map((axis) => places.reduce(
    ([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])], [Infinity, -Infinity]));
  const scales = bounds.map(([low, high], axis) => Math.max(1, box[axis] - 2 * margins[axis]) / (high - low || 1e-9));
  const most = 1.5 * Math.min(...scales);
  return places.map((place) => bounds.map(([low, high], axis) =>
    Math.round(10 * (box[axis] / 2 + Math.min(scales[axis], most) * (place[axis] - (low + high) / 2))) / 10));
}

function direction(from, to) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  return length > 0.5 ? [(to[0] - from[0]) / length, (to[1] - from[1]) / length] : [0, -1];
}

function slash(from, to) {
  const [u, v] = direction(from, to).map((part) => 0.7 * rem() * part);
  return `M${(from[0] + to[0]) / 2 - v},${(from[1] + to[1]) / 2 + u}l${2 * v},${-2 * u}`;
}

function distance([x, y], from, to) {
  const [u, v] = direction(from, to), length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const along = Math.min(length, Math.max(0, (x - from[0]) * u + (y - from[1]) * v));
  return Math.hypot(from[0] + along * u - x, from[1] + along * v - y);
}

const least = (values) => values.reduce((best, value, i) => (value < best[1] ? [i, value] : best), [null, Infinity]);
