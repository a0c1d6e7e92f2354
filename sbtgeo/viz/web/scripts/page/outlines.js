// Shapes as paths in degrees, which a canvas can draw at any scale and test a pointer against.

/** @import { Box, Shape, Spot } from "../types.js" */
/** @typedef {{area: Path2D | null, line: Path2D | null, dots: Spot[], box: Box}} Outline */

/** @type {WeakMap<object, Outline>} */
const made = new WeakMap();
const probe = document.createElement("canvas").getContext("2d");

/** @param {Shape} shape @returns {Outline} */
export function outlineOf(shape) {
  /** @type {Outline} */
  const outline = (shape && made.get(shape)) ?? {
    area: null,
    line: null,
    dots: [],
    box: [Infinity, Infinity, -Infinity, -Infinity],
  };
  if (shape && !made.has(shape)) made.set(shape, add(outline, shape));
  return outline;
}

/**
 * The topmost shape at a spot, or -1.
 * @param {Shape[]} shapes
 * @param {Spot} spot
 * @param {number} reach Degrees, for lines and dots.
 */
export function shapeAt(shapes, [lon, lat], reach) {
  if (!probe) return -1;
  probe.lineWidth = 2 * reach;
  return shapes.findLastIndex((shape) => {
    const { area, line, dots, box } = outlineOf(shape);
    if (
      lon < box[0] - reach ||
      lat < box[1] - reach ||
      lon > box[2] + reach ||
      lat > box[3] + reach
    )
      return false;
    return (
      (area && probe.isPointInPath(area, lon, lat, "evenodd")) ||
      (line && probe.isPointInStroke(line, lon, lat)) ||
      dots.some(([x, y]) => Math.hypot(x - lon, y - lat) <= reach)
    );
  });
}

/** @param {Outline} outline @param {GeoJSON.Geometry} shape */
function add(outline, shape) {
  /** @param {GeoJSON.Position} position */
  const reach = ([x, y]) => {
    const [west, south, east, north] = outline.box;
    outline.box = [Math.min(west, x), Math.min(south, y), Math.max(east, x), Math.max(north, y)];
  };
  /** @param {"area" | "line"} kind @param {GeoJSON.Position[][]} runs */
  const trace = (kind, runs) => {
    outline[kind] ??= new Path2D();
    for (const run of runs) {
      outline[kind].moveTo(run[0][0], run[0][1]);
      for (const [x, y] of run.slice(1)) outline[kind].lineTo(x, y);
      if (kind === "area") outline[kind].closePath();
      run.forEach(reach);
    }
  };
  if (shape.type === "GeometryCollection") for (const part of shape.geometries) add(outline, part);
  else if (shape.type === "MultiPolygon") trace("area", shape.coordinates.flat());
  else if (shape.type === "Polygon") trace("area", shape.coordinates);
  else if (shape.type === "MultiLineString") trace("line", shape.coordinates);
  else if (shape.type === "LineString") trace("line", [shape.coordinates]);
  else {
    for (const [x, y] of shape.type === "Point" ? [shape.coordinates] : shape.coordinates) {
      outline.dots.push([x, y]);
      reach([x, y]);
    }
  }
  return outline;
}
