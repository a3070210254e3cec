// The flight in three dimensions, and from above.

const PATH_POINTS = 3000;
const NEARBY_S = 4;
const SETTLING_MS = 200;
const RIM_POINTS = 20;
const GAP = [null, null, null];
const FLOWN = "#2274a5";
const ASKED = "#7f7f7f";
const STOPPED = "#d1291b";
const CAMERA = { eye: { x: 1.15, y: -1.45, z: 0.95 }, center: { x: 0, y: 0, z: -0.15 }, up: { x: 0, y: 0, z: 1 } };

const point = (array, index) => [...array.subarray(3 * index, 3 * index + 3)];
const moved = (from, direction, length) => from.map((value, axis) => value + length * direction[axis]);
const cross = ([a, b, c], [d, e, f]) => [b * f - c * e, c * d - a * f, a * e - b * d];
const xyz = (points) => Object.fromEntries([..."xyz"].map((name, axis) => [name, points.map((p) => p[axis])]));

// Two unit vectors across this one.
function across(axis) {
  const first = cross(axis, Math.abs(axis[0]) < 0.9 ? [1, 0, 0] : [0, 1, 0]);
  const unit = moved([0, 0, 0], first, 1 / Math.hypot(...first));
  return [unit, cross(axis, unit)];
}

function line3d(name, points, line, more = {}) {
  return { type: "scatter3d", mode: "lines", name, ...xyz(points), line, hoverinfo: "skip", ...more };
}

class Replay {
  constructor(flight, whole) {
    Object.assign(this, { flight, frames: flight.replay, shown: 0, heldUntil: 0 });
    this.camera = structuredClone(CAMERA);
    this.zoom(whole);
    // A vehicle that would be a speck in the whole flight's box is followed.
    element("follow").checked = Math.max(...this.box.map(([low, high]) => high - low)) > 9 * flight.radius_m;
    element("replay").textContent = "";
    this.show(whole[0], true);
    // Each frame sets the camera, which would undo a turn that is under way. So frames wait for it.
    const hold = (milliseconds) => (this.heldUntil = performance.now() + milliseconds);
    element("replay").addEventListener("pointerdown", () => hold(Infinity), true);
    // The plain wheel is kept from Plotly, so that it scrolls the page. A pinch counts as Ctrl.
    const onWheel = (event) => (event.ctrlKey || event.metaKey ? hold(SETTLING_MS) : event.stopPropagation());
    element("replay").addEventListener("wheel", onWheel, { capture: true, passive: true });
    for (const event of ["pointerup", "pointercancel"]) {
      window.addEventListener(event, () => this.heldUntil === Infinity && hold(SETTLING_MS), true);
    }
    element("replay").on("plotly_relayout", (change) => (this.camera = change["scene.camera"] ?? this.camera));
    addSaving(element("above").previousElementSibling, element("above"), "From above", () => this.aboveTable());
  }

  resetView(time) {
    this.show(time, true, structuredClone(CAMERA));
  }

  aboveTable() {
    const { times_s, position_m, desired_m } = this.frames;
    const lines = [[position_m, ""], [desired_m, "asked"]].flatMap(([array, role]) =>
      [..."xy"].map((name, axis) => ({ name, role, times_s, values: array.filter((_, at) => at % 3 === axis) })));
    return chartTable({ lines, unit: "m" }, this.range);
  }

  path(array, [from, to]) {
    const [first, last] = [rowAt(this.frames.times_s, from), rowAt(this.frames.times_s, to)];
    const points = [];
    for (let row = first; row <= last; row += Math.ceil((last - first + 1) / PATH_POINTS)) {
      points.push(point(array, row));
    }
    return points;
  }

  zoom(range) {
    this.range = range;
    this.flown = this.path(this.frames.position_m, range);
    this.asked = this.path(this.frames.desired_m, range);
    const rows = range.map((time) => rowAt(this.frames.times_s, time));
    const around = this.frames.shapes.flatMap((shape) => rows.flatMap((row) => pointsToShow(shape, row, this.flown[0])));
    const margin = 2.2 * this.flight.radius_m;
    this.box = [0, 1, 2].map((axis) => {
      const values = [...this.flown, ...around].map((each) => each[axis]).filter(Number.isFinite);
      return [Math.min(...values) - margin, Math.max(...values) + margin];
    });
    const flat = (name, points, line) => ({ name, mode: "lines", ...xyz(points), line, hoverinfo: "x+y" });
    const marks = (name, points, marker) => ({ name, mode: "markers", ...xyz(points), marker });
    const traces = [
      flat("flown", this.flown, { color: FLOWN, width: 1.5 }),
      flat("reference", this.asked, { color: ASKED, width: 1, dash: "dot" }),
      marks("goal", this.flight.goals.map((goal) => goal.position_m), { symbol: "star", color: FLOWN, size: 10 }),
      marks("vehicle", [this.flown[0]], { color: "#1d2329", size: 8 }),
    ];
    const axis = (name) => ({ ...GRID, title: { text: `${name}, m`, standoff: 4 } });
    const layout = {
      font: FONT,
      margin: { l: 56, r: 8, t: 6, b: 36 },
      xaxis: axis("x"),
      yaxis: { ...axis("y"), scaleanchor: "x" },
    };
    Plotly.react(element("above"), traces, layout, { ...CONFIG, doubleClick: "autosize" });
  }

