// What Python sends, and what the modules pass between them. Nothing here runs.

/** @typedef {string | number | boolean | null} Value */
/** @typedef {Uint8Array | Uint16Array | Uint32Array | Float64Array} Column */
/** @typedef {[west: number, south: number, east: number, north: number]} Box */
/** @typedef {[lon: number, lat: number]} Spot */

/**
 * A column that describes rows. The table holds each row's place in `values`, its code.
 * @typedef {object} Dimension
 * @property {string} name
 * @property {string} label
 * @property {"time" | "filter" | "choice" | "averaged" | "note"} role
 * @property {Value[]} values
 * @property {string[]} texts
 * @property {boolean} splits Whether it must be held to one value for a variable that is not added.
 * @property {boolean} mean Whether totals are divided by the number of its values.
 */

/**
 * @typedef {object} Variable
 * @property {string} name
 * @property {string} label
 * @property {"total" | "rate" | "single"} kind A single is never added.
 * @property {boolean} isEffort Whether it is fishing effort, which no model predicts.
 * @property {string} [catch] The column above a rate's line.
 * @property {string} [effort] The column below it.
 * @property {number} [per]
 * @property {number | null} centre
 * @property {number[] | null} breaks Null if they follow the selection.
 * @property {{centre: number | null, breaks: number[] | null}} difference The same, for differences.
 * @property {string[]} [names] If the column holds codes for texts.
 * @property {string[] | null} colours Of those texts.
 */

/**
 * A scope names only what limits it: years, areas, sources, surrogates, species or models.
 * @typedef {{text: string, short: string, weight: number,
 *   scope: Record<string, Value[] | undefined>}} Caveat
 */

/**
 * @typedef {object} About
 * @property {string} title
 * @property {string} subtitle
 * @property {string} source
 * @property {Dimension[]} dimensions
 * @property {Variable[]} variables
 * @property {Caveat[]} caveats The most important first.
 * @property {{name: string, label: string, isShare: boolean} | null} hatch A share comes as the
 *   columns `_part` and `_whole`.
 * @property {{name: string, spots: Spot[], most: number} | null} flows
 * @property {boolean} overlapping
 * @property {{box: Box, choices: Record<string, number>, places: Level,
 *   comparison: Comparison | null}} opening
 * @property {{land: string, coast: string, zero: string, middle: string, layers: string[],
 *   rising: string[], diverging: string[], palette: string | null}} colours The palette is named
 *   if it is not the usual one.
 */

/** @typedef {GeoJSON.Geometry | null} Shape */
/** @typedef {{shapes: Shape[], names: string[], spots: (Spot | null)[]}} Places */

/**
 * Longitudes run from 70°W to 290°E, except the land's.
 * @typedef {object} Geography
 * @property {Shape} land
 * @property {{name: string | null, title: string, shapes: Shape[],
 *   labels: [number, number, string][], on: boolean}[]} layers
 * @property {Places} places Those of the column `_shape`.
 * @property {number[] | null} cells Their codes, if they are cells.
 * @property {(Places & {ofCell: number[], numbers: number[]}) | null} areas
 * @property {number[]} areaOfCell For every cell from 0° to 60°S, row by row from 180°.
 */

/**
 * As it stands in the page, deflated and in base 64.
 * @typedef {object} Packed
 * @property {About} about
 * @property {string} geography
 * @property {PackedColumns} columns
 * @property {CodedDraws | null} draws
 */

/**
 * @typedef {Record<string, {kind: "uint8" | "uint16" | "uint32" | "float64", bytes: string}>}
 *   PackedColumns
 */

/**
 * Replicates of the first variable. A positive draw is `step ** (mean + offset - zero)`.
 * @typedef {object} CodedDraws
 * @property {number} kept How many replicates the page has.
 * @property {number} given How many Python had.
 * @property {number} step
 * @property {number} zero
 * @property {PackedColumns} columns `lacking` and `means` have a value for each row. `positive` has
 *   a bit for each row and replicate. `upper` and `lower` are the bytes of each positive draw's
 *   offset.
 */

/**
 * The same, as a matrix in compressed sparse rows.
 * @typedef {object} Draws
 * @property {number} kept
 * @property {number} given
 * @property {Column} lacking 1 for a row that has no draws.
 * @property {Uint32Array} starts Where each row begins in `replicates` and `amounts`.
 * @property {Uint32Array} replicates
 * @property {Float64Array} amounts
 */

/** @typedef {{lower: number, upper: number}} Interval */

/**
 * @typedef {About & Geography &
 *   {columns: Record<string, Column>, draws: Draws | null, time?: Dimension}} Data
 */

/** @typedef {"cells" | "areas"} Level */
/** @typedef {{name: string, sides: number[], how: "difference" | "beside"}} Comparison */
/** @typedef {{kind: Level, index: number} | {kind: "box", box: Box}} Place */

/**
 * All that the reader has chosen.
 * @typedef {object} State
 * @property {number} variable
 * @property {[number, number]} years The codes of the first and the last.
 * @property {boolean} mean
 * @property {Record<string, number[]>} chosen Codes by dimension; none means all.
 * @property {Level} level
 * @property {Comparison | null} comparison
 * @property {Place | null} place
 * @property {boolean[]} layers
 * @property {boolean} flows
 * @property {Box | null} view Null until the reader moves the map.
 */

/**
 * A variable in each of some groups of rows.
 * @typedef {object} Tally
 * @property {Float64Array} values NaN where nothing is known.
 * @property {Uint32Array} rows
 * @property {Uint32Array} known The rows that went into the value.
 */

/**
 * The selected rows: all of them, or those on one side of a comparison.
 * @typedef {object} Side
 * @property {string} label
 * @property {Uint32Array} rows
 * @property {Uint32Array} everyYear The same, were no years chosen.
 */

/**
 * @typedef {{sides: Side[], rows: Uint32Array, years: number[], divisor: number,
 *   yearlyDivisor: number}} Selection
 */
/**
 * @typedef {{breaks: number[], colours: string[], labels: string[], zero: boolean, named:
 *   boolean}} Scale
 */
/** @typedef {{from: Spot, to: Spot, value: number}} Flow */

/**
 * What one map shows, by place.
 * @typedef {object} Facet
 * @property {string} label
 * @property {Float64Array} values
 * @property {Uint32Array} rows
 * @property {Uint8Array} hatched
 * @property {Flow[]} flows
 */

/**
 * @typedef {{state: State, selection: Selection, places: Places, facets: Facet[], scale: Scale}}
 *   Scene
 */
/** @typedef {(change: Partial<State>) => void} Change */

export {};
