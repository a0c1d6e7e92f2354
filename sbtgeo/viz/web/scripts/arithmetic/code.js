// The Python, and the map set, that draw the present view with sbtgeo.plot.

import { pictureCaveats } from "./caveats.js";
import { showsFlows } from "./scene.js";
import { combined, wrap } from "./select.js";
import { dimensionOf, menus, range } from "./state.js";
import { fileStem, inert } from "./tables.js";
import { choicesText, hatchText, headingText, unitsText } from "./words.js";

/** @import { Box, Data, Scene, Value } from "../types.js" */
/** @typedef {Value | Value[] | Record<string, Value[]>} Setting */

const SELECTS = new Map([
  ["flag", "flags"],
  ["quarter", "quarters"],
  ["month", "months"],
  ["area", "areas"],
]);

const NO_INTERVALS = [
  "# The table has no draws, so it gives no intervals. Never add the ends of intervals.",
  "# For an interval, use the run: result.select(...).by(model=...), with sg.select's arguments.",
];

/**
 * The file that the code reads.
 * @param {Data} data
 */
export function tableName(data) {
  return `${fileStem(data)}-table.${data.cells ? "csv" : "geojson"}`;
}

/** @param {Data} data @param {Scene} scene @param {Box} view */
export function asPython(data, scene, view) {
  const { years, where, settings } = recipe(data, scene, view);
  /** @param {Setting} setting */
  const literal = (setting) => written(setting, ["False", "True"], ": ");
  const file = literal(tableName(data));
  const selects = years ? [`years=range(${years[0]}, ${years[1] + 1})`] : [];
  const others = [];
  for (const [name, values] of Object.entries(where)) {
    const isCode = (/** @type {Value} */ v) =>
      name === "flag" ? /^[A-Z]+$/.test(`${v}`) : typeof v === "number";
    const column = `rows[${literal(name)}]`;
    if (SELECTS.has(name) && data.cells && values.every(isCode)) {
      selects.push(`${SELECTS.get(name)}=${literal(values)}`);
    } else {
      const guarded = values.map((v) => (typeof v === "string" ? inert(v) : v));
      const known = [...values, ...guarded].filter((v) => v !== null);
      const blank = values.includes(null) ? ` | ${column}.isna()` : "";
      others.push(`rows = rows[${column}.isin(${literal([...new Set(known)])})${blank}]`);
    }
  }
  const { value, ...keywords } = settings;
  const texts = new Map(Object.entries(keywords).map(([name, each]) => [name, literal(each)]));
  const { place } = scene.state;
  const box = place?.kind === "box" ? place.box : null;
  if (box)
    texts.set("overlays", `[${[...[keywords.overlays].flat().map(literal), "box"].join(", ")}]`);
  return [
    ...(data.cells ? ["import pandas as pd"] : []),
    ...(box ? ["import shapely"] : []),
    "import sbtgeo as sg",
    "",
    "# The table from this page, or the one that the page was made from.",
    data.cells
      ? `table = pd.read_csv(${file}, keep_default_na=False, na_values=""${textTypes(data)})`
      : `table = sg.read_layer_file(${file})`,
    "rows = table",
    ...others,
    // This comes last, since it records the years that a mean divides by.
    ...(selects.length ? [`rows = sg.select(rows, ${selects.join(", ")})`] : []),
    ...(box ? boxLines(data, box) : []),
    ...(data.draws ? NO_INTERVALS : []),
    "picture = sg.plot(",
    "    rows,",
    `    ${literal(value)},`,
    ...[...texts].map(([name, text]) => `    ${name}=${text},`),
    ")",
    `picture.savefig(${literal(`${fileStem(data)}.png`)}, dpi=300)\n`,
  ].join("\n");
}

/**
 * An argument for the columns of text that pandas would read as numbers, such as the model "2023".
 * @param {Data} data
 */
function textTypes(data) {
  const looksNumeric = (/** @type {Value} */ v) =>
    typeof v === "string" && !Number.isNaN(Number(v));
  const texts = menus(data).filter(({ values }) => values.some(looksNumeric));
  const types = texts.map(({ name }) => `${JSON.stringify(name)}: str`);
  return types.length ? `, dtype={${types.join(", ")}}` : "";
}

/**
 * A static map has no subtitle, so its source line takes it.
 * @param {Data} data
 */
function sourceText({ subtitle, source }) {
  return [subtitle, source].filter(Boolean).join(" ");
}

/**
 * Python for the box that the reader drew: the rows in it, and its outline.
 * @param {Data} data
 * @param {Box} box
 */
function boxLines({ cells }, [west, south, east, north]) {
  const start = east - west >= 360 ? -180 : wrap(west);
  const end = start + (east - west);
  /** @param {number[]} edges */
  const joined = (edges) => edges.map((edge) => Number(edge.toFixed(4))).join(", ");
  const places = cells ? "rows" : "rows.set_geometry(rows.representative_point())";
  // An edge of more than 180° would go the short way round.
  const corners = end - start > 180 ? ".segmentize(90)" : "";
  return [
    "",
    "# The box that you drew: the rows in it, and its outline for the map.",
    `in_box = sg.select(${places}, bbox=(${joined([start, south, -wrap(-end), north])}))`,
    `box = shapely.box(${joined([start, south, end, north])})${corners}`,
    "",
  ];
}

