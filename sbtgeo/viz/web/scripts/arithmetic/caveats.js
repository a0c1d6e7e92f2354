// Which caveats bear on what the reader has chosen. This is sbtgeo.caveats.

import { spans } from "./numbers.js";
import { holds } from "./select.js";
import { range } from "./state.js";

/** @import { Caveat, Data, Place, State, Value } from "../types.js" */

export const DOUBTFUL = 2;
export const INCOMPLETE = 3;

const MOST_CAVEATS = 3; // that are in view at once
const MOST_WORDS = 80; // in all of them

const CELL = 5; // degrees
const ACROSS = 360 / CELL;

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
 * The caveats on the chosen rows, in a place or everywhere. A light one on a single area waits
 * until the reader asks about a place. One on a model is about its predictions, and not about effort.
 * @param {Data} data
 * @param {State} state
 * @param {Place | null} place
 * @param {number[]} years Codes.
 */
export function caveatsOn(data, state, place, years = yearsOf(data, state)) {
  const { time } = data;
  const filtered = chosenValues(data, state, "area");
  const asked = place && areasIn(data, place);
  const shown = {
    years: time ? years.map((code) => time.values[code]) : null,
    areas:
      asked && filtered ? asked.filter((area) => filtered.includes(area)) : (asked ?? filtered),
    sources: chosenValues(data, state, "source"),
    surrogates: chosenValues(data, state, "surrogate"),
    species: chosenValues(data, state, "species"),
    models: chosenValues(data, state, "model")?.map(String) ?? null,
  };
  return data.caveats.filter(({ scope, weight }) => {
    if (scope.models && data.variables[state.variable].isEffort) return false;
    if (weight < DOUBTFUL && scope.areas && !shown.areas) return false;
    return Object.entries(shown).every(([name, values]) => {
      const limits = scope[name];
      return !limits || !values || values.some((value) => limits.includes(value));
    });
  });
}

/**
 * The short forms as sentences, with those of their years that are on the map.
 * @param {Data} data
 * @param {State} state
 * @param {Caveat[]} caveats
 * @returns {{short: string, text: string}[]}
 */
export function inShort(data, state, caveats) {
  const { time } = data;
  return [...new Set(caveats.map(({ short }) => short))].map((short) => {
    const alike = caveats.filter((caveat) => caveat.short === short);
    const text = alike.map((caveat) => caveat.text).join(" ");
    if (alike.some(({ scope }) => !scope.years)) return { short: `${short}.`, text };
    const own = alike.flatMap(({ scope }) => scope.years ?? []);
    const years = time
      ? spans(
          yearsOf(data, state).filter((code) => own.includes(time.values[code])),
          time.texts,
        )
      : yearSpans(own.map(Number));
    return { short: `${short} in ${years}.`, text };
  });
}

/**
 * The first few sentences, as far as they fit. The very first is cut short if it does not.
 * @param {string[]} sentences
 * @param {(text: string) => boolean} fits
 */
export function rationed(sentences, fits = (text) => text.split(" ").length <= MOST_WORDS) {
  for (let count = Math.min(sentences.length, MOST_CAVEATS); count > 0; count--) {
    const first = sentences.slice(0, count);
    if (fits(first.join(" "))) return first;
  }
  if (!sentences.length) return [];
  let start = sentences[0];
  while (start && !fits(`${start}…`)) start = start.slice(0, -1);
  return [`${start}…`];
}

/**
 * The sentences for a picture of the whole map, with any on the place that is outlined.
 * @param {Data} data
 * @param {State} state
 */
export function pictureCaveats(data, state) {
  const both = new Set([...caveatsOn(data, state, null), ...caveatsOn(data, state, state.place)]);
  const ranked = data.caveats.filter((caveat) => both.has(caveat));
  return inShort(data, state, ranked).map(({ short }) => short);
}

/**
 * What makes one year incomplete or suspect.
 * @param {Data} data
 * @param {State} state
 * @param {number} year Its code.
 * @param {Place | null} place
 */
export function flawsOf(data, state, year, place = null) {
  return caveatsOn(data, state, place, [year]).filter(({ weight }) => weight >= INCOMPLETE);
}

/** @param {number[]} years */
function yearSpans(years) {
  const sorted = [...new Set(years)].sort((a, b) => a - b);
  const texts = range(sorted[0], sorted[sorted.length - 1]).map(String);
  return spans(
    sorted.map((year) => year - sorted[0]),
    texts,
  );
}

/**
 * The values of a column that the reader has kept, or null for all.
 * @param {Data} data
 * @param {State} state
 * @param {string} name
 * @returns {Value[] | null}
 */
function chosenValues(data, { chosen, comparison }, name) {
  const dimension = data.dimensions.find((each) => each.name === name);
  const codes = comparison?.name === name ? comparison.sides : chosen[name];
  return dimension && codes?.length ? codes.map((code) => dimension.values[code]) : null;
}

/**
 * The statistical areas that a place reaches into, whether or not the table has rows there.
 * @param {Data} data
 * @param {Place} place
 * @returns {Value[] | null}
 */
function areasIn({ areaOfCell, areas, places }, place) {
  if (!areas) return null;
  if (place.kind !== "box") {
    return [areas.numbers[place.kind === "areas" ? place.index : areas.ofCell[place.index]]];
  }
  const withRows = areas.ofCell.filter((_, cell) => holds(place.box, places.spots[cell]));
  const covered = areaOfCell.filter((_, at) => {
    const lon = -180 + CELL * ((at % ACROSS) + 0.5);
    const lat = -CELL * (Math.floor(at / ACROSS) + 0.5);
    return holds(place.box, [lon, lat]);
  });
  return [...new Set([...covered, ...withRows.map((area) => areas.numbers[area])])];
}
