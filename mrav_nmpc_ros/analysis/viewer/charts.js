// The plots over time. They share one range and one cursor.

const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2329" };
const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
const MARGIN = { l: 56, r: 16, t: 4, b: 22 };
const GRID = { gridcolor: "#e4e8ec", zeroline: false };
const BUCKETS = 500;
const MODE_COLOURS = { track: "#a9d8b8", hold: "#b5d3e7", failsafe: "#f0a49c", takeoff: "#d9cbe3", land: "#d9cbe3" };

const element = (id) => document.getElementById(id);
const added = (parent, tag, fields) => parent.appendChild(Object.assign(document.createElement(tag), fields));

// Plotly reads a few tags and links in any label.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Plotly does not wrap the text that it shows under the pointer.
const wrapped = (text) => text.match(/\S.{0,39}(?=\s|$)|\S{40}/g)?.map(asText).join("<br>") ?? "";

function titleOf({ title, unit, lines }) {
  const roles = [...new Set(lines.map((line) => line.role))].filter(Boolean).join(" and ");
  return [title, unit].filter(Boolean).join(", ") + (roles && ` (dotted: ${roles})`);
}

// The index of the last sample at or before this time.
function rowAt(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

// The lowest and highest sample of each bucket, so that a long flight is quick and loses no spike.
function visiblePart({ times_s, values }, [from, to]) {
  const end = Math.min(rowAt(times_s, to) + 2, times_s.length);
  const first = rowAt(times_s, from);
  const size = Math.ceil((end - first) / BUCKETS);
  const rows = [];
  for (let start = first; start < end; start += size) {
    let [low, high] = [start, start];
    for (let row = start; row < Math.min(start + size, end); row++) {
      if (values[row] < values[low] || Number.isNaN(values[low])) low = row;
      if (values[row] > values[high] || Number.isNaN(values[high])) high = row;
    }
    rows.push(...(low === high ? [low] : [Math.min(low, high), Math.max(low, high)]));
  }
  return { x: rows.map((row) => times_s[row]), y: rows.map((row) => values[row]) };
}

function lineTraces(chart, range) {
  const named = new Set();
  return chart.lines.map((line) => ({
    ...visiblePart(line, range),
    mode: "lines",
    name: asText(line.name),
    legendgroup: asText(line.name),
    showlegend: !named.has(line.name) && Boolean(named.add(line.name)),
    hoverinfo: line.role ? "skip" : "x+y+name",
    line: { color: line.colour, width: line.role ? 1 : 1.3, dash: line.role ? "dot" : "solid" },
  }));
}

function timelineTraces({ modes, changes, goals, crashes }) {
  const bars = {
    type: "bar",
    orientation: "h",
    base: modes.map(([start]) => start),
    x: modes.map(([start, end]) => end - start),
    y: modes.map(() => 1),
    width: 0.85,
    text: modes.map(([, , , mode]) => asText(mode)),
    hovertext: modes.map(([, , text]) => wrapped(text)),
    hoverinfo: "text",
    textposition: "inside",
    textangle: 0,
    insidetextanchor: "start",
    marker: { color: modes.map(([, , , mode]) => MODE_COLOURS[mode] ?? "#e4e8ec"), line: { color: "#5b6670", width: 0.5 } },
  };
  const marks = (entries, symbol, color) => ({
    mode: "markers",
    x: entries.map(([time]) => time),
    y: entries.map(() => 0),
    hovertext: entries.map(([, text]) => wrapped(text)),
    hoverinfo: "text",
    marker: { symbol, color, size: 9 },
  });
  const goalText = (goal) => `goal ${goal.position_m.map((value) => value.toFixed(2)).join(", ")} m`;
  return [
    bars,
    marks(crashes, "x", "#d1291b"),
    marks(changes, "diamond", "#8e5ea2"),
    marks(goals.map((goal) => [goal.time_s, goalText(goal)]), "star", "#2274a5"),
  ];
}

class Charts {
  constructor(flight, whole, player) {
    Object.assign(this, { flight, whole, range: whole });
    const parent = element("charts");
    added(parent, "h3", { textContent: "Modes, events and warnings" });
    this.plots = [{ div: added(parent, "div", { style: "height: 76px" }) }];
    this.warnings = added(parent, "div", { id: "warnings", style: `margin: 0 ${MARGIN.r}px 0 ${MARGIN.l}px` });
    for (const chart of flight.charts) {
      const heading = added(parent, "h3", { textContent: titleOf(chart) });
      const legendRows = Math.floor((110 * new Set(chart.lines.map((line) => line.name)).size) / this.width());
      const div = added(parent, "div", { style: `height: ${170 + 19 * legendRows}px` });
      addSaving(heading, div, chart.title, () => chartTable(chart, this.range));
      this.plots.push({ chart, div });
    }
    this.zoom(whole);
    for (const { div } of this.plots) {
      div.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) player.zoom([...div.layout.xaxis.range]);
      });
    }
    // The first click of a double-click moves the time, so the second puts it back.
    // Clicks are counted as the button goes down, since those that Plotly passes on have no count.
    let clicks, before;
    parent.addEventListener("mousedown", (event) => {
      clicks = event.detail;
      if (clicks < 2) before = player.time;
    }, true);
    parent.addEventListener("click", (event) => {
      const share = (event.clientX - parent.getBoundingClientRect().left - MARGIN.l) / this.width();
      if (share < 0 || share > 1 || event.target.closest("h3, .legend")) return;
      if (clicks > 1) player.zoom(whole);
      player.seek(clicks > 1 ? before : this.range[0] + share * (this.range[1] - this.range[0]));
    });
  }

  width() {
    return element("charts").clientWidth - MARGIN.l - MARGIN.r;
  }

  zoom(range) {
    this.range = range;
    for (const { chart, div } of this.plots) {
      const traces = chart ? lineTraces(chart, range) : timelineTraces(this.flight);
      Plotly.react(div, traces, chart ? this.chartLayout(chart) : this.timelineLayout(), CONFIG);
    }
    this.drawWarnings(range);
  }

  // Each kind of warning has a lane of its own, under its whole text.
  drawWarnings([from, to]) {
    const percent = (duration) => `${(100 * duration) / (to - from)}%`;
    this.warnings.replaceChildren();
    for (const [worst, spans] of this.flight.warnings) {
      added(this.warnings, "div", { textContent: worst });
      const lane = added(this.warnings, "div", { className: "lane" });
      for (const [start, end, title] of spans) {
        added(lane, "span", { title, style: `left: ${percent(start - from)}; width: ${percent(end - start)}` });
      }
    }
  }

  show(time) {
    const share = (time - this.range[0]) / (this.range[1] - this.range[0]);
    element("cursor").hidden = share < 0 || share > 1;
    element("cursor").style.left = `${MARGIN.l + share * this.width()}px`;
  }

  layout() {
    return {
      font: FONT,
      margin: MARGIN,
      xaxis: { ...GRID, range: [...this.range], ticksuffix: " s", hoverformat: ".2f" },
      legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", uirevision: "kept", font: { size: 11 } },
    };
  }

  timelineLayout() {
    const yaxis = { range: [-0.5, 1.5], tickvals: [0, 1], ticktext: ["event", "mode"] };
    return {
      ...this.layout(),
      yaxis: { ...yaxis, fixedrange: true, showgrid: false, zeroline: false },
      barmode: "overlay",
      showlegend: false,
      hovermode: "closest",
      uniformtext: { minsize: 10, mode: "hide" },
    };
  }

  chartLayout(chart) {
    const edges = [this.whole[0], ...this.flight.measured.flatMap((span) => span.slice(0, 2)), this.whole[1]];
    const shapes = chart.bounds.map((y) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#444", width: 1, dash: "dash" },
    }));
    for (let at = 0; at < edges.length; at += 2) {
      shapes.push({
        type: "rect", yref: "paper", y0: 0, y1: 1, x0: edges[at], x1: edges[at + 1],
        layer: "below", fillcolor: "rgba(90, 100, 110, 0.1)", line: { width: 0 },
      });
    }
    const range = this.range === this.whole && chart.span ? { range: [...chart.span] } : { autorange: true };
    const yaxis = { ...GRID, ...range, fixedrange: true, exponentformat: "e", hoverformat: ".4~g" };
    if (chart.is_logarithmic) Object.assign(yaxis, { type: "log", dtick: 1, autorangeoptions: { clipmin: 1e-3, include: 2 } });
    return { ...this.layout(), yaxis, shapes, hovermode: "x", showlegend: true };
  }
}

