// Colour classes, made as sbtgeo.viz.scales makes them.

import { short } from "./numbers.js";
import { range } from "./state.js";

/** @import { Data, Scale } from "../types.js" */

const MOST_BREAKS = 7;
const SKEWED = 4; // the 98th percentile over the median, above which classes grow by multiples

/**
 * Round classes that suit the values, unless `breaks` are given.
 * @param {Data["colours"]} palette
 * @param {Float64Array} values
 * @param {number | null} centre
 * @param {number[] | null} given
 * @returns {Scale}
 */
export function makeScale(palette, values, centre, given) {
  const numbers = values.filter(Number.isFinite).sort();
  const zero = centre === null && !(numbers[0] < 0);
  const others = zero ? numbers.filter((number) => number > 0) : numbers;
  const breaks = given ?? (centre === null ? rising(others) : diverging(numbers, centre));
  const classes = range(0, breaks.length);
  /** @param {string[]} ramp @param {number} shade */
  const pick = (ramp, shade) => ramp[Math.floor(shade * ramp.length)];

  let colours = classes.map((at) => pick(palette.rising, 0.1 + (0.85 / breaks.length) * at));
  if (centre !== null) {
    const below = breaks.filter((edge) => edge < centre).length;
    const middle = (below + breaks.filter((edge) => edge <= centre).length) / 2;
    const reach = Math.max(middle, breaks.length - middle);
    colours = classes.map((at) =>
      at === middle
        ? palette.middle
        : pick(palette.diverging, 0.5 + (0.42 * (at - middle)) / reach),
    );
  }
  const texts = breaks.map(short);
  const between = texts.slice(1).map((text, at) => `${texts[at]} to ${text}`);
  const labels = [`under ${texts[0]}`, ...between, `${texts.at(-1)} or more`];
  return { breaks, colours, labels, zero, named: false };
}

/**
 * Null if the value is unknown. A class holds its lower break.
 * @param {Data} data
 * @param {Scale} scale
 * @param {number} value
 */
export function colourOf(data, { breaks, colours, zero, named }, value) {
  if (Number.isNaN(value)) return null;
  if (named) return colours[value];
  if (zero && value === 0) return data.colours.zero;
  return colours[breaks.filter((edge) => edge <= value).length];
}

/** @param {Float64Array} sorted */
function rising(sorted) {
  if (!sorted.length) return [1];
  const [low, middle, high] = [0.02, 0.5, 0.98].map((share) => quantile(sorted, share));
  if (sorted[0] > 0 && high > SKEWED * middle) {
    return multiples(Math.max(low, Math.min(high / 3000, middle / 10)), high, MOST_BREAKS);
  }
  const step = roundAbove((high - low) / MOST_BREAKS);
  if (!step) return [rounded(middle, 2)];
  const ticks = range(Math.floor(low / step), Math.ceil(high / step)).map((n) => rounded(n * step));
  const inside = ticks.filter((tick) => tick > sorted[0] && tick <= sorted[sorted.length - 1]);
  return inside.length ? [...new Set(inside)] : [rounded(middle, 2)];
}

/**
 * The finest of 1-2-5, 1-3 and powers of ten that spans the range.
 * @param {number} low
 * @param {number} high
 * @param {number} most
 */
function multiples(low, high, most) {
  const powers = range(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)));
  const ladders = [[1, 2, 5], [1, 3], [1]].map((steps) =>
    powers
      .flatMap((power) => steps.map((step) => rounded(step * 10 ** power)))
      .filter((edge) => edge > low && edge <= high),
  );
  const edges = ladders.find((ladder) => ladder.length <= most + 1) ?? ladders[2];
  return edges.length ? edges.slice(-most - 1) : [rounded(high)];
}

/** @param {Float64Array} sorted @param {number} centre */
function diverging(sorted, centre) {
  if (centre > 0 && !(sorted[0] < 0)) {
    // Ratios: a half is as far out as a double.
    const logs = sorted.filter((n) => n > 0).map((n) => Math.abs(Math.log(n / centre)));
    const isWide = quantile(logs.sort(), 0.9) > Math.LN2;
    const steps = isWide ? [0.2, 0.5, 0.8, 1.25, 2, 5] : [0.5, 0.8, 0.9, 1.1, 1.25, 2];
    return steps.map((step) => rounded(centre * step));
  }
  const distances = sorted.map((number) => Math.abs(number - centre)).filter((gap) => gap > 0);
  const reach = distances.length ? quantile(distances.sort(), 0.95) : 1;
  const offsets = multiples(reach / 20, reach, 3).slice(-3);
  return [...offsets.map((gap) => centre - gap).reverse(), ...offsets.map((gap) => centre + gap)];
}

/** @param {Float64Array} sorted @param {number} share */
function quantile(sorted, share) {
  const at = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below + (above - below) * (at % 1);
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is not below the number.
 * @param {number} number
 */
export function roundAbove(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * ([1, 2, 5].find((step) => step * power >= number) ?? 10);
}

/** @param {number} number */
function rounded(number, digits = 6) {
  return Number(number.toPrecision(digits));
}
