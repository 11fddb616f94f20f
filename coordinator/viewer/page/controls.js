// The buttons. Each asks what `peeropt inject` would.

import { byId, fill, html, write } from "./dom.js";
import { figure, within } from "./wording.js";

// What is no number goes as it was typed, for the run to say what is wrong with it.
function typed(id, unit = 1) {
  const text = byId(id).value.trim() || byId(id).placeholder;
  return text && Number.isFinite(Number(text)) ? Number(text) / unit : text;
}

// For each button: what must be chosen first, and the keys that it adds.
const KINDS = {
  kill: ["nodes"],
  restart: ["nodes"],
  pause: ["nodes", () => ({ seconds: typed("seconds") })],
  stubborn: ["nodes", () => ({ value: typed("value") })],
  byzantine: ["nodes", () => ({ attack: byId("attack").value, scale: typed("size") })],
  cut: ["something"],
  partition: ["nodes"],
  drop: ["nothing", () => ({ probability: typed("percent", 100) })],
  heal: ["nothing"],
};

export class Controls {
  constructor(graph, inject) {
    this.graph = graph;
    for (const kind of Object.keys(KINDS)) byId(kind).onclick = () => this.#press(kind, inject);
  }

  draw(steerable, range) {
    const { chosen: { nodes, edge }, layout, frame } = this.graph, something = nodes.length > 0 || edge !== null;
    const met = { nodes: nodes.length > 0, something, nothing: true };
    byId("controls").hidden = !steerable;
    for (const [kind, [need]] of Object.entries(KINDS)) byId(kind).disabled = !met[need];
    write("heal", something ? "Heal" : "Heal all");
    fill("attack", layout.attacks, (name) => html("option", {}, name));
    // Unless something is typed, a lie is one that shows on the scale, and does not widen it for ever.
    if (frame && !(byId("value").placeholder && frame.nodes.some(Boolean))) {
      byId("value").placeholder = within(range, range[1] + (range[1] - range[0]) / 2, 2);
      byId("size").placeholder = figure(Math.max(...range.map(Math.abs)), 1);
    }
    write("chosen", this.#describe(range));
  }

  #describe(range) {
    const { chosen: { nodes, edge }, layout: { labels, edges }, frame } = this.graph;
    if (edge !== null) return `link ${edges[edge].map((node) => labels[node]).join(" – ")}`;
    if (nodes.length > 1) return `${nodes.length} nodes: ${nodes.slice(0, 30).map((node) => labels[node]).join(", ")}`;
    if (!nodes.length) return "Click a node or a link; drag, or hold Shift, for several.";
    const facts = [within(range, frame?.estimates[nodes[0]], 6), frame?.nodes[nodes[0]]];
    return `node ${labels[nodes[0]]}: ${facts.filter(Boolean).join(", ")}`;
  }

  async #press(kind, inject) {
    const { chosen, layout: { names, edges } } = this.graph, settings = KINDS[kind][1]?.() ?? {};
    const nodes = chosen.nodes.map((node) => names[node]);
    if (chosen.edge !== null) settings.edges = [edges[chosen.edge].map((node) => names[node])];
    byId("answer").className = "";
    write("answer", "asking the nodes …");
    const { done, error } = await inject({ kind, nodes, settings });
    byId("answer").className = error ? "bad" : "";
    write("answer", error ?? done);
  }
}
