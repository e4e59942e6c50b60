// The page's state and its controls. It shows the network at one moment of the run, or one step of an epoch.

const UPDATE_MS = 200, STEP_MS = 1100, FRAME_MS = 120;
const MOST_POINTS = 2400;

const recording = byId("recording") && JSON.parse(byId("recording").textContent);
const state = { network: null, epochs: new Map(), points: [], frame: null, chosen: null };
// While `epoch` is null, the drawing follows the run.
const player = { epoch: null, step: 0, timer: null };
let drawing = null, frameTimer = null, describedLink = "";

const allEpochs = () => [...state.epochs.values()].sort((one, other) => one.number - other.number);
const currentEpoch = () => allEpochs().findLast((epoch) => epoch.ms <= (state.frame.ms ?? Infinity)) ?? null;

function sceneOfRun() {
  const epoch = currentEpoch(), elapsed = recording && epoch ? state.frame.ms - epoch.ms : Infinity;
  const step = epoch ? epoch.steps.filter((each) => each.ms <= elapsed).length : 0;
  return { epoch, step, nodes: state.frame.nodes, links: state.frame.links, activeLinks: new Set(), activeNode: null };
}

// The network as that epoch's plan found it.
function sceneOfPlayer() {
  const { nodes, links } = state.network, epoch = state.epochs.get(player.epoch), last = epoch.steps[player.step - 1];
  const alive = new Set(epoch.alive), linked = new Set(epoch.alive.flatMap((index) => [links[index].tail, links[index].head]));
  const activeLinks = new Set(last?.edges.map((index) => epoch.edges[index].link));
  for (const { link } of last?.kind === "ack_heard" ? epoch.edges : []) {
    if (nodes[links[link].tail].name === last.node && nodes[links[link].head].name === last.peer) activeLinks.add(link);
  }
  return {
    epoch,
    step: player.step,
    nodes: nodes.map((_, index) => (linked.has(index) ? "up" : "absent")),
    links: links.map((_, index) => ({ state: alive.has(index) ? "up" : "idle" })),
    activeLinks,
    activeNode: last?.node,
  };
}

function render() {
  if (!drawing) return;
  const scene = player.epoch === null ? sceneOfRun() : sceneOfPlayer();
  scene.code = scene.epoch?.steps.length ? codeAfter(scene.epoch, scene.step) : null;
  scene.edgesByLink = edgesByLink(scene.epoch);
  scene.chosen = state.chosen;
  drawing.show(scene);
  showPlayer(scene);
  const description = html("div", {}, ...describeLink(state.network, scene));
  if (description.textContent !== describedLink) byId("details").replaceChildren(description);
  describedLink = description.textContent;
  if (byId("tables").open) byId("table-space").replaceChildren(...tablesOf(state.network, scene));
}

function showPlayer({ epoch, step }) {
  const steps = epoch?.steps ?? [], last = steps[step - 1], isFollowing = player.epoch === null;
  byId("player").hidden = !allEpochs().some((each) => each.steps.length);
  if (epoch && document.activeElement !== byId("epoch")) byId("epoch").value = epoch.number;
  Object.assign(byId("step"), { max: steps.length, value: step });
  setAttributes(byId("step"), { "aria-valuetext": `${step} of ${steps.length}` });
  setText(byId("play"), player.timer ? "Pause" : "Play");
  setText(byId("leave"), recording ? "Back to the run" : "Back to live");
  byId("leave").disabled = isFollowing;
  let sentence = "";
  if (epoch && isFollowing) {
    const isBuilt = last && step === steps.length && epoch.edges.length === steps.flatMap((each) => (each.kind === "headers_off" ? each.edges : [])).length;
    const news = isBuilt ? `Its code was built in ${duration(last.ms)}. Press Play to see how.` : "Its code is being built.";
    sentence = `${epochWords(epoch)}. ${epoch.edges.length ? news : "No sink is within reach."}`;
  } else if (epoch) {
    const opening = `${epochWords(epoch)}. No term has been drawn yet.`;
    sentence = last ? `${step} of ${steps.length}, after ${duration(last.ms)}: ${last.text}` : opening;
  }
  setText(byId("sentence"), sentence);
}

function epochWords(epoch) {
  return `Epoch ${epoch.number} at rate ${epoch.rate}${epoch.number ? `: ${epoch.cause}` : ""}`;
}

function goToStep(step) {
  const epoch = player.epoch === null ? currentEpoch() : state.epochs.get(player.epoch);
  if (!epoch) return;
  player.epoch = epoch.number;
  player.step = Math.max(0, Math.min(step, epoch.steps.length));
  if (player.step === epoch.steps.length) pause();
  render();
}

function pause() {
  clearInterval(player.timer);
  player.timer = null;
}

function togglePlay() {
  if (player.timer) return pause(), render();
  const isAtEnd = player.epoch === null || player.step === state.epochs.get(player.epoch).steps.length;
  player.timer = setInterval(() => goToStep(player.step + 1), STEP_MS);
  goToStep(isAtEnd ? 0 : player.step + 1);
}

