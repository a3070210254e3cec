// Unpacks the page, and keeps the time and the range that every view shows.

const BEFORE_CRASH_S = 1;

const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

function unpacked(id) {
  const stream = new Blob([bytesOf(element(id).textContent)]).stream();
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).text();
}

async function loadFlight() {
  const [text, packed] = JSON.parse(await unpacked("flight"));
  const arrays = packed.map((base64) => new Float32Array(bytesOf(base64).buffer));
  return JSON.parse(text, (_, value) => (value?.array === undefined ? value : arrays[value.array]));
}

class Player {
  constructor(flight) {
    const times = flight.replay.times_s;
    const whole = [times[0], Math.max(times.at(-1), times[0] + 0.01)];
    const measured = flight.measured.length ? [flight.measured[0][0], flight.measured.at(-1)[1]] : whole;
    Object.assign(this, { flight, whole, range: whole, isPlaying: false });
    this.charts = new Charts(flight, whole, this);
    this.replay = new Replay(flight, whole);
    Object.assign(element("scrub"), { min: whole[0], max: whole[1] });
    element("scrub").oninput = (event) => this.seek(event.target.valueAsNumber);
    element("play").onclick = () => this.play(!this.isPlaying);
    element("whole").onclick = () => this.zoom(whole);
    element("measured").onclick = () => this.zoom(measured);
    element("reset").onclick = element("replay").ondblclick = () => this.replay.resetView(this.time);
    element("follow").onchange = () => this.seek(this.time);
    new ResizeObserver(() => this.charts.show(this.time)).observe(element("charts"));
    this.seek(flight.crashes.length ? flight.crashes[0][0] - BEFORE_CRASH_S : measured[0]);
  }

  zoom(range) {
    this.range = range[1] > range[0] ? range : this.whole;
    this.charts.zoom(this.range);
    this.replay.zoom(this.range);
    Object.assign(element("scrub"), { min: this.range[0], max: this.range[1] });
    this.seek(this.time);
  }

  seek(time) {
    this.time = Math.min(Math.max(time, this.range[0]), this.range[1]);
    const holds = ([start, end]) => start <= this.time + 1e-4 && this.time <= end + 1e-4;
    const warnings = this.flight.warnings.flatMap(([, spans]) => spans.filter(holds));
    element("state").replaceChildren();
    for (const [, , textContent] of [...this.flight.modes.filter(holds).slice(-1), ...warnings]) {
      added(element("state"), "div", { textContent });
    }
    element("clock").textContent = `${this.time.toFixed(2)} s`;
    element("scrub").value = this.time;
    this.charts.show(this.time);
    this.replay.show(this.time, !this.isPlaying);
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    element("play").textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    this.seek(isPlaying && this.time >= this.range[1] ? this.range[0] : this.time);
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      this.seek(this.time + ((now - before) / 1000) * element("speed").value);
      before = now;
      if (this.time < this.range[1]) this.request = requestAnimationFrame(advance);
      else this.play(false);
    };
    if (isPlaying) this.request = requestAnimationFrame(advance);
  }
}

document.head.appendChild(document.createElement("script")).textContent = await unpacked("plotly");
new Player(await loadFlight());
element("viewer").dataset.ready = "";
