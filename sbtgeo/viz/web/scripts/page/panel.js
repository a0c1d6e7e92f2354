// The answer about a place: its totals, a chart by year and a table by flag.

import { yearsOf } from "../arithmetic/caveats.js";
import { intervals } from "../arithmetic/intervals.js";
import { figure, intervalText } from "../arithmetic/numbers.js";
import { inPlace } from "../arithmetic/select.js";
import { menus, range } from "../arithmetic/state.js";
import { AS_ONE, byDimension, byPlace, tally } from "../arithmetic/sums.js";
import { placeText, unitsText, valueText } from "../arithmetic/words.js";
import { bars } from "./bars.js";
import { button, div, make } from "./dom.js";
import { notes } from "./notes.js";

/** @import { Change, Data, Interval, Scene, Tally, Variable } from "../types.js" */
/** @import { Groups } from "../arithmetic/sums.js" */

const MOST_LINES = 60;

/** @param {Data} data @param {Change} change */
export function panel(data, change) {
  const heading = make("h2", {});
  const clear = button("✕", () => change({ place: null }), "Clear the place");
  const totals = make("div", { ariaLive: "polite" });
  const [middle, last] = [div("sbt-part"), div("sbt-part")];
  const caveats = notes(data);
  const first = div("sbt-part sbt-totals", div("sbt-row", heading, clear), totals, caveats.element);
  const filters = menus(data).filter(({ role, values }) => role === "filter" && values.length > 1);

  return {
    element: make("section", { className: "sbt-panel", ariaLabel: "Totals" }, first, middle, last),
    /** @param {Scene} scene */
    show(scene) {
      const { place, comparison } = scene.state;
      const sides = scene.selection.sides.map(({ rows }) => inPlace(data, place, rows));
      heading.textContent = placeText(data, place);
      clear.hidden = !place;
      totals.replaceChildren(totalsOf(data, scene, sides));
      caveats.show(scene.state, sides);

      const others = filters.filter(({ name }) => name !== comparison?.name && name !== "area");
      const split = others.find(({ name }) => name === "flag") ?? others[0];
      last.hidden = !split;
      if (split) {
        const groups = byDimension(data, split);
        last.replaceChildren(tableOf(data, scene, sides, split.label, split.texts, groups));
      }
      middle.hidden = Boolean(place) && (data.time?.values.length ?? 0) < 2;
      if (place) return middle.replaceChildren(...chartOf(data, scene, sides, middle.clientWidth));
      const isSingle = data.variables[scene.state.variable].kind === "single";
      const kind = data.areas && !isSingle ? "areas" : "cells";
      const { names } = (kind === "areas" && data.areas) || data.places;
      const pick = (/** @type {number} */ index) => {
        change({ place: { kind, index } });
        clear.focus({ preventScroll: true });
      };
      const title = kind === "areas" ? "Area" : "Place";
      middle.replaceChildren(tableOf(data, scene, sides, title, names, byPlace(data, kind), pick));
    },
  };
}

/**
 * The exact number goes with the rounded one.
 * @param {Variable} variable
 * @param {Tally} tallied
 * @param {number} group
 */
function reading(variable, { values, rows }, group) {
  const text = valueText(variable, values[group], rows[group]);
  const className = Number.isNaN(values[group]) ? "sbt-unknown" : "";
  return make(
    "data",
    { value: String(values[group]), className, "data-name": variable.name },
    text,
  );
}

/**
 * The ends before rounding go with the text.
 * @param {Interval | null} interval
 */
function intervalCell(interval) {
  if (!interval) return make("td", {});
  const ends = { "data-lower": String(interval.lower), "data-upper": String(interval.upper) };
  return make("td", { className: "sbt-interval", ...ends }, intervalText(interval));
}

/**
 * The name says so if the page has only a sample of the replicates.
 * @param {Data} data
 */
function intervalName({ draws }) {
  if (!draws || draws.kept === draws.given) return { short: "90% interval", long: "90% interval" };
  const sample = `${figure(draws.kept)} of the ${figure(draws.given)} replicates`;
  return { short: "Rough interval", long: `Rough 90% interval, from ${sample}` };
}

/** @param {string} label @param {number} side */
function sideName(label, side) {
  const brief = label.replace(/^(like .*) \(\w+\)$/, "$1");
  return make("span", { title: label }, make("i", { className: `sbt-side-${side}` }), brief);
}