/** @param {Data} data @param {Scene} scene @param {Box} view */
export function asMapSet(data, scene, view) {
  const { years, where, settings } = recipe(data, scene, view);
  const { view: bbox, ...others } = settings;
  const entry = {
    name: fileStem(data) === "report" ? "map" : fileStem(data),
    data: tableName(data),
    ...(years ? { years } : {}),
    ...(Object.keys(where).length ? { where } : {}),
    ...others,
    title: data.title,
    source: sourceText(data), // a set adds the choices itself
    bbox,
  };
  return [
    "# Save as maps.toml and run: sbtgeo maps maps.toml",
    "# To add it to a set of your own, leave out the next line.",
    "format_version = 1",
    "",
    "[[map]]",
    ...Object.entries(entry).map(
      ([name, v]) => `${name} = ${written(v, ["false", "true"], " = ")}`,
    ),
    "",
  ].join("\n");
}

/**
 * The rows to keep, and the keywords of plot.
 * @param {Data} data
 * @param {Scene} scene
 * @param {Box} view
 */
function recipe(data, scene, [west, south, east, north]) {
  const { state, selection, scale } = scene;
  const { comparison } = state;
  const variable = data.variables[state.variable];
  /** @param {string} name @param {number[]} codes */
  const valuesOf = (name, codes) => codes.map((code) => dimensionOf(data, name).values[code]);
  /**
   * A map set refuses a value that no row has.
   * @param {string} name
   * @param {number[]} codes
   */
  const present = (name, codes) => {
    const seen = new Set(combined(data, selection.rows, [name]));
    return valuesOf(
      name,
      codes.filter((code) => seen.has(code)),
    );
  };

  /** @type {Record<string, Value[]>} */
  const where = {};
  for (const { name } of menus(data)) {
    if (state.chosen[name]?.length) where[name] = present(name, state.chosen[name]);
  }
  const ends = data.time && comparison?.name !== "year" ? valuesOf("year", state.years) : null;
  const years = ends && data.time?.values.every(Number.isInteger) ? ends.map(Number) : null;
  if (ends && !years) where.year = present("year", range(...state.years));
  if (comparison) where[comparison.name] = present(comparison.name, comparison.sides);

  const means = data.dimensions.filter(({ role, mean }) => (role === "time" ? state.mean : mean));
  const isWhole = east - west >= 360;
  const edges = [isWhole ? -70 : wrap(west), south, isWhole ? 290 : -wrap(-east), north];
  /** @type {Record<string, Setting>} */
  const settings = { value: variable.name };
  if (comparison?.how === "beside") settings.by = comparison.name;
  if (comparison?.how === "difference") {
    settings.difference = { [comparison.name]: valuesOf(comparison.name, comparison.sides) };
  }
  const { centre } = comparison?.how === "difference" ? variable.difference : variable;
  if (centre !== null) settings.centre = centre;
  if (means.length) settings.mean_over = means.map(({ name }) => name);
  if (state.level === "areas") settings.places = "areas";
  if (!scale.named) settings.breaks = scale.breaks;
  if (data.hatch)
    Object.assign(settings, { hatch: data.hatch.name, hatch_label: hatchText(data, state) });
  if (data.flows && showsFlows(data, state)) settings.flows = data.flows.name;
  const choices = choicesText(data, state);
  Object.assign(settings, {
    view: edges.map((edge) => Number(edge.toFixed(4))),
    overlays: data.layers.flatMap(({ name }, at) => (name && state.layers[at] ? name : [])),
    title: headingText(data, state),
    units: unitsText(data, scene),
    source: [sourceText(data), choices && `${choices}.`].filter(Boolean).join(" "),
    page: "a4",
  });
  if (data.colours.palette) settings.palette = data.colours.palette;
  if (data.caveats.length) settings.caveats = pictureCaveats(data, state);
  return { years, where, settings };
}

/**
 * A setting as Python or TOML, which differ only in these. Both read JSON's strings.
 * @param {Setting} setting
 * @param {[string, string]} truths
 * @param {string} joint
 * @returns {string}
 */
function written(setting, truths, joint) {
  if (typeof setting === "boolean") return truths[Number(setting)];
  if (setting === null || typeof setting !== "object") return JSON.stringify(setting ?? "unknown");
  if (Array.isArray(setting))
    return `[${setting.map((v) => written(v, truths, joint)).join(", ")}]`;
  const pairs = Object.entries(setting).map(
    ([k, v]) => JSON.stringify(k) + joint + written(v, truths, joint),
  );
  return `{${pairs.join(", ")}}`;
}
