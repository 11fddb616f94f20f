// Choosing nodes and links: by a click, a click with Shift, a drag, or a name.

import { byId, html, set, svg } from "./dom.js";

const DRAG_PIXELS = 6;

export function followPointer(graph, onChoice) {
  const element = graph.element, box = svg("rect", { class: "box" });
  let start = null;
  const place = (event) => {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const dragged = ([x, y]) => Math.hypot(x - start[0], y - start[1]) > DRAG_PIXELS;

  element.onpointerdown = (event) => {
    start = graph.layout ? place(event) : null;
    element.setPointerCapture(event.pointerId);
  };
  element.onpointermove = (event) => {
    const [x, y] = place(event);
    if (!start || !dragged([x, y])) return;
    const [width, height] = [Math.abs(x - start[0]), Math.abs(y - start[1])];
    element.append(set(box, { x: Math.min(x, start[0]), y: Math.min(y, start[1]), width, height }));
  };
  element.onpointerup = (event) => {
    if (!start) return;
    const end = place(event), before = graph.chosen.nodes;
    let chosen = dragged(end) ? { nodes: graph.inside(start, end), edge: null } : graph.at(end);
    if (event.shiftKey) {
      const inOne = (node) => before.includes(node) !== chosen.nodes.includes(node);
      chosen = { nodes: [...before, ...chosen.nodes].filter(inOne), edge: null };
    }
    start = null;
    box.remove();
    onChoice(chosen);
  };
}

export function followSearch(graph, onChoice) {
  byId("find").oninput = (event) => {
    const node = graph.layout.labels.indexOf(event.target.value);
    if (node >= 0) onChoice({ nodes: [node], edge: null });
  };
  byId("find").onfocus = () => {
    byId("names").replaceChildren(...graph.layout.labels.slice(0, 2000).map((value) => html("option", { value })));
  };
}