/** @param {Data} data @param {Scene} scene @param {Uint32Array[]} sides */
function totalsOf(data, scene, sides) {
  const { state, selection } = scene;
  const names = selection.sides.map(({ label }, side) =>
    make("th", { scope: "col" }, sideName(label, side)),
  );
  const isDifference = state.comparison?.how === "difference";
  if (isDifference) names.push(make("th", { scope: "col" }, "Difference"));
  const lines = data.variables.flatMap((variable, index) => {
    const tallies = sides.map((rows) => tally(data, variable, rows, AS_ONE, selection.divisor));
    if (isDifference) {
      const [first, second] = tallies;
      const gap = variable.names ? NaN : first.values[0] - second.values[0];
      tallies.push({ ...first, values: Float64Array.of(gap) });
    }
    const cells = tallies.map((tallied) => make("td", {}, reading(variable, tallied, 0)));
    const name = make("th", { scope: "row" }, unitsText(data, scene, variable, state.place));
    const className = index === state.variable ? "sbt-main" : "";
    return [
      make("tr", { className }, name, ...cells),
      ...intervalLine(data, scene, variable, sides),
    ];
  });
  const head = state.comparison
    ? [make("thead", {}, make("tr", {}, make("td", {}), ...names))]
    : [];
  return make("table", {}, ...head, make("tbody", {}, ...lines));
}

/**
 * The line under a total, if it has an interval. Each side has its own, and a difference has none.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Variable} variable
 * @param {Uint32Array[]} sides
 */
function intervalLine(data, { selection }, variable, sides) {
  const found = sides.map((rows) => intervals(data, variable, rows, AS_ONE, selection.divisor)[0]);
  if (!found.some(Boolean)) return [];
  const name = make("th", { scope: "row" }, intervalName(data).long);
  return [make("tr", { className: "sbt-intervals" }, name, ...found.map(intervalCell))];
}

/** @param {Data} data @param {Scene} scene @param {Uint32Array[]} sides @param {number} width */
function chartOf(data, { state, selection }, sides, width) {
  const { time } = data;
  if (!time) return [];
  const variable = data.variables[state.variable];
  // One year makes no chart, so it is shown among the others.
  const chosen = yearsOf(data, state);
  const years = chosen.length > 1 ? chosen : range(0, time.values.length - 1);
  const tallies = selection.sides.map(({ everyYear }, side) => {
    const rows = chosen.length > 1 ? sides[side] : inPlace(data, state.place, everyYear);
    return tally(data, variable, rows, byDimension(data, time), selection.yearlyDivisor);
  });
  const { columns, axis } = bars(data, state, years, tallies, width - 50, state.place);
  columns.forEach((column, at) => {
    column.classList.toggle("sbt-out", !chosen.includes(years[at]));
  });
  const chart = div(
    "sbt-chart",
    div("sbt-axis", ...axis),
    div("sbt-track", div("sbt-bars", ...columns)),
  );
  Object.assign(chart, { role: "img", ariaLabel: columns.map(({ title }) => title).join("; ") });
  return [make("h3", {}, `${variable.label} here, by year`), chart];
}

/**
 * The groups that have rows, the largest first: every variable, or both sides of a comparison.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Uint32Array[]} sides
 * @param {string} title
 * @param {string[]} names
 * @param {Groups} groups
 * @param {(group: number) => void} [pick]
 */
function tableOf(data, { state, selection }, sides, title, names, groups, pick) {
  const mapped = data.variables[state.variable];
  const others = pick || state.comparison ? [] : data.variables.filter((each) => each !== mapped);
  const columns = [mapped, ...others.filter(({ kind }) => kind !== "single")].flatMap((variable) =>
    sides.map((rows, side) => ({
      variable,
      name: state.comparison ? sideName(selection.sides[side].label, side) : variable.label,
      tallied: tally(data, variable, rows, groups, selection.divisor),
    })),
  );
  // A comparison leaves no room for intervals here. Its totals have them.
  const ranges = state.comparison
    ? []
    : intervals(data, mapped, sides[0], groups, selection.divisor);
  const hasIntervals = ranges.some(Boolean);
  const { values } = columns[0].tallied;
  // A large fall matters as much as a large rise.
  const size = (/** @type {number} */ group) =>
    Number.isNaN(values[group]) ? -1 : Math.abs(values[group]);
  const present = range(0, groups.count - 1).filter((at) =>
    columns.some(({ tallied }) => tallied.rows[at]),
  );
  const lines = present
    .sort((a, b) => size(b) - size(a))
    .slice(0, MOST_LINES)
    .map((group) => {
      const name = make(
        "th",
        { scope: "row", title: names[group] },
        pick ? button(names[group], () => pick(group)) : names[group],
      );
      const share = size(group) > 0 && !mapped.names ? size(group) / size(present[0]) : 0;
      name.style.setProperty("--share", `${100 * share}%`);
      const cells = columns.map(({ variable, tallied }) =>
        make("td", {}, reading(variable, tallied, group)),
      );
      if (hasIntervals) cells.splice(1, 0, intervalCell(ranges[group]));
      return make("tr", {}, name, ...cells);
    });
  const count = present.length > MOST_LINES ? ` (top ${MOST_LINES} of ${present.length})` : "";
  const heads = [title + count, ...columns.map(({ name }) => name)].map((name) =>
    make("th", { scope: "col" }, name),
  );
  if (hasIntervals) heads.splice(2, 0, make("th", { scope: "col" }, intervalName(data).short));
  const parts = [make("thead", {}, make("tr", {}, ...heads)), make("tbody", {}, ...lines)];
  return make("table", { ariaLabel: `By ${title.toLowerCase()}` }, ...parts);
}
