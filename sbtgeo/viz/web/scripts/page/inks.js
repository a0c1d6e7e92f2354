// The few marks that the map, its key and its picture share.

export const INK = "#1c2733";
export const MUTED = "#5b6875";
export const MARK = "#d55e00";
export const FONT = 'system-ui, -apple-system, "Segoe UI", "Liberation Sans", sans-serif';

/** @typedef {CanvasRenderingContext2D} Pen */

/**
 * A canvas's pen, in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @param {number} ratio
 */
export function penOf(canvas, width, height, ratio) {
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("This browser cannot draw the map.");
  pen.scale(ratio, ratio);
  return pen;
}

/**
 * Dots for what was not estimated, or stripes for hatching.
 * @param {Pen} pen
 * @param {string} name
 * @param {number} scale Of the pen's units, in pixels.
 */
export function pattern(pen, name, scale = 1) {
  const [size, ratio] = [6, 3];
  const tile = penOf(document.createElement("canvas"), size, size, ratio);
  if (name === "dots") {
    tile.fillStyle = MUTED;
    for (const at of [1.5, 4.5]) tile.fill(new Path2D(`M${at - 0.7},${at}a0.7,0.7 0 1 1 0,0.01z`));
  } else {
    // Each stripe has a white edge, to show on dark cells.
    const stripes = new Path2D("M-1,1L1,-1M-1,7L7,-1M5,7L7,5");
    Object.assign(tile, { strokeStyle: "#ffffff", lineWidth: 1.6 }).stroke(stripes);
    Object.assign(tile, { strokeStyle: MARK, lineWidth: 0.8 }).stroke(stripes);
  }
  const made = pen.createPattern(tile.canvas, "repeat");
  made?.setTransform(new DOMMatrix().scale(1 / ratio / Math.abs(scale), 1 / ratio / scale));
  return made ?? MUTED;
}

/**
 * It bends to its right, so that opposite flows stand apart.
 * @param {Pen} pen
 * @param {number[]} from
 * @param {number[]} to
 * @param {number} width
 */
export function arrow(pen, [x0, y0], [x1, y1], width) {
  const [x, y] = [(x0 + x1) / 2 - (y1 - y0) * 0.15, (y0 + y1) / 2 + (x1 - x0) * 0.15];
  const [angle, head] = [Math.atan2(y1 - y, x1 - x), 4 + 1.6 * width];
  /** @param {number} turn @param {number} length */
  const back = (turn, length) => [
    x1 - length * Math.cos(angle + turn),
    y1 - length * Math.sin(angle + turn),
  ];
  pen.strokeStyle = pen.fillStyle = MARK;
  pen.lineWidth = width;
  pen.stroke(new Path2D(`M${x0},${y0}Q${x},${y} ${back(0, 0.88 * head)}`));
  pen.fill(new Path2D(`M${x1},${y1}L${back(0.45, head)}L${back(-0.45, head)}z`));
}

/**
 * One box of the key, 20 by 13 pixels.
 * @param {Pen} pen
 * @param {string} fill
 * @param {number} x
 * @param {number} y
 */
export function swatch(pen, fill, x, y) {
  if (fill === "arrow") return arrow(pen, [x, y + 6], [x + 20, y + 6], 2);
  pen.fillStyle = fill.startsWith("#") ? fill : pattern(pen, fill);
  pen.fillRect(x, y, 20, 13);
  Object.assign(pen, { strokeStyle: "#9aa5b1", lineWidth: 1 });
  pen.strokeRect(x + 0.5, y + 0.5, 19, 12);
}

/**
 * Text with a white halo.
 * @param {Pen} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {string} colour
 */
export function halo(pen, text, x, y, colour) {
  Object.assign(pen, {
    strokeStyle: "#ffffffcc",
    lineWidth: 3,
    lineJoin: "round",
    fillStyle: colour,
  });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}
