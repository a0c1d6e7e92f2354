// The view in words, for the heading, the key and whatever is taken away.

import { flawsOf, yearsOf } from "./caveats.js";
import { boxName, figure, spans } from "./numbers.js";
import { menus, modelOf } from "./state.js";

/** @import { Data, Dimension, Place, Scene, State, Variable } from "../types.js" */
/** @typedef {{text: string, fill: string}} Entry The fill is a colour, or the name of a pattern. */

/**
 * The title, with the name of the chosen model.
 * @param {Data} data
 * @param {State} state
 */
export function headingText(data, state) {
  const model = modelOf(data);
  return [data.title, model && chosenText(model, state)].filter(Boolean).join(" · ");
}

/**
 * The years and the other choices, as in "2016–2020 · China · Jul–Sep".
 * @param {Data} data
 * @param {State} state
 */
export function choicesText(data, state) {
  const others = menus(data).filter((dimension) => dimension !== modelOf(data));
  const parts = others.map((dimension) => chosenText(dimension, state));
  const averaged = data.dimensions.filter(({ mean, role }) => mean && role !== "time");
  const means = averaged.map(({ label }) => `mean over each ${label.toLowerCase()}`);
  const years = data.time && spans(yearsOf(data, state), data.time.texts);
  return [years, ...parts, ...means].filter(Boolean).join(" · ");
}

/**
 * The chosen values of one dimension; empty if all are chosen.
 * @param {Dimension} dimension
 * @param {State} state
 */
function chosenText({ name, label, role, texts, values }, state) {
  const codes = state.chosen[name] ?? [];
  if (!codes.length) return "";
  const named = codes.map((code) => texts[code]).join(name === "area" ? "; " : ", ");
  const isBare = texts[codes[0]] === String(values[codes[0]]);
  return isBare && (role === "choice" || name !== "source") ? `${label}: ${named}` : named;
}

/**
 * A variable's label, and whether it is a mean.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Variable} variable
 */
function meanText(data, { state, selection }, variable = data.variables[state.variable]) {
  if (!state.mean || variable.kind !== "total") return variable.label;
  const count = selection.years.length || 1;
  const some = count <= state.years[1] - state.years[0] ? " with data" : "";
  return `${variable.label}, mean of ${count} year${count > 1 ? "s" : ""}${some}`;
}

/**
 * The same, with how many of the years in a mean are not whole.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Variable} variable
 * @param {Place | null} place
 */
export function unitsText(
  data,
  scene,
  variable = data.variables[scene.state.variable],
  place = null,
) {
  const { state, selection } = scene;
  const text = meanText(data, scene, variable);
  if (!state.mean || variable.kind !== "total") return text;
  const flawed = selection.years.filter((year) => flawsOf(data, state, year, place).length);
  return flawed.length ? `${text} (${flawed.length} incomplete or suspect)` : text;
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
 * An area is hatched if any of its cells is, unless it is a share that decides.
 * @param {Data} data
 * @param {State} state
 */
export function hatchText({ hatch }, { level }) {
  return `${hatch?.label}${level === "areas" && !hatch?.isShare ? ", in places" : ""}`;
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
export function keyEntries(data, { scale, facets, state }) {
  const hasUnknown = facets.some(({ rows, values }) =>
    values.some((value, place) => rows[place] && Number.isNaN(value)),
  );
  const unknown = state.comparison?.how === "difference" ? "Not known for both" : "Not estimated";
  const hasFlows = facets.some(({ flows }) => flows.length);
  return [
    { text: "No data", fill: "#ffffff" },
    ...(hasUnknown ? [{ text: unknown, fill: "dots" }] : []),
    ...(scale.zero ? [{ text: "0", fill: data.colours.zero }] : []),
    ...scale.labels.map((text, at) => ({ text, fill: scale.colours[at] })),
    ...(data.hatch ? [{ text: hatchText(data, state), fill: "stripes" }] : []),
    ...(hasFlows ? [{ text: `Largest flows (up to ${data.flows?.most})`, fill: "arrow" }] : []),
  ];
}
