// The view in words, for the heading, the key and whatever is taken away.

import { boxName, figure, spans } from "./numbers.js";
import { distinct } from "./select.js";
import { dimensionOf, menus, range } from "./state.js";

/** @import { Data, Place, Scene, State, Variable } from "../types.js" */
/** @typedef {{text: string, fill: string}} Entry The fill is a colour, or the name of a pattern. */

/**
 * The years and the choices, as in "2016–2020 · China · Jul–Sep".
 * @param {Data} data
 * @param {State} state
 */
export function choicesText(data, state) {
  const parts = menus(data).flatMap(({ name, label, role, texts, values }) => {
    const codes = state.chosen[name] ?? [];
    if (!codes.length) return [];
    const named = codes.map((code) => texts[code]).join(name === "area" ? "; " : ", ");
    const isBare = texts[codes[0]] === String(values[codes[0]]);
    return isBare && (role === "choice" || name !== "source") ? `${label}: ${named}` : named;
  });
  const averaged = data.dimensions.filter(({ mean, role }) => mean && role !== "time");
  const means = averaged.map(({ label }) => `mean over each ${label.toLowerCase()}`);
  const years = data.time && spans(yearsOf(data, state), data.time.texts);
  return [years, ...parts, ...means].filter(Boolean).join(" · ");
}

/**
 * The codes of the years that are on the map.
 * @param {Data} data
 * @param {State} state
 */
export function yearsOf(data, { comparison, years }) {
  const isCompared = comparison && comparison.name === data.time?.name;
  return isCompared ? [...comparison.sides].sort((a, b) => a - b) : range(...years);
}

/**
 * The sources that a year lacks, less any that the reader has left out.
 * @param {Data} data
 * @param {State} state
 * @param {number} year
 */
export function lackedIn(data, state, year) {
  const codes = state.chosen.source ?? [];
  const sources = codes.length ? dimensionOf(data, "source").texts : [];
  const unwanted = sources.filter((_, code) => !codes.includes(code));
  return data.lacking[year].filter((source) => !unwanted.includes(source));
}

/**
 * Which sources the chosen years lack; empty if none.
 * @param {Data} data
 * @param {State} state
 */
export function gapsText(data, state) {
  const { time } = data;
  if (!time) return "";
  const years = yearsOf(data, state);
  const sources = new Set(years.flatMap((year) => lackedIn(data, state, year)));
  const gaps = [...sources].sort().map((source) => {
    const lacking = years.filter((year) => data.lacking[year].includes(source));
    return `${source} in ${spans(lacking, time.texts)}`;
  });
  return gaps.length ? `Incomplete: no data from ${gaps.join("; ")}.` : "";
}

/**
 * A variable's label, and whether it is a mean.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Variable} variable
 */
export function unitsText(data, { state, selection }, variable = data.variables[state.variable]) {
  if (!state.mean || variable.kind !== "total") return variable.label;
  const count = distinct(data, selection.rows, ["year"]);
  const some = count <= state.years[1] - state.years[0] ? " with data" : "";
  return `${variable.label}, mean of ${count} year${count > 1 ? "s" : ""}${some}`;
}

/** @param {Data} data @param {Place | null} place */
export function placeText(data, place) {
  if (!place) return "All places";
  if (place.kind === "box") return boxName(place.box);
  const { areas, places } = data;
  if (place.kind === "areas" && areas) return areas.names[place.index];
  const area = areas?.names[areas.ofCell[place.index]];
  return [places.names[place.index], area].filter(Boolean).join(" · ");
}

/**
 * An area is hatched if any of its cells is.
 * @param {Data} data
 * @param {State} state
 */
export function hatchText({ hatch }, { level }) {
  return `${hatch?.label}${level === "areas" ? ", in places" : ""}`;
}

/**
 * One value, or why there is none.
 * @param {Variable} variable
 * @param {number} value
 * @param {number} rows
 */
export function valueText(variable, value, rows) {
  if (!rows) return "no data";
  if (!Number.isNaN(value)) return variable.names?.[value] ?? figure(value);
  return variable.kind === "single" && rows > 1 ? "cannot be added" : "not estimated";
}

/** @param {Data} data @param {Scene} scene @returns {Entry[]} */
export function keyEntries(data, { scale, sheets, state }) {
  const hasUnknown = sheets.some(({ rows, values }) =>
    values.some((value, place) => rows[place] && Number.isNaN(value)),
  );
  const unknown = state.comparison?.how === "difference" ? "Not known for both" : "Not estimated";
  const hasFlows = sheets.some(({ flows }) => flows.length);
  return [
    { text: "No data", fill: "#ffffff" },
    ...(hasUnknown ? [{ text: unknown, fill: "dots" }] : []),
    ...(scale.zero ? [{ text: "0", fill: data.colours.zero }] : []),
    ...scale.labels.map((text, at) => ({ text, fill: scale.colours[at] })),
    ...(data.hatch ? [{ text: hatchText(data, state), fill: "stripes" }] : []),
    ...(hasFlows ? [{ text: `Largest flows (up to ${data.flows?.most})`, fill: "arrow" }] : []),
  ];
}
