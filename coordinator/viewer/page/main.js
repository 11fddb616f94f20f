// Asks the server, and hands its answers to the parts of the page.

import { Charts } from "./charts.js";
import { Controls } from "./controls.js";
import { byId, fill, html, write } from "./dom.js";
import { Graph } from "./graph.js";
import { followPointer, followSearch } from "./selection.js";
import { drawLegend } from "./symbols.js";
import { count } from "./wording.js";

const LEAST_PAUSE = 0.2, PLAYED_FRAMES_A_SECOND = 20;
const GOOD = ["converged", "approaching", "bounded"], BAD = ["off", "diverged", "failed"];

const page = Math.random().toString(36).slice(2);
const graph = new Graph(byId("graph")), charts = new Charts(), controls = new Controls(graph, inject);
// An empty run or round is the latest.
const wish = { run: "", coordinate: 0, round: "" };
let state = null, loaded = null, playing = false, gone = false, effort = 0, moved = {};

async function ask(path, query = wish) {
  const response = await fetch(`${path}?${new URLSearchParams({ page, ...query })}`);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function inject(order) {
  wish.round = "";
  try {
    const response = await fetch("inject", { method: "POST", body: JSON.stringify({ run: state.run, ...order }) });
    return await response.json();
  } catch {
    return { error: "the run does not answer" };
  }
}

async function refresh(wait = 0) {
  const asked = { ...wish }, news = await ask("state", { ...asked, wait });
  const layout = news.run === loaded ? null : await ask("graph", { run: news.run });
  if (asked.run !== wish.run || asked.coordinate !== wish.coordinate) return;
  if (layout) {
    loaded = news.run;
    graph.chosen = { nodes: [], edge: null };
    graph.load(layout);
    write("answer", "");
  }
  state = { ...news, frame: asked.round === wish.round || layout ? news.frame : state.frame };
  if (!document.hidden) draw();
}

function draw() {
  const began = performance.now(), { overview, tabs } = state;
  write("title", (document.title = overview.title));
  fill("tabs", tabs.length > 1 ? tabs.map((tab, run) => [tab, run === state.run, gone]) : [], drawTab);
  fill("coordinate", overview.coordinates, (name, value) => html("option", { value }, name));
  byId("coordinate").hidden = overview.coordinates.length < 2;
  drawVerdict(overview.verdict);
  charts.draw(overview);
  drawFrame();
  effort = 0.8 * effort + 0.2 * (performance.now() - began) / 1000;
}

function drawTab([{ label, outcome }, current], run) {
  const button = html("button", { disabled: gone && !current }, `${label}: ${outcome ?? "running"}`);
  if (current) button.ariaCurrent = "true";
  button.onclick = () => change({ run: outcome ? run : "", round: "" });
  return button;
}

function drawVerdict(verdict) {
  const tone = GOOD.includes(verdict?.word) ? "good" : BAD.includes(verdict?.word) ? "bad" : "";
  Object.assign(byId("verdict"), { hidden: !verdict, className: tone });
  const parts = verdict ? [verdict.word, ` (${verdict.status}): ${verdict.reason}`] : [];
  fill("verdict", parts, (text, place) => (place ? text : html("b", {}, text)));
}

function drawFrame() {
  const { overview, frame } = state, range = frame?.range ?? [0, 1], round = frame?.round ?? 0;
  graph.draw(frame);
  controls.draw(!overview.verdict && !gone, range);
  fill("events", overview.events.map(([k, text]) => [k, text, k > round]).reverse(), ([k, text, later]) =>
    html("li", { className: later ? "later" : "" }, html("span", {}, `round ${count(k)}`), text));
  write("play", playing ? "Stop" : wish.round !== "" && !overview.verdict ? "To now" : "Play");
  byId("slider").max = overview.rounds.at(-1) ?? 0;
  byId("slider").value = wish.round === "" ? byId("slider").max : wish.round;
  charts.point(round);
  byId("legend").style.visibility = frame ? "" : "hidden";
  if (!frame) return write("clock", overview.verdict ? "" : "starting the agents");
  drawLegend(frame);
  const seconds = frame.seconds === null ? "" : `, ${frame.seconds.toFixed(1)} s`;
  write("clock", `round ${count(round)} of ${count(overview.planned)}${seconds}${isHeldUp(overview) ? ", waiting" : ""}`);
}

// As when neighbours wait for a node that is silent.
function isHeldUp({ verdict, rounds, seconds }) {
  if (moved.round !== rounds.at(-1)) moved = { round: rounds.at(-1), at: performance.now() };
  const usual = (seconds[1].at(-1) ?? 0) * (rounds.at(-1) - (rounds.at(-2) ?? 0));
  return !verdict && !gone && (performance.now() - moved.at) / 1000 > 2 + usual;
}

function change(wishes) {
  Object.assign(wish, wishes);
  if (!gone) refresh().catch(leave);
}

async function seek(round) {
  wish.round = round < state.overview.rounds.at(-1) ? round : "";
  const asked = JSON.stringify(wish), frame = await ask("frame", { ...wish, run: state.run }).catch(leave);
  if (frame && asked === JSON.stringify(wish)) state.frame = frame;
  drawFrame();
}

async function play() {
  if (!state.overview.verdict && wish.round !== "" && !playing) return seek(Infinity);
  playing = !playing;
  if (playing && wish.round === "") await seek(0);
  while (playing && !gone && wish.round !== "") {
    await new Promise((done) => setTimeout(done, 1000 / PLAYED_FRAMES_A_SECOND));
    if (playing && wish.round !== "") await seek(state.overview.rounds.find((round) => round > wish.round));
  }
  playing = false;
  drawFrame();
}

function leave() {
  gone = true;
  navigator.sendBeacon(`leave?page=${page}`);
  for (const id of ["slider", "play", "coordinate"]) byId(id).disabled = true;
  write("notice", state?.last ? "The run is over; peeropt view replays it." : "peeropt no longer answers.");
  if (state) draw();
}

function choose(chosen) {
  graph.choose(chosen);
  if (state) drawFrame();
}

followPointer(graph, choose);
followSearch(graph, choose);
byId("slider").oninput = (event) => state && seek(Number(event.target.value));
byId("play").onclick = () => state && play();
byId("coordinate").onchange = (event) => change({ coordinate: Number(event.target.value) });
document.onvisibilitychange = () => state && !document.hidden && draw();
window.onpagehide = () => navigator.sendBeacon(`leave?page=${page}`);

try {
  await refresh();
  while (state?.live !== false && !state?.last) await refresh(Math.max(LEAST_PAUSE, effort / (state?.overview.share ?? 1)));
  if (state.last) leave();
} catch (error) {
  leave();
  throw error;
}
