// Which rows the reader has chosen. This is sbtgeo.select.

import { dimensionOf, menus, range } from "./state.js";

/** @import { Box, Column, Data, Place, Selection, Spot, State } from "../types.js" */

/** @param {Data} data @param {State} state @returns {Selection} */
export function select(data, state) {
  const filtered = matching(data, state.chosen);
  const { comparison, years } = state;
  /** @param {Uint32Array} rows */
  const inYears = (rows) => (data.time ? keep(rows, data.columns.year, range(...years)) : rows);
  /** @param {string} label @param {Uint32Array} everyYear */
  const side = (label, everyYear) => ({ label, everyYear, rows: inYears(everyYear) });

  const sides = comparison
    ? comparison.sides.map((code) =>
        side(
          dimensionOf(data, comparison.name).texts[code],
          keep(filtered, data.columns[comparison.name], [code]),
        ),
      )
    : [side("", filtered)];
  const rows = comparison
    ? inYears(keep(filtered, data.columns[comparison.name], comparison.sides))
    : sides[0].rows;
  const averaged = data.dimensions.filter(({ mean, role }) => mean && role !== "time");
  const names = averaged.map(({ name }) => name);
  // A flag or an area that has no rows in some year had nothing then, so that year still counts.
  const places = data.dimensions.filter(
    ({ name, role }) => role === "filter" && (name === "flag" || name === "area"),
  );
  const unticked = Object.fromEntries(places.map(({ name }) => [name, []]));
  const anywhere = inYears(matching(data, { ...state.chosen, ...unticked }));
  const compared = comparison
    ? keep(anywhere, data.columns[comparison.name], comparison.sides)
    : anywhere;
  const counted = data.time ? [...new Set(combined(data, compared, ["year"]))] : [];
  const all = distinct(data, rows, state.mean ? [...names, "year"] : names);
  const forEmptyYears = state.mean ? (counted.length || 1) / distinct(data, rows, ["year"]) : 1;
  return {
    sides,
    rows,
    years: counted,
    divisor: all * forEmptyYears,
    yearlyDivisor: distinct(data, rows, names),
  };
}

/**
 * The rows that have one of the chosen codes in every dimension.
 * @param {Data} data
 * @param {State["chosen"]} chosen
 */
export function matching(data, chosen) {
  /** @type {Uint32Array} */
  let rows = new Uint32Array(data.columns._shape.length);
  for (let row = 0; row < rows.length; row++) rows[row] = row;
  for (const { name } of menus(data)) {
    if (chosen[name]?.length) rows = keep(rows, data.columns[name], chosen[name]);
  }
  return rows;
}

/**
 * @param {Uint32Array} rows
 * @param {Column} column
 * @param {number[]} codes
 * @returns {Uint32Array}
 */
export function keep(rows, column, codes) {
  const wanted = new Uint8Array(codes.reduce((most, code) => Math.max(most, code), 0) + 1);
  for (const code of codes) wanted[code] = 1;
  const kept = new Uint32Array(rows.length);
  let count = 0;
  for (let at = 0; at < rows.length; at++) {
    const code = column[rows[at]];
    if (code < wanted.length && wanted[code]) kept[count++] = rows[at];
  }
  return kept.subarray(0, count);
}

/** @param {Data} data @param {Place | null} place @param {Uint32Array} rows */
export function inPlace(data, place, rows) {
  return place ? keep(rows, data.columns._shape, shapesIn(data, place)) : rows;
}

/** @param {Data} data @param {Place} place @returns {number[]} */
export function shapesIn(data, place) {
  return range(0, data.places.spots.length - 1).filter((shape) => {
    if (place.kind === "box") return holds(place.box, data.places.spots[shape]);
    return place.index === (place.kind === "areas" ? data.areas?.ofCell[shape] : shape);
  });
}

/**
 * A box owns its north and west edges, and may cross any meridian.
 * @param {Box} box
 * @param {Spot | null} spot
 */
export function holds([west, south, east, north], spot) {
  return spot !== null && spot[1] > south && spot[1] <= north && wrap(spot[0], west) < east;
}

/**
 * The same meridian, within one turn east of `west`.
 * @param {number} lon
 */
export function wrap(lon, west = -180) {
  return lon - 360 * Math.floor((lon - west) / 360);
}

/**
 * Each row's combination of codes, as one number.
 * @param {Data} data
 * @param {Uint32Array} rows
 * @param {string[]} names
 */
export function combined(data, rows, names) {
  const codes = new Float64Array(rows.length);
  for (const name of names) {
    const [column, size] = [data.columns[name], dimensionOf(data, name).values.length];
    for (let at = 0; at < rows.length; at++) codes[at] = codes[at] * size + column[rows[at]];
  }
  return codes;
}

/**
 * How many combinations of these dimensions the rows have; at least one.
 * @param {Data} data
 * @param {Uint32Array} rows
 * @param {string[]} names
 */
export function distinct(data, rows, names) {
  return names.length ? new Set(combined(data, rows, names)).size || 1 : 1;
}
