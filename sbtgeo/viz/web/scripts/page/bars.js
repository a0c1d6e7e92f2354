// A small chart with a bar for each year, or a pair of them in a comparison.

import { flawsOf, INCOMPLETE } from "../arithmetic/caveats.js";
import { short } from "../arithmetic/numbers.js";
import { valueText } from "../arithmetic/words.js";
import { div, make } from "./dom.js";

/** @import { Data, Place, State, Tally } from "../types.js" */

/**
 * @param {Data} data
 * @param {State} state
 * @param {number[]} years Their codes.
 * @param {Tally[]} tallies By year, one for each side.
 * @param {number} width The room in pixels, which sets how many years are named.
 * @param {Place | null} place Where the tallies are from.
 */
export function bars(data, state, years, tallies, width, place = null) {
  const variable = data.variables[state.variable];
  const { texts = [], values: numbers = [] } = data.time ?? {};
  const known = tallies
    .flatMap(({ values }) => years.map((year) => values[year]))
    .filter(Number.isFinite);
  const [low, high] = [Math.min(0, ...known), Math.max(0, ...known)];
  const percent = (/** @type {number} */ length) => `${(100 * length) / (high - low || 1)}%`;
  const step = [1, 2, 5, 10, 20, 50].find((n) => (width * n) / years.length >= 42) ?? 100;

  const columns = years.map((year) => {
    const marks = tallies.map(({ values }, side) => {
      const value = values[year];
      const bar = make("data", { className: `sbt-side-${side}`, value: String(value) });
      if (Number.isFinite(value) && value && !variable.names) {
        const [height, bottom] = [Math.abs(value), Math.min(value, 0) - low].map(percent);
        Object.assign(bar.style, { height, bottom, minHeight: "1px" });
      }
      return bar;
    });
    const isNamed = (Number.isInteger(numbers[year]) ? Number(numbers[year]) : year) % step === 0;
    const column = div("sbt-year", ...marks, ...(isNamed ? [make("span", {}, texts[year])] : []));
    const flaws = flawsOf(data, state, year, place);
    const lacked = flaws.map(({ short }) => short).join(". ");
    const told = tallies.map(({ values, rows }) => valueText(variable, values[year], rows[year]));
    column.title = `${texts[year]}: ${told.join(" and ")}${lacked && `. ${lacked}`}`;
    column.dataset.year = texts[year];
    if (flaws.length) {
      column.classList.add("sbt-lacking");
      const isSuspect = flaws.some(({ weight }) => weight > INCOMPLETE);
      column.dataset.flaw = isSuspect ? "suspect" : "incomplete";
    }
    return column;
  });
  const ends = known.length && !variable.names ? [high, low] : [];
  const axis = ends.map((end) => make("span", {}, short(Number(end.toPrecision(3)))));
  return { columns, axis };
}
