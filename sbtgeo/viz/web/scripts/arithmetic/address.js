// The state as the part of an address after "#", in the table's own names and values.

import { comparable, dimensionOf, menus, openingState } from "./state.js";

/** @import { Box, Data, Dimension, Place, State } from "../types.js" */

/**
 * Only what differs from the opening view is written.
 * @param {Data} data
 * @param {State} state
 */
export function toAddress(data, state) {
  const [now, usual] = [fields(data, state), fields(data, openingState(data))];
  const address = new URLSearchParams();
  for (const [key, values] of now) {
    if (String(values) === String(usual.get(key))) continue;
    for (const value of values) address.append(key, value);
  }
  return String(address).replaceAll("%2C", ",");
}

/**
 * Whatever does not fit this table is left as the page opens.
 * @param {Data} data
 * @param {string} text
 * @returns {State}
 */
export function fromAddress(data, text) {
  const address = new URLSearchParams(text);
  const state = openingState(data);
  /** @param {Dimension} dimension @param {string} key */
  const codes = ({ values }, key) => {
    const texts = values.map(String);
    return [...new Set(address.getAll(key))].map((v) => texts.indexOf(v)).filter((at) => at >= 0);
  };
  state.variable = Math.max(
    0,
    data.variables.findIndex(({ name }) => name === address.get("value")),
  );
  if (data.time) {
    const first = codes(data.time, "from")[0] ?? state.years[0];
    const last = codes(data.time, "to")[0] ?? state.years[1];
    state.years = [Math.min(first, last), Math.max(first, last)];
    if (address.has("years")) state.mean = address.get("years") === "mean";
  }
  for (const dimension of menus(data)) {
    state.chosen[dimension.name] = codes(dimension, `only.${dimension.name}`);
  }
  if (address.has("compare")) {
    const compared = comparable(data).find(({ name }) => name === address.get("compare"));
    const sides = compared ? codes(compared, "side") : [];
    const how = address.get("as") === "beside" ? "beside" : "difference";
    state.comparison = compared && sides.length === 2 ? { name: compared.name, sides, how } : null;
  }
  if (address.has("places")) {
    state.level = data.areas && address.get("places") === "areas" ? "areas" : "cells";
  }
  const layers = address.get("layers");
  if (layers !== null) state.layers = data.layers.map((_, at) => layers[at] === "1");
  state.flows &&= address.get("flows") !== "off";
  return { ...state, place: placeIn(data, address), view: boxIn(address.get("view")) };
}

/** @param {Data} data @param {State} state @returns {Map<string, string[]>} */
function fields(data, { variable, years, mean, chosen, comparison, level, place, ...look }) {
  /** @param {string} name @param {number[]} codes */
  const values = (name, codes) => codes.map((code) => String(dimensionOf(data, name).values[code]));
  const found = new Map([["value", [data.variables[variable].name]]]);
  if (data.time) {
    found.set("from", values("year", [years[0]])).set("to", values("year", [years[1]]));
    found.set("years", [mean ? "mean" : "sum"]);
  }
  for (const { name } of menus(data)) found.set(`only.${name}`, values(name, chosen[name] ?? []));
  // The three parts of a comparison are read together, so any change must write them all.
  if (JSON.stringify(comparison) !== JSON.stringify(data.opening.comparison)) {
    found.set("compare", [comparison?.name ?? ""]);
    if (comparison) {
      found.set("side", values(comparison.name, comparison.sides)).set("as", [comparison.how]);
    }
  }
  found.set("places", [level]);
  if (place?.kind === "box") found.set("box", [String(place.box)]);
  if (place?.kind === "cells")
    found.set("cell", [String(data.cells?.[place.index] ?? place.index)]);
  if (place?.kind === "areas") found.set("area", [data.areas?.names[place.index] ?? ""]);
  found.set("layers", [look.layers.map(Number).join("")]).set("flows", [look.flows ? "on" : "off"]);
  if (look.view) found.set("view", [String(look.view)]);
  return found;
}

/** @param {Data} data @param {URLSearchParams} address @returns {Place | null} */
function placeIn(data, address) {
  const box = boxIn(address.get("box"));
  if (box) return { kind: "box", box };
  const codes = data.cells ?? data.places.names.map((_, index) => index);
  const cell = codes.map(String).indexOf(address.get("cell") ?? "");
  if (cell >= 0) return { kind: "cells", index: cell };
  const area = data.areas?.names.indexOf(address.get("area") ?? "") ?? -1;
  return area >= 0 ? { kind: "areas", index: area } : null;
}

/** @param {string | null} text @returns {Box | null} */
function boxIn(text) {
  const [west, south, given, north] = (text ?? "").split(",").map(Number);
  const east = given < west ? given + 360 : given;
  const isBox = Number.isFinite(west + south + east + north) && west < east && south < north;
  return isBox ? [west, south, east, north] : null;
}