  vehicle(row) {
    const { frames, flight } = this;
    const centre = point(frames.position_m, row);
    const [arms, rims, stopped, arrows, colours, places, names, inks] = Array.from({ length: 8 }, () => []);
    flight.disc_radii_m.forEach((radius, rotor) => {
      const at = row * flight.disc_radii_m.length + rotor;
      const [hub, axis, length] = [point(frames.hubs_m, at), point(frames.axes, at), frames.arrows_m[at]];
      const [u, v] = across(axis);
      arms.push(centre, hub, GAP);
      const rim = Array.from({ length: RIM_POINTS + 1 }, (_, step) => {
        const angle = (2 * Math.PI * step) / RIM_POINTS;
        return moved(moved(hub, u, radius * Math.cos(angle)), v, radius * Math.sin(angle));
      });
      const isStopped = frames.is_stopped[at];
      const crossed = [0, 1].flatMap((arm) => [rim[(arm * RIM_POINTS) / 4], rim[((arm + 2) * RIM_POINTS) / 4], GAP]);
      if (isStopped) stopped.push(...rim, GAP, ...crossed);
      else rims.push(...rim, GAP);
      places.push(moved(hub, moved(hub, centre, -1), (1.6 * radius) / flight.radius_m));
      names.push(asText(flight.rotor_names[rotor]));
      inks.push(isStopped ? STOPPED : FONT.color);
      const [tip, neck] = [moved(hub, axis, length), moved(hub, axis, 0.75 * length)];
      const barbs = [u, v].flatMap((side) => [moved(neck, side, 0.1 * length), tip, moved(neck, side, -0.1 * length), GAP]);
      const arrow = [hub, tip, GAP, ...barbs];
      arrows.push(...arrow);
      colours.push(...arrow.map(() => frames.saturation[at]));
    });
    const colorbar = { title: { text: "saturation", side: "right" }, thickness: 8, len: 0.28, x: 1, xanchor: "right", y: 0, yanchor: "bottom", tickvals: [0, 1] };
    const scale = { colorscale: flight.saturation_colours, cmin: 0, cmax: 1, showscale: true, colorbar };
    const unlisted = { showlegend: false };
    return [
      line3d("arms", arms, { color: "#1d2329", width: 7 }, unlisted),
      line3d("rotors", rims, { color: "#5b6670", width: 3 }, unlisted),
      line3d("stopped rotor", stopped, { color: STOPPED, width: 5 }),
      line3d("rotor names", places, {}, { mode: "text", text: names, textposition: "middle center", textfont: { color: inks, size: 12 } }),
      line3d("thrust", arrows, { color: colours, width: 6, ...scale }, unlisted),
      line3d("body x", [centre, point(frames.nose_m, row)], { color: "#d1495b", width: 9 }),
      line3d("body z", [centre, point(frames.top_m, row)], { color: "#1060e0", width: 9 }),
    ];
  }

  show(time, isSettled, camera) {
    if (!isSettled && performance.now() < this.heldUntil) return;
    // The camera glides on after Plotly's last event about it.
    this.camera = camera ?? element("replay")._fullLayout?.scene?._scene?.getCamera?.() ?? this.camera;
    const { frames, flight } = this;
    const row = rowAt(frames.times_s, time);
    const centre = point(frames.position_m, row);
    const follows = element("follow").checked;
    const nearby = [time - NEARBY_S, time + NEARBY_S];
    const nodes = frames.plans_m.length / frames.times_s.length / 3;
    const plan = Array.from({ length: nodes }, (_, node) => point(frames.plans_m, row * nodes + node));
    const flown = follows ? this.path(frames.position_m, [nearby[0], time]) : this.flown;
    const traces = [
      line3d("flown", flown, { color: FLOWN, width: 3 }),
      line3d("reference", follows ? this.path(frames.desired_m, nearby) : this.asked, { color: ASKED, width: 2 }),
      line3d("asked now", [point(frames.desired_m, row)], {}, { mode: "markers", marker: { color: ASKED, size: 4 } }),
      line3d("plan", plan, { color: "#8e5ea2", width: 4 }, { mode: "lines+markers", marker: { size: 2 } }),
      ...this.vehicle(row),
      ...frames.shapes.map((shape) => shapeTrace(shape, row)),
    ];
    // A view that follows reaches far enough to show a slung load.
    const load = frames.shapes.filter(({ name }) => name === "cable").flatMap((shape) => shapePoints(shape, row));
    const reach = Math.max(3.5 * flight.radius_m, ...load.map((end) => 1.2 * Math.hypot(...moved(end, centre, -1))));
    const box = follows ? centre.map((value) => [value - reach, value + reach]) : this.box;
    const sizes = box.map(([low, high]) => high - low);
    const scene = { camera: this.camera, dragmode: "turntable", hovermode: false, aspectmode: "manual", aspectratio: {} };
    [..."xyz"].forEach((name, axis) => {
      scene.aspectratio[name] = sizes[axis] / Math.max(Math.hypot(...sizes) / 1.9, sizes[2] / 1.15);
      scene[`${name}axis`] = { title: { text: `${name}, m` }, range: box[axis], nticks: 6, showspikes: false, ...GRID, gridcolor: "#c9d0d6" };
    });
    const legend = { orientation: "h", x: 0, y: 1, yanchor: "top", uirevision: "kept", bgcolor: "rgba(0, 0, 0, 0)" };
    const margin = { l: 0, r: 0, t: 0, b: 0, autoexpand: false };
    Plotly.react(element("replay"), traces, { scene, legend, margin, font: { ...FONT, size: 11 } }, CONFIG);
    // The view from above is slower to draw, so not every frame of a playback moves it.
    if (isSettled || this.shown++ % 4 === 0) Plotly.restyle(element("above"), { x: [[centre[0]]], y: [[centre[1]]] }, 3);
  }
}

