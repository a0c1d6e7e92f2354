import { decodeDraws } from "./intervals.js";

/** @import { Column, Data, Packed, PackedColumns } from "../types.js" */

const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float64: Float64Array,
};

/** @param {Packed} packed @returns {Promise<Data>} */
export async function unpack({ about, geography, columns, draws }) {
  return {
    ...about,
    ...(await inflated(geography).json()),
    columns: await unpackColumns(columns),
    draws: draws && decodeDraws(draws, await unpackColumns(draws.columns)),
    time: about.dimensions.find((dimension) => dimension.role === "time"),
  };
}

/** @param {PackedColumns} columns */
async function unpackColumns(columns) {
  /** @type {[string, Column][]} */
  const arrays = await Promise.all(
    Object.entries(columns).map(async ([name, { kind, bytes }]) => [
      name,
      new ARRAYS[kind](await inflated(bytes).arrayBuffer()),
    ]),
  );
  return Object.fromEntries(arrays);
}

/** @param {string} base64 */
function inflated(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new ReadableStream({
    start(source) {
      source.enqueue(bytes);
      source.close();
    },
  });
  return new Response(stream.pipeThrough(new DecompressionStream("deflate")));
}
