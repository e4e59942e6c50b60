// The drawing of the network. It is built once for each size, and then only changed.

const NODE_SIGNS = { down: "✕", failed: "!", "cut off": "!", silent: "?", absent: "?" };
const NODE_WORDS = { up: "running", absent: "not heard yet", done: "finished" };
// With more pixels than this for each link, the drawing has room for that.
const ROOM_FOR_NOTES = 16000, ROOM_FOR_ALL_BADGES = 4500, ROOM_FOR_BADGES = 900;
const ROOM_FOR_NAMES = 7000; // pixels for each node
const CLEARANCE = 62; // pixels, which a badge and its note need around them
const SPREADING_ROUNDS = 400;
const MOST_TAB_STOPS = 40;

class Drawing {
  constructor(network, width, height, onChoose) {
    const root = byId("network");
    this.network = network;
    this.room = (width * height) / Math.max(network.links.length, 1);
    const nodeRoom = (width * height) / network.nodes.length;
    this.showsNames = nodeRoom > ROOM_FOR_NAMES;
    this.radius = Math.max(4, Math.min(15, Math.sqrt(nodeRoom) / 11));
    const margin = this.showsNames ? 56 : 22;
    this.points = fitted(network.nodes, width, height, margin);
    if (this.showsNames) spread(this.points, Math.min(110, 0.82 * Math.sqrt(nodeRoom)), width, height, margin);
    const [wires, notes, badges, shapes, names] = [0, 1, 2, 3, 4].map(() => svg("g"));
    this.taken = [...this.points];
    const bends = bendsOf(network.links);
    this.links = network.links.map((link, index) => {
      const parts = this.makeLink(link, index, bends[index], onChoose);
      wires.append(parts.group), notes.append(parts.note), badges.append(parts.badge);
      return parts;
    });
    this.nodes = network.nodes.map((node, index) => {
      const parts = this.makeNode(node, index);
      shapes.append(parts.group), names.append(parts.labels);
      return parts;
    });
    setAttributes(root, { width, height, class: this.room < ROOM_FOR_ALL_BADGES ? "dense" : "" });
    root.replaceChildren(wires, notes, badges, shapes, names);
  }

  makeLink(link, index, bend, onChoose) {
    const curve = curveOf(this.points[link.tail], this.points[link.head], bend, this.points, this.radius);
    const start = curve.at(curve.share(this.radius + 2)), end = 1 - curve.share(this.radius + 4);
    const size = 3 + this.radius / 2, [tip, base] = [curve.at(end), curve.at(end - curve.share(size))];
    const [dx, dy] = [(tip.y - base.y) * 0.48, (base.x - tip.x) * 0.48];
    const path = `M${start.x},${start.y} Q${curve.control.x},${curve.control.y} ${base.x},${base.y}`;
    const wire = svg("path", { class: "wire", d: path }), title = svg("title");
    const corners = `${tip.x},${tip.y} ${base.x + dx},${base.y + dy} ${base.x - dx},${base.y - dy}`;
    const tabindex = this.network.links.length <= MOST_TAB_STOPS ? 0 : -1;
    const group = svg("g", { role: "button", tabindex, "data-link": index }, title);
    group.append(svg("path", { class: "glow", d: path }), wire, svg("polygon", { class: "arrow", points: corners }));
    const middle = this.placeOfBadge(curve);
    const box = svg("rect", { y: -10, height: 20 }), text = svg("text", { y: 4 });
    const badge = svg("g", { transform: `translate(${middle.x},${middle.y})`, "aria-hidden": true }, box, text);
    const note = svg("text", { class: "label note", x: middle.x, y: middle.y + 23, "aria-hidden": true });
    for (const target of [group, badge]) target.addEventListener("click", () => onChoose(index));
    group.addEventListener("keydown", (event) => {
      if (event.key === "Enter" || event.key === " ") event.preventDefault(), onChoose(index);
    });
    return { group, wire, title, badge, box, text, note };
  }

