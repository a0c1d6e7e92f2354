// Numbers and positions as text.

import { wrap } from "./select.js";

/** @import { Box, Interval } from "../types.js" */

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FINE = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const ROUGH = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

/**
 * A figure to read out: whole from 100, and else to three digits.
 * @param {number} number
 */
export function figure(number) {
  return (Math.abs(number) >= 100 ? WHOLE : FINE).format(number + 0).replace("-", "−");
}

/**
 * An interval to two digits, since the page's draws are rounded.
 * @param {Interval} interval
 */
export function intervalText({ lower, upper }) {
  return `${ROUGH.format(lower)}–${ROUGH.format(upper)}`;
}

/**
 * A round number in few characters, such as 30k.
 * @param {number} number
 */
export function short(number) {
  const size = Math.abs(number);
  const [unit, suffix] = size >= 1e6 ? [1e6, "M"] : size >= 1e4 ? [1e3, "k"] : [1, ""];
  return `${number < 0 ? "−" : ""}${Number((size / unit).toPrecision(6))}${suffix}`;
}

/** @param {number} value @param {"EW" | "NS"} hemispheres */
export function degrees(value, hemispheres) {
  const angle = Number(wrap(value).toFixed(2));
  return `${Math.abs(angle)}°${angle % 180 === 0 ? "" : hemispheres[Number(angle < 0)]}`;
}

/** @param {Box} box */
export function boxName([west, south, east, north]) {
  const across = `${degrees(west, "EW")} to ${degrees(east, "EW")}`;
  const down = `${degrees(north, "NS")} to ${degrees(south, "NS")}`;
  return `${down}, ${east - west >= 360 ? "all longitudes" : across}`;
}

/**
 * Sorted codes with their runs joined, as in "2007, 2015–2017".
 * @param {number[]} codes
 * @param {string[]} texts
 */
export function spans(codes, texts) {
  const starts = codes.filter((code) => !codes.includes(code - 1));
  const ends = codes.filter((code) => !codes.includes(code + 1));
  const runs = starts.map((start, at) => [...new Set([texts[start], texts[ends[at]]])].join("–"));
  return runs.join(", ");
}
