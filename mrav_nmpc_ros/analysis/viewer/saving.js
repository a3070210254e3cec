// Saves a plot as SVG, and the samples in its range as CSV.

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

// A row for each time at which any line has a sample. A line that has none there gets an empty cell.
function chartTable({ lines, unit }, [from, to]) {
  const cell = (value) => (Number.isFinite(value) ? Number(value.toPrecision(7)) : "");
  const rows = new Map();
  lines.forEach(({ times_s, values }, column) => {
    times_s.forEach((time, row) => {
      if (time < from || time > to) return;
      if (!rows.has(time)) rows.set(time, lines.map(() => ""));
      rows.get(time)[column] = cell(values[row]);
    });
  });
  const heads = lines.map(({ name, role }) => [name, role, unit && `(${unit})`].filter(Boolean).join(" "));
  const sorted = [...rows].sort(([a], [b]) => a - b).map(([time, cells]) => [cell(time), ...cells]);
  return [["time_s", ...heads.map((head) => `"${head.replaceAll('"', '""')}"`)], ...sorted].join("\n") + "\n";
}

// The page shows a plot's title as a heading, so the saved copy is given one of its own.
async function svgOf(plot, text) {
  const title = { text: asText(text), x: 0, xref: "paper", y: 0.97, font: { size: 13 } };
  const layout = { ...plot.layout, title, margin: { ...plot.layout.margin, t: 56 } };
  return Plotly.toImage({ data: plot.data, layout }, { format: "svg", width: 800, height: 320, imageDataOnly: true });
}

function addSaving(heading, plot, name, table) {
  const title = heading.textContent;
  const stem = `${document.title} ${name}`.replace(/[^\p{L}\p{N}]+/gu, "_").toLowerCase();
  const button = (textContent, title, onclick) => added(heading, "button", { textContent, title, onclick });
  button("SVG", "Save this plot", async () => download(`${stem}.svg`, "image/svg+xml", await svgOf(plot, title)));
  button("CSV", "Save every sample in the range that is shown", () => download(`${stem}.csv`, "text/csv", table()));
}
