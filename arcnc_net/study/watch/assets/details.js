// The chosen link's kernels as polynomials, and the network as tables.

const MOST_SPELLED_EDGES = 32;

function describeLink(network, scene) {
  const hint = (text) => html("p", { class: "hint" }, text);
  if (scene.chosen === null) return [hint("Click a link, or choose one above, to see what it does.")];
  const heading = html("p", {}, html("b", {}, linkName(network, scene.chosen)), `: ${linkWords(scene, scene.chosen)}`);
  const indices = scene.edgesByLink.get(scene.chosen);
  if (!indices) return [heading, hint(scene.epoch ? "This epoch does not use it." : "")];
  if (!scene.code) return [heading, hint("This scheme grows no kernels.")];
  const more = indices.length - MOST_SPELLED_EDGES;
  return [
    heading,
    ...indices.slice(0, MOST_SPELLED_EDGES).flatMap((index) => describeEdge(network, scene, index)),
    hint(more > 0 ? `It has ${more} more edges.` : ""),
    hint(network.field > 2 ? "A coefficient is a number whose bits are its polynomial over GF(2)." : ""),
  ];
}

function describeEdge(network, scene, index) {
  const edge = scene.epoch.edges[index], { length, phase } = scene.code.edges[index], name = `e${index + 1}`;
  const terms = forwards(edge) ? [...edge.delayed.map(() => [0]), [1]] : edge.terms.slice(0, length);
  const column = (place) => polynomial(terms.map((term) => term[place]));
  const formula = (letter, subscript, ...rest) =>
    html("p", { class: "formula" }, html("i", {}, letter), html("sub", {}, subscript), "(", html("i", {}, "z"), ") = ", ...rest);
  const role = forwards(edge) ? "only forwards, and " : "";
  const state = forwards(edge) && phase === "frozen" ? "still sends its header" : PHASES[phase].words;
  const lines = [html("p", {}, `Edge ${name} ${role}${state}.`)];
  if (!terms.length) return lines;
  if (!edge.feeders.length) {
    const symbols = terms[0].flatMap((_, place) => [place ? ",  " : "", ...column(place)]);
    return [...lines, formula("f", name, "(", ...symbols, ")")];
  }
  return lines.concat(edge.feeders.map((feeder, place) => {
    const from = network.nodes[network.links[scene.epoch.edges[feeder].link].tail].name;
    const remark = ` · from ${from}${edge.delayed.includes(feeder) ? ", with a forced zero" : ""}`;
    return formula("k", `e${feeder + 1},${name}`, ...column(place), html("span", { class: "hint" }, remark));
  }));
}

function tablesOf(network, scene) {
  const table = (headings, rows) => html("table", {},
    html("thead", {}, html("tr", {}, ...headings.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, ...rows.map((cells) => html("tr", {}, ...cells.map((text) => html("td", {}, text))))),
  );
  const nodes = network.nodes.map(({ name, role }, index) => [
    name, role, NODE_WORDS[scene.nodes[index]] ?? scene.nodes[index], rankText(scene, name), String(scene.code?.sinks.get(name)?.step ?? ""),
  ]);
  const links = network.links.map((_, index) => {
    const kernel = badgeOf(scene, index);
    return [linkName(network, index), linkWords(scene, index), kernel?.lengths.join(", ") ?? "", kernel ? PHASES[kernel.phase].words : ""];
  });
  return [table(["node", "role", "state", "rank", "decodes from step"], nodes), table(["link", "state", "terms", "kernel"], links)];
}
