// The 90% interval of a total. The draws are added first, and the percentiles are taken last.

/** @import { CodedDraws, Column, Data, Draws, Interval, Variable } from "../types.js" */
/** @import { Groups } from "./sums.js" */

const ENDS = [0.05, 0.95];

/**
 * Undoes sbtgeo/viz/web/draws.py.
 * @param {CodedDraws} coded
 * @param {Record<string, Column>} columns
 * @returns {Draws}
 */
export function decodeDraws({ kept, given, step, zero }, columns) {
  const { lacking, positive, means, upper, lower } = columns;
  const starts = new Uint32Array(means.length + 1);
  const replicates = new Uint32Array(lower.length);
  const amounts = new Float64Array(lower.length);
  let at = 0;
  for (let row = 0; row < means.length; row++) {
    for (let replicate = 0; replicate < kept; replicate++) {
      const bit = row * kept + replicate;
      if (!(positive[Math.floor(bit / 8)] & (1 << (bit % 8)))) continue;
      replicates[at] = replicate;
      amounts[at] = step ** (means[row] + 256 * upper[at] + lower[at] - zero);
      at++;
    }
    starts[row + 1] = at;
  }
  return { kept, given, lacking, starts, replicates, amounts };
}

/**
 * The interval of each group's total. It is null if the group has no total, or if any row in that
 * total has no draws. Only the first variable has draws.
 * @param {Data} data
 * @param {Variable} variable
 * @param {Uint32Array} rows
 * @param {Groups} groups
 * @returns {(Interval | null)[]}
 */
export function intervals(data, variable, rows, groups, divisor = 1) {
  const { draws } = data;
  /** @type {(Float64Array | null)[]} */
  const sums = new Array(groups.count).fill(null);
  if (!draws || variable !== data.variables[0]) return sums.map(() => null);

  const values = data.columns[variable.name];
  const isLacking = new Uint8Array(groups.count);
  for (const row of rows) {
    if (Number.isNaN(values[row])) continue; // as in the total
    const group = groups.of(row);
    isLacking[group] |= draws.lacking[row];
    sums[group] ??= new Float64Array(draws.kept);
    const own = sums[group];
    for (let at = draws.starts[row]; at < draws.starts[row + 1]; at++) {
      own[draws.replicates[at]] += draws.amounts[at];
    }
  }
  return sums.map((own, group) => {
    if (!own || isLacking[group]) return null;
    own.sort();
    const [lower, upper] = ENDS.map((share) => quantile(own, share) / divisor);
    return { lower, upper };
  });
}

/**
 * Interpolates between the two nearest values, as NumPy and R do.
 * @param {Float64Array} sorted
 * @param {number} share
 */
function quantile(sorted, share) {
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  const above = sorted[Math.ceil(position)];
  return below + (above - below) * (position % 1);
}
