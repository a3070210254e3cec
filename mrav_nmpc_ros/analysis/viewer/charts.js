// The plots over time. They share one range and one cursor.

const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2329" };
const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
const MARGIN = { l: 64, r: 124, t: 24, b: 22, autoexpand: false };
const GRID = { gridcolor: "#e4e8ec", zeroline: false };
const BUCKETS = 500;
const MODE_COLOURS = { track: "#a9d8b8", hold: "#b5d3e7", failsafe: "#f0a49c", takeoff: "#d9cbe3", land: "#d9cbe3" };

const element = (id) => document.getElementById(id);

// Plotly reads a few tags and links in any label.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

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
    hoverinfo: line.is_dotted ? "skip" : "x+y+name",
    line: { color: line.colour, width: line.is_dotted ? 1 : 1.3, dash: line.is_dotted ? "dot" : "solid" },
  }));
}

function timelineTraces({ modes, warnings, changes, goals }) {
  const bars = (row, spans, color) => ({
    type: "bar",
    orientation: "h",
    base: spans.map(([start]) => start),
    x: spans.map(([start, end]) => end - start),
    y: spans.map(() => row),
    width: 0.85,
    text: spans.map(([, , text, mode]) => asText(mode ?? text.split(/[:;,]/)[0])),
    hovertext: spans.map(([, , text]) => asText(text)),
    hoverinfo: "text",
    textposition: "inside",
    textangle: 0,
    insidetextanchor: "start",
    marker: { color, line: { color: "#5b6670", width: 0.5 } },
  });
  const marks = (entries, symbol, color) => ({
    mode: "markers",
    x: entries.map(([time]) => time),
    y: entries.map(() => 0),
    hovertext: entries.map(([, text]) => asText(text)),
    hoverinfo: "text",
    marker: { symbol, color, size: 9 },
  });
  const goalText = (goal) => `goal ${goal.position_m.map((value) => value.toFixed(2)).join(", ")} m`;
  return [
    bars(2, modes, modes.map((span) => MODE_COLOURS[span[3]] ?? "#e4e8ec")),
    bars(1, warnings, "#f7d58b"),
    marks(changes, "diamond", "#8e5ea2"),
    marks(goals.map((goal) => [goal.time_s, goalText(goal)]), "star", "#2274a5"),
  ];
}

class Charts {
  constructor(flight, whole, onZoom, onPick) {
    Object.assign(this, { flight, whole, range: whole });
    this.plots = [null, ...flight.charts].map((chart) => {
      const div = element("charts").appendChild(document.createElement("div"));
      div.style.height = `${chart ? Math.max(170, 62 + 19 * new Set(chart.lines.map((l) => l.name)).size) : 120}px`;
      return { chart, div };
    });
    this.zoom(whole);
    for (const { div } of this.plots) {
      div.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) onZoom([...div.layout.xaxis.range]);
      });
      div.on("plotly_doubleclick", () => onZoom(whole));
      div.addEventListener("click", (event) => {
        const share = (event.clientX - div.getBoundingClientRect().left - MARGIN.l) / this.width();
        if (share >= 0 && share <= 1) onPick(this.range[0] + share * (this.range[1] - this.range[0]));
      });
    }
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
  }

  show(time) {
    const share = (time - this.range[0]) / (this.range[1] - this.range[0]);
    element("cursor").hidden = share < 0 || share > 1;
    element("cursor").style.left = `${MARGIN.l + share * this.width()}px`;
  }

  layout(title) {
    return {
      title: { text: title, x: 0, xref: "paper", y: 1, yanchor: "top", pad: { t: 7 }, font: { size: 13 } },
      font: FONT,
      margin: MARGIN,
      xaxis: { ...GRID, range: [...this.range], ticksuffix: " s", hoverformat: ".2f" },
      legend: { tracegroupgap: 0, uirevision: "kept", font: { size: 11 } },
    };
  }

  timelineLayout() {
    const yaxis = { range: [-0.5, 2.5], tickvals: [0, 1, 2], ticktext: ["set, goal", "warning", "mode"] };
    return {
      ...this.layout("Modes, warnings, live changes and goals"),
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
    return { ...this.layout(chart.title), yaxis, shapes, hovermode: "x", showlegend: true };
  }
}