  // The place nearest to the link's middle that is clear of nodes and other badges, or else the clearest.
  placeOfBadge(curve) {
    if (this.room < ROOM_FOR_BADGES) return curve.at(0.5);
    const clearance = ({ x, y }) => Math.min(CLEARANCE, ...this.taken.map((other) => Math.hypot((other.x - x) / 1.5, other.y - y)));
    const places = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].map(curve.at);
    const best = places.reduce((one, other) => (clearance(other) > clearance(one) ? other : one));
    this.taken.push(best);
    return best;
  }

  makeNode(node, index) {
    const { x, y } = this.points[index], r = this.radius;
    const shape = node.role === "relay" ? svg("circle", { r }) : svg("rect", { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: 2 });
    setAttributes(shape, { class: "shape", transform: node.role === "sink" ? "rotate(45) scale(0.88)" : "" });
    const sign = svg("text", { class: "sign", y: 4 }), title = svg("title");
    const group = svg("g", { transform: `translate(${x},${y})`, role: "img", "data-node": node.name }, title);
    group.append(svg("circle", { class: "ring", r: r + 7 }), shape, sign);
    const name = this.showsNames || node.role === "source" ? shortened(node.name) : "";
    const isBelow = this.hasLinkAbove(index), below = y + 1.25 * r + 15;
    const status = svg("text", { x, y: below + (isBelow ? 14 : 0) });
    const label = svg("text", { class: "label name", x, y: isBelow ? below : y - 1.25 * r - 5 }, name);
    const labels = svg("g", { "aria-hidden": true }, label, status);
    return { group, sign, title, labels, status };
  }

  // Whether a link leaves the node steeply upwards, through the usual place of its name, and none downwards.
  hasLinkAbove(index) {
    const { x, y } = this.points[index];
    const sides = this.network.links.filter(({ tail, head }) => tail === index || head === index).map(({ tail, head }) => {
      const other = this.points[tail + head - index];
      return Math.abs(other.y - y) > 1.5 * Math.abs(other.x - x) ? Math.sign(other.y - y) : 0;
    });
    return sides.includes(-1) && !sides.includes(1);
  }

  show(scene) {
    const busiest = scene.links.reduce((most, link) => Math.max(most, link.bps ?? 0), 1);
    this.links.forEach((parts, index) => this.showLink(parts, index, scene, busiest));
    this.nodes.forEach((parts, index) => this.showNode(parts, index, scene));
  }

  showLink(parts, index, scene, busiest) {
    const link = scene.links[index], isDown = link.state === "down", kernel = badgeOf(scene, index);
    const isSpare = !isDown && (scene.epoch ? !scene.edgesByLink.has(index) : link.state !== "up");
    const isActive = scene.activeLinks.has(index), isChosen = scene.chosen === index;
    const marks = { down: isDown, spare: isSpare, active: isActive, chosen: isChosen };
    const words = `${linkName(this.network, index)}: ${linkWords(scene, index)}`;
    setAttributes(parts.group, {
      class: ["link", ...Object.keys(marks).filter((mark) => marks[mark])].join(" "),
      "aria-label": words,
      "data-state": link.state,
      "data-terms": kernel ? kernel.lengths.join(" ") : "",
    });
    setText(parts.title, words);
    const load = link.bps === undefined ? 0.4 : link.bps / busiest;
    const width = (isSpare ? 1.2 : 1.2 + 2.4 * load) * Math.min(1, this.radius / 11);
    setAttributes(parts.wire, { "stroke-width": Math.round(2 * width) / 2 || 0.5 });

    const needed = kernel?.forwards ? ROOM_FOR_ALL_BADGES : ROOM_FOR_BADGES;
    const fits = this.room > needed || isActive || isChosen;
    const text = isDown ? (this.room > ROOM_FOR_BADGES ? "✕" : "") : kernel && fits ? kernel.text : "";
    const kind = isDown ? "down" : kernel?.forwards ? "forwards" : (kernel?.phase ?? "");
    const half = 5 + 3.9 * text.length;
    setAttributes(parts.badge, { class: `badge ${kind}`, display: text ? "inline" : "none" });
    setAttributes(parts.box, { x: -half, width: 2 * half, rx: kernel?.phase === "frozen" ? 2 : 10 });
    setText(parts.text, text);

    const traffic = link.bps && this.room > ROOM_FOR_NOTES ? speed(link.bps) : "";
    const loss = link.loss >= 0.005 && this.room > ROOM_FOR_ALL_BADGES ? `${percent(link.loss)} lost` : "";
    setText(parts.note, isDown || isSpare ? "" : [traffic, loss].filter(Boolean).join(", "));
  }

  showNode(parts, index, scene) {
    const node = this.network.nodes[index], state = scene.nodes[index], rank = rankText(scene, node.name);
    const words = `${node.name}, ${node.role}: ${NODE_WORDS[state] ?? state}${rank && `, rank ${rank}`}`;
    const active = scene.activeNode === node.name ? "active" : "";
    setAttributes(parts.group, { class: `node ${node.role} ${state.replace(" ", "-")} ${active}`, "aria-label": words, "data-state": state });
    setText(parts.title, words);
    const waits = rank && !rank.endsWith("✓") && !this.showsNames;
    setText(parts.sign, NODE_SIGNS[state] ?? (waits ? "…" : ""));
    const isAmiss = state in NODE_SIGNS && state !== "absent";
    setAttributes(parts.status, { class: isAmiss ? "label alarm" : "label" });
    setText(parts.status, isAmiss ? state : rank && (this.showsNames || active) ? `rank ${rank}` : "");
  }
}

