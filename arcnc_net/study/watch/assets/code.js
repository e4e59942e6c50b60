// What an epoch's code looks like after so many of its steps.

const PHASES = {
  growing: { sign: "+", words: "grows" },
  frozen: { sign: "h", words: "is frozen, and still sends its header" },
  headerless: { sign: "✓", words: "has dropped its header" },
  undrawn: { sign: "", words: "has drawn no term yet" },
};

const forwards = (edge) => edge.feeders.length === 1;

// The edges' lengths and phases, and the sinks' ranks. A scheme that draws no terms has none of these.
function codeAfter(epoch, count) {
  const edges = epoch.edges.map((edge) =>
    forwards(edge) ? { length: 1 + edge.delayed.length, phase: "frozen" } : { length: 0, phase: "undrawn" },
  );
  const sinks = new Map();
  for (const step of epoch.steps.slice(0, count)) {
    for (const index of step.edges) {
      if (step.kind === "draw") edges[index] = { length: step.step + 1, phase: "growing" };
      else edges[index].phase = step.kind === "freeze" ? "frozen" : "headerless";
    }
    if (step.kind === "verdict") sinks.set(step.node, { rank: step.rank, step: null });
    if (step.kind === "ack") sinks.set(step.node, { rank: step.rank, step: step.step });
  }
  return { edges, sinks };
}

// By link, the numbers of its edges.
function edgesByLink(epoch) {
  const links = new Map();
  epoch?.edges.forEach((edge, index) => {
    if (!links.has(edge.link)) links.set(edge.link, []);
    links.get(edge.link).push(index);
  });
  return links;
}

// A link with several edges shows the one that is furthest behind.
function badgeOf(scene, link) {
  const indices = scene.code && scene.edgesByLink.get(link);
  if (!indices) return null;
  const edges = indices.map((index) => scene.code.edges[index]);
  const lengths = edges.map((edge) => edge.length);
  const [least, most] = [Math.min(...lengths), Math.max(...lengths)];
  const phase = ["growing", "undrawn", "frozen", "headerless"].find((each) => edges.some((edge) => edge.phase === each));
  const count = edges.length > 1 ? `${edges.length}× ` : "";
  return {
    text: `${count}${least < most ? `${least}–` : ""}${most} ${PHASES[phase].sign}`.trim(),
    lengths,
    phase,
    forwards: indices.every((index) => forwards(scene.epoch.edges[index])),
  };
}

function rankText(scene, name) {
  if (!scene.code || !scene.epoch.sinks.includes(name)) return "";
  const sink = scene.code.sinks.get(name) ?? { rank: 0, step: null };
  return `${sink.rank}/${scene.epoch.rate}${sink.step === null ? "" : " ✓"}`;
}

// The nodes of a polynomial in z, from its coefficients by rising power.
function polynomial(coefficients) {
  const terms = coefficients.flatMap((value, power) => {
    if (!value) return [];
    const factor = value > 1 || !power ? String(value) : "";
    return [[factor, ...(power ? [html("i", {}, "z")] : []), ...(power > 1 ? [html("sup", {}, String(power))] : [])]];
  });
  return terms.length ? terms.flatMap((term, place) => (place ? [" + ", ...term] : term)) : ["0"];
}
