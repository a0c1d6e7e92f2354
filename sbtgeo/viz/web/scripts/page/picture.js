// The view with its title, key and source, for a slide or for paper.

import { pictureCaveats, rationed } from "../arithmetic/caveats.js";
import { choicesText, headingText, keyEntries, placeText, unitsText } from "../arithmetic/words.js";
import { FONT, INK, MUTED, penOf, swatch } from "./inks.js";
import { framing, paint } from "./paint.js";

/** @import { Box, Data, Scene } from "../types.js" */
/** @import { Pen } from "./inks.js" */

const WIDTH = 1100;
const MARGIN = 20;
const CAVEAT_SIZE = 15;
const INNER = WIDTH - 2 * MARGIN;

/** @param {Data} data @param {Scene} scene @param {Box} box */
export function picture(data, scene, box) {
  const canvas = document.createElement("canvas");
  // The first pass only finds the height.
  const height = compose(penOf(canvas, 1, 1, 1), data, scene, box);
  const pen = penOf(canvas, WIDTH, height, 2);
  pen.fillStyle = "#ffffff";
  pen.fillRect(0, 0, WIDTH, height);
  compose(pen, data, scene, box);
  return canvas;
}

/** @param {Pen} pen @param {Data} data @param {Scene} scene @param {Box} box */
function compose(pen, data, scene, box) {
  const { state, facets } = scene;
  let y = MARGIN;
  /** @param {string} text @param {number} size @param {string} colour */
  const write = (text, size, colour, weight = 400) => {
    Object.assign(pen, {
      font: `${weight} ${size}px ${FONT}`,
      fillStyle: colour,
      textBaseline: "top",
    });
    for (const line of wrapped(pen, text)) {
      pen.fillText(line, MARGIN, y, INNER);
      y += 1.35 * size;
    }
  };
  write(headingText(data, state), 24, INK, 700);
  write(data.subtitle, 16, INK);
  const outlined = state.place && `Outlined: ${placeText(data, state.place)}`;
  write([choicesText(data, state), outlined].filter(Boolean).join(" · "), 16, MUTED);
  write(caveatLine(pen, pictureCaveats(data, state)), CAVEAT_SIZE, "#8a4b00");

  const shape = (box[3] - box[1]) / (box[2] - box[0]);
  const height = Math.max(160, Math.min(INNER * shape, 620 / facets.length));
  for (const facet of facets) {
    y += 8;
    write(facet.label, 16, INK, 600);
    pen.save();
    pen.translate(MARGIN, y);
    paint(pen, framing(box, INNER, height), data, scene, facet);
    Object.assign(pen, { strokeStyle: MUTED, lineWidth: 0.8 });
    pen.strokeRect(0, 0, INNER, height);
    pen.restore();
    y += height;
  }
  y += 12;
  write(unitsText(data, scene), 15, INK, 600);
  pen.font = `14px ${FONT}`;
  let x = MARGIN;
  for (const { text, fill } of keyEntries(data, scene)) {
    const width = 25 + pen.measureText(text).width;
    if (x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + 22];
    swatch(pen, fill, x, y + 2);
    pen.fillStyle = INK;
    pen.fillText(text, x + 25, y + 2);
    x += width + 14;
  }
  y += 30;
  write(`${data.source} Land: Natural Earth.`, 12, MUTED);
  return Math.ceil(y + MARGIN / 2);
}

/**
 * The first caveats, on one line that also counts the others.
 * @param {Pen} pen
 * @param {string[]} sentences
 */
function caveatLine(pen, sentences) {
  pen.font = `400 ${CAVEAT_SIZE}px ${FONT}`;
  const more = (/** @type {number} */ count) => (count ? ` (and ${count} more)` : "");
  const room = INNER - pen.measureText(more(Math.max(sentences.length - 1, 0))).width;
  const first = rationed(sentences, (text) => pen.measureText(text).width <= room);
  return first.join(" ") + more(sentences.length - first.length);
}

/** @param {Pen} pen @param {string} text */
function wrapped(pen, text) {
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && pen.measureText(longer).width <= INNER) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}