function linkName(network, index) {
  const { tail, head } = network.links[index];
  return `${network.nodes[tail].name} → ${network.nodes[head].name}`;
}

function linkWords(scene, index) {
  const link = scene.links[index];
  const facts = [link.state, link.bps === undefined ? "" : speed(link.bps), link.loss == null ? "" : `${percent(link.loss)} lost`];
  return facts.filter(Boolean).join(", ");
}

// The positions fill the canvas, but no side is stretched by more than half.
function fitted(nodes, width, height, margin) {
  const [spanX, spanY] = ["x", "y"].map((key) => Math.max(...nodes.map((node) => node[key]), 1e-9));
  const [mostX, mostY] = [(width - 2 * margin) / spanX, (height - 1.6 * margin) / spanY];
  const [scaleX, scaleY] = [Math.min(mostX, 1.5 * mostY), Math.min(mostY, 1.5 * mostX)];
  return nodes.map((node) => ({
    x: width / 2 + (node.x - spanX / 2) * scaleX,
    y: height / 2 - (node.y - spanY / 2) * scaleY,
  }));
}

// Pushes apart the nodes that lie closer than `distance`, as those in the middle of a map do.
function spread(points, distance, width, height, margin) {
  const within = (value, least, most) => Math.max(least, Math.min(value, most));
  for (let round = 0; round < SPREADING_ROUNDS; round++) {
    points.forEach((one, place) => {
      for (const other of points.slice(0, place)) {
        const [dx, dy] = [one.x - other.x || 0.01, one.y - other.y || 0.01], apart = Math.hypot(dx, dy);
        const push = Math.max(0, distance - apart) / apart / 20;
        one.x += push * dx, one.y += push * dy, other.x -= push * dx, other.y -= push * dy;
      }
    });
    for (const point of points) {
      point.x = within(point.x, margin, width - margin);
      point.y = within(point.y, 0.6 * margin, height - 0.8 * margin);
    }
  }
}

// Links that join the same two nodes fan out.
function bendsOf(links) {
  const pairs = links.map(({ tail, head }) => `${Math.min(tail, head)} ${Math.max(tail, head)}`);
  const totals = new Map(), seen = new Map();
  for (const pair of pairs) totals.set(pair, (totals.get(pair) ?? 0) + 1);
  return links.map(({ tail, head }, index) => {
    const pair = pairs[index], place = seen.get(pair) ?? 0;
    seen.set(pair, place + 1);
    return (place - (totals.get(pair) - 1) / 2) * (tail < head ? 1 : -1);
  });
}

// A quadratic curve, which bows further where it would run through a node.
function curveOf(from, to, bend, points, radius) {
  const [dx, dy] = [to.x - from.x, to.y - from.y], length = Math.hypot(dx, dy) || 1;
  const isBlocked = points.length <= 60 && points.some(({ x, y }) => {
    const along = ((x - from.x) * dx + (y - from.y) * dy) / length;
    return along > radius && along < length - radius && Math.abs((x - from.x) * dy - (y - from.y) * dx) / length < radius;
  });
  const bow = (bend * Math.min(56, length / 3.5) + (isBlocked ? 5 * radius : 0)) / length;
  const control = { x: (from.x + to.x) / 2 + bow * dy, y: (from.y + to.y) / 2 - bow * dx };
  const mix = (key, t) => (1 - t) ** 2 * from[key] + 2 * t * (1 - t) * control[key] + t ** 2 * to[key];
  return { control, at: (t) => ({ x: mix("x", t), y: mix("y", t) }), share: (pixels) => Math.min(pixels / length, 0.3) };
}

function drawLegend(hasCode) {
  const key = (picture, words) => html("span", {}, svg("svg", { width: 34, height: 20, "aria-hidden": true }, picture), words);
  const badge = (kind, text, rx) =>
    svg("g", { class: `badge ${kind}`, transform: "translate(17,10)" }, svg("rect", { x: -16, y: -9, width: 32, height: 18, rx }), svg("text", { y: 4 }, text));
  const line = (kind) => svg("g", { class: `link ${kind}` }, svg("path", { class: "wire", d: "M0,10 H32", "stroke-width": 2 }));
  const kernels = [
    key(badge("growing", "3 +", 9), "3 terms, growing"),
    key(badge("frozen", "3 h", 2), "frozen, with header"),
    key(badge("headerless", "3 ✓", 9), "header dropped"),
    key(badge("forwards", "1", 9), "only forwards"),
  ];
  const keys = [...(hasCode ? kernels : []), key(line("spare"), "unused"), key(line("down"), "down"), html("span", {}, "■ source  ● relay  ◆ sink")];
  byId("keys").replaceChildren(...keys.flatMap((each) => [each, " "]));
}