function followRun() {
  pause();
  player.epoch = null;
  render();
}

function choose(link) {
  state.chosen = link;
  byId("link").value = link ?? "";
  render();
}

function redraw() {
  if (!state.network) return;
  const canvas = byId("canvas"), zoom = Number(byId("zoom").value);
  canvas.classList.toggle("zoomed", zoom > 1);
  drawing = new Drawing(state.network, (canvas.offsetWidth - 2) * zoom, (canvas.offsetHeight - 2) * zoom, choose);
  render();
  redrawCharts();
}

function redrawCharts() {
  drawCharts(state.network, state.points, allEpochs(), recording ? state.frame.ms + 1 : Infinity);
}

function takeNetwork(network) {
  state.network = network;
  document.title = `${network.name} · arcnc`;
  setText(byId("title"), network.name);
  setText(byId("about"), `${network.scheme} over GF(${network.field}), on ${network.nodes.length} nodes and ${network.links.length} links`);
  const options = network.links.map((_, index) => html("option", { value: index }, linkName(network, index)));
  byId("link").replaceChildren(html("option", { value: "" }, "Choose a link"), ...options);
  if (state.chosen >= network.links.length) state.chosen = null;
  byId("link").value = state.chosen ?? "";
}

function takeEpochs(epochs) {
  for (const epoch of epochs) {
    if (!state.epochs.has(epoch.number)) byId("epoch").append(html("option", { value: epoch.number }, epochWords(epoch)));
    state.epochs.set(epoch.number, epoch);
  }
  drawLegend(allEpochs().some((each) => each.steps.length));
}

function takeUpdate(update) {
  if (update.fresh) { // the first, or that of a new session
    pause();
    Object.assign(state, { epochs: new Map(), points: [] });
    player.epoch = null;
    byId("epoch").replaceChildren();
  }
  state.frame = update.frame;
  state.points = state.points.concat(update.points).slice(-MOST_POINTS);
  if (update.network) takeNetwork(update.network);
  if (update.fresh || update.epochs.length) takeEpochs(update.epochs);
  if (update.network) return redraw();
  render();
  if (update.points.length) redrawCharts();
}

function liveWords(nodes) {
  if (nodes.every((each) => each === "absent")) return "Waiting for the nodes";
  if (nodes.includes("up") || nodes.includes("silent")) return "● Live";
  return nodes.includes("done") ? "The run has ended" : "No node is running";
}

async function follow(mark) {
  let update = null;
  try {
    update = await (await fetch(`update?since=${mark}`, { signal: AbortSignal.timeout(20000) })).json();
  } catch {
    const hasEnded = state.frame?.nodes.includes("done");
    setText(byId("connection"), hasEnded ? "The run has ended" : "No connection: this is the last that was heard");
  }
  setTimeout(follow, update ? UPDATE_MS : 5 * UPDATE_MS, update?.mark ?? mark);
  if (update) {
    setText(byId("connection"), liveWords(update.frame.nodes));
    takeUpdate(update);
  }
}

function goToFrame(place) {
  state.frame = recording.frames[place];
  byId("time").value = place;
  setText(byId("time-text"), duration(state.frame.ms));
  setAttributes(byId("time"), { "aria-valuetext": duration(state.frame.ms) });
  followRun();
  if (drawing) redrawCharts();
  if (place === recording.frames.length - 1) pauseRun();
}

function pauseRun() {
  clearInterval(frameTimer);
  frameTimer = null;
  setText(byId("time-play"), "Play the run");
}

function toggleRun() {
  if (frameTimer) return pauseRun();
  frameTimer = setInterval(() => goToFrame(Number(byId("time").value) + 1), FRAME_MS);
  setText(byId("time-play"), "Pause");
  if (byId("time").value === byId("time").max) goToFrame(0);
}

function replay() {
  byId("time-bar").hidden = false;
  byId("time").max = recording.frames.length - 1;
  setText(byId("connection"), "Replay");
  state.points = recording.points;
  takeNetwork(recording.network);
  takeEpochs(recording.epochs);
  goToFrame(recording.frames.length - 1);
  redraw();
}

const onEvent = (id, kind, action) => byId(id).addEventListener(kind, (event) => action(event.target.value));
const shownStep = () => Number(byId("step").value);
onEvent("play", "click", togglePlay);
onEvent("back", "click", () => (pause(), goToStep(shownStep() - 1)));
onEvent("forward", "click", () => (pause(), goToStep(player.epoch === null ? 1 : shownStep() + 1)));
onEvent("step", "input", (value) => (pause(), goToStep(Number(value))));
onEvent("epoch", "change", (value) => (pause(), (player.epoch = Number(value)), goToStep(0)));
onEvent("leave", "click", () => (followRun(), byId("play").focus()));
onEvent("link", "change", (value) => choose(value === "" ? null : Number(value)));
onEvent("zoom", "input", redraw);
onEvent("tables", "toggle", render);
onEvent("time", "input", (value) => (pauseRun(), goToFrame(Number(value))));
onEvent("time-play", "click", toggleRun);
addEventListener("resize", redraw);
if (recording) replay();
else follow("");
