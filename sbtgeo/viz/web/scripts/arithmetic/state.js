// What the reader may choose, and what the page opens on.

/** @import { Data, Dimension, State } from "../types.js" */

/** @param {Data} data @returns {State} */
export function openingState(data) {
  return {
    variable: 0,
    years: [0, (data.time?.values.length ?? 1) - 1],
    mean: data.time?.mean ?? false,
    chosen: {},
    level: data.opening.places,
    comparison: data.opening.comparison,
    place: null,
    layers: data.layers.map((layer) => layer.on),
    flows: data.flows !== null,
    view: null,
  };
}

/**
 * The wishes as far as they have a meaning: alternatives are held to one value, and so is whatever
 * would make a sum of a variable that cannot be added.
 * @param {Data} data
 * @param {State} wish
 * @returns {State}
 */
export function settled(data, wish) {
  const variable = data.variables[wish.variable];
  const isSingle = variable.kind === "single";
  const comparison = variable.names ? null : wish.comparison;
  const chosen = { ...wish.chosen };
  for (const dimension of menus(data)) {
    const { name } = dimension;
    if (name === comparison?.name) chosen[name] = [];
    else if (isHeld(data, wish, dimension)) {
      chosen[name] = [chosen[name]?.[0] ?? data.opening.choices[name]];
    }
  }
  const byYear = comparison !== null && comparison.name === data.time?.name;
  /** @type {State["years"]} */
  const years = isSingle ? [wish.years[1], wish.years[1]] : wish.years;
  return {
    ...wish,
    chosen,
    comparison,
    years: byYear ? openingState(data).years : years,
    mean: wish.mean && variable.kind !== "single" && !byYear,
    level: isSingle ? "cells" : wish.level,
  };
}

/**
 * Whether only one value can be chosen.
 * @param {Data} data
 * @param {State} state
 * @param {Dimension} dimension
 */
export function isHeld(data, state, { role, splits }) {
  return role === "choice" || (splits && data.variables[state.variable].kind === "single");
}

/**
 * The dimensions that get a menu.
 * @param {Data} data
 */
export function menus(data) {
  return data.dimensions.filter(({ role }) => role === "choice" || role === "filter");
}

/**
 * The dimension that holds rival models, if the table has one.
 * @param {Data} data
 */
export function modelOf(data) {
  return data.dimensions.find(({ name, role }) => name === "model" && role === "choice");
}

/**
 * The dimensions that have two values to compare.
 * @param {Data} data
 */
export function comparable(data) {
  const offered = [...menus(data).filter(({ mean }) => !mean), ...(data.time ? [data.time] : [])];
  return offered.filter(({ values }) => values.length > 1);
}

/** @param {Data} data @param {string} name @returns {Dimension} */
export function dimensionOf(data, name) {
  const named = data.dimensions.find((dimension) => dimension.name === name);
  if (!named) throw new Error(`There is no dimension ${name}.`);
  return named;
}

/**
 * The whole numbers from `first` to `last`.
 * @param {number} first
 * @param {number} last
 */
export function range(first, last) {
  return Array.from({ length: last - first + 1 }, (_, step) => first + step);
}
