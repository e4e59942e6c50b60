// Three charts over time, with the epochs marked. Each line has a dash of its own, and its value in the key.

const CHART_HEIGHT = 128, CHART_MARGINS = { left: 76, right: 10, top: 15, bottom: 19 };
const KIND_WORDS = { kernel_headers: "headers" };

function drawCharts(network, points, epochs, now) {
  const sink = points.findLast((point) => point.ms <= now)?.sink;
  const line = (name, key) => ({ name, value: (point) => point[key] });
  const kinds = network.kinds.map((kind, place) => ({ name: KIND_WORDS[kind] ?? kind, value: (point) => point.wire[place] }));
  const view = { points, epochs, now };
  const latency = line(sink ? `mean at ${shortened(sink)}` : "mean", "latency");
  drawChart("latency", "Latency of the worst sink", [latency, line("floor", "floor")], duration, view);
  drawChart("goodput", "Goodput of the slowest sink", [line("goodput", "goodput"), line("capacity", "capacity")], speed, view, true);
  drawChart("wire", "Bytes on all links, by kind", kinds, speed, view, true);
}

function drawChart(id, title, lines, spell, { points, epochs, now }, mayBeLogarithmic = false) {
  const figure = byId(id), width = figure.clientWidth, { left, right, top, bottom } = CHART_MARGINS;
  const values = lines.flatMap((line) => points.map(line.value)).filter((value) => value > 0);
  const peaks = lines.map((line) => Math.max(0, ...points.map(line.value))).filter(Boolean);
  const isWide = mayBeLogarithmic && Math.max(...peaks) > 20 * Math.min(...peaks);
  const axis = isWide ? logarithmicAxis(values, Math.min(...peaks)) : linearAxis(Math.max(0, ...peaks) || 1, 3);
  const [first, last] = [points[0]?.ms < 2000 ? 0 : (points[0]?.ms ?? 0), points.at(-1)?.ms ?? 1000];
  const x = (ms) => left + ((ms - first) / (last - first || 1)) * (width - left - right);
  const y = (value) => CHART_HEIGHT - bottom - axis.share(value) * (CHART_HEIGHT - top - bottom);
  const upright = (kind, ms) => svg("line", { class: kind, x1: x(ms), x2: x(ms), y1: top - 2, y2: CHART_HEIGHT - bottom });

  const chart = svg("svg", { class: "chart", height: CHART_HEIGHT, role: "img", "aria-label": `${title}, over time` });
  for (const tick of axis.ticks) {
    chart.append(svg("line", { class: "grid", x1: left, x2: width - right, y1: y(tick), y2: y(tick) }));
    chart.append(svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, values.length ? spell(tick) : ""));
  }
  const { step } = linearAxis(last - first || 1, 5);
  for (let ms = Math.ceil(first / step) * step; ms <= last; ms += step) {
    const label = step < 1000 ? `${ms.toFixed(0)} ms` : `${(ms / 1000).toFixed(0)} s`;
    chart.append(svg("text", { x: Math.min(x(ms), width - 20), y: CHART_HEIGHT - 4, "text-anchor": "middle" }, label));
  }
  let labelled = -Infinity;
  for (const epoch of epochs.filter((each) => each.ms >= first && each.ms <= last)) {
    chart.append(upright("epoch", epoch.ms));
    if (x(epoch.ms) > labelled + 50) {
      labelled = Math.min(x(epoch.ms) - 2, width - 52);
      chart.append(svg("text", { x: labelled, y: top - 5 }, `epoch ${epoch.number}`));
    }
  }
  lines.forEach((line, place) => chart.append(svg("path", { class: `line line-${place}`, d: pathOf(points, line.value, x, y) })));
  if (now < last) chart.append(upright("cursor", now));

  const current = points.findLast((point) => point.ms <= now);
  const keys = lines.map((line, place) => {
    const value = current && line.value(current);
    const sample = svg("svg", { width: 22, height: 8, "aria-hidden": true }, svg("path", { class: `line line-${place}`, d: "M1,4 H21" }));
    return html("span", { class: "key" }, sample, `${line.name} ${value == null ? "–" : spell(value)}`);
  });
  figure.replaceChildren(html("figcaption", {}, title), html("div", {}, ...keys.flatMap((key) => [key, " "])), chart);
}

// A line has a gap where nothing was measured.
function pathOf(points, valueOf, x, y) {
  let isDrawing = false;
  return points.map((point) => {
    const value = valueOf(point), wasDrawing = isDrawing;
    isDrawing = value != null;
    if (!isDrawing) return "";
    const place = `${x(point.ms).toFixed(1)},${y(value).toFixed(1)}`;
    return wasDrawing ? `L${place}` : `M${place}h0`;
  }).join("");
}

function linearAxis(most, intervals) {
  const power = 10 ** Math.floor(Math.log10(most / intervals));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor * intervals >= most * 0.999);
  const count = Math.ceil(most / step);
  return { step, ticks: Array.from({ length: count + 1 }, (_, place) => place * step), share: (value) => value / (count * step) };
}

// Four powers of ten, or as many as reach the lowest line's peak. Anything less lies on the bottom line.
function logarithmicAxis(values, lowestPeak) {
  const powerOf = (value) => Math.floor(Math.log10(value));
  const high = Math.ceil(Math.log10(values.reduce((a, b) => Math.max(a, b))));
  const low = Math.min(powerOf(lowestPeak), Math.max(high - 4, powerOf(values.reduce((a, b) => Math.min(a, b)))));
  const powers = Array.from({ length: high - low + 1 }, (_, place) => low + place);
  return {
    ticks: powers.filter((_, place) => powers.length <= 6 || place % 2 === 0).map((power) => 10 ** power),
    share: (value) => Math.max(0, (Math.log10(value) - low) / (high - low)),
  };
}
