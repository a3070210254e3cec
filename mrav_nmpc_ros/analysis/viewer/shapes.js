// What is around the vehicle. A shape is a line, or a solid of unit size that its three edges stretch and turn.

// By the first word of a shape's name.
const SHAPE_COLOURS = { wall: "#7f8b96", net: "#2a9d54", table: "#8c564b", hand: "#e69f00", tool: "#17a2b8" };
const OTHER_SHAPES = "#b5651d";

// A profile of radii and heights, turned about z.
function revolved(sides, profile) {
  const mesh = { points: [], i: [], j: [], k: [] };
  profile.forEach(([radius, z], ring) => {
    for (let side = 0; side < sides; side++) {
      const angle = (2 * Math.PI * (side + 0.5)) / sides;
      const [here, next] = [side, (side + 1) % sides].map((at) => ring * sides + at);
      mesh.points.push([radius * Math.cos(angle), radius * Math.sin(angle), z]);
      if (!ring) continue;
      mesh.i.push(here, next);
      mesh.j.push(here - sides, here - sides);
      mesh.k.push(next, next - sides);
    }
  });
  return mesh;
}

const prism = (sides, radius) => revolved(sides, [[0, -0.5], [radius, -0.5], [radius, 0.5], [0, 0.5]]);
const latitudes = Array.from({ length: 9 }, (_, ring) => (Math.PI * ring) / 8);
const SOLIDS = {
  box: prism(4, Math.SQRT1_2),
  cylinder: prism(24, 0.5),
  sphere: revolved(16, latitudes.map((angle) => [Math.sin(angle) / 2, -Math.cos(angle) / 2])),
};

// In the world frame. There are none while the shape is absent.
function shapePoints({ kind, frames_m }, row) {
  const [origin, ...edges] = [0, 1, 2, 3].map((at) => point(frames_m, 4 * row + at));
  const unit = SOLIDS[kind]?.points ?? [[0, 0, 0], [1, 1, 1]];
  if (!Number.isFinite(origin[0])) return [];
  return unit.map((shares) => edges.reduce((sum, edge, axis) => moved(sum, edge, shares[axis]), origin));
}

function shapeTrace(shape, row) {
  const [name, points] = [asText(shape.name), shapePoints(shape, row)];
  const color = SHAPE_COLOURS[name.split(" ")[0]] ?? OTHER_SHAPES;
  if (!(shape.kind in SOLIDS) || !points.length) return line3d(name, points, { color, width: 4 });
  const { i, j, k } = SOLIDS[shape.kind];
  const look = { color, opacity: shape.kind === "box" ? 0.18 : 0.6, flatshading: true };
  return { type: "mesh3d", name, ...xyz(points), i, j, k, ...look, showlegend: true, hoverinfo: "skip" };
}

// The points that a view needs to show the shape: all of them, or of a box only the nearest to `centre`.
function pointsToShow(shape, row, centre) {
  const points = shapePoints(shape, row);
  if (shape.kind !== "box" || !points.length) return points;
  const sides = Object.values(xyz(points));
  return [sides.map((values, axis) => Math.min(Math.max(centre[axis], Math.min(...values)), Math.max(...values)))];
}
