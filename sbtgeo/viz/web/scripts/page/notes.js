// The caveats under the totals. A few are in view, and the rest open with a click.

import { caveatsOn, inShort, rationed } from "../arithmetic/caveats.js";
import { AS_ONE, hatching, tally } from "../arithmetic/sums.js";
import { div, make } from "./dom.js";

/** @import { Data, State } from "../types.js" */

/** @param {Data} data */
export function notes(data) {
  const inView = div("");
  const folded = div("");
  const summary = make("summary", {});
  const fold = make("details", { className: "sbt-fold" }, summary, folded);
  const hint = make(
    "p",
    { className: "sbt-hint" },
    "Click the map, or draw a box, to ask about a place.",
  );
  return {
    element: div("sbt-notes", inView, fold, hint),
    /** @param {State} state @param {Uint32Array[]} sides */
    show(state, sides) {
      const caveats = inShort(data, state, caveatsOn(data, state, state.place));
      const sentences = [...caveats.map(({ short }) => short), ...remarks(data, state, sides)];
      /** @param {string} sentence @param {number} at */
      const line = (sentence, at) =>
        at < caveats.length
          ? make("p", { className: "sbt-caveat", title: caveats[at].text }, sentence)
          : make("p", {}, sentence);
      const first = rationed(sentences);
      const rest = sentences.flatMap((each, at) => (each === first[at] ? [] : line(each, at)));
      inView.replaceChildren(...first.map(line));
      folded.replaceChildren(...rest);
      summary.textContent = `${rest.length} more ${rest.length > 1 ? "caveats" : "caveat"}`;
      fold.hidden = !rest.length;
      hint.hidden = Boolean(state.place);
    },
  };
}

/**
 * What the rows themselves show about their total.
 * @param {Data} data
 * @param {State} state
 * @param {Uint32Array[]} sides
 */
function remarks(data, state, sides) {
  const variable = data.variables[state.variable];
  const isPartial = sides.some((rows) => {
    const { known } = tally(data, variable, rows, AS_ONE);
    return variable.kind !== "single" && known[0] > 0 && known[0] < rows.length;
  });
  const isOneShape = state.place?.kind === "cells";
  const isHatched = sides.some((rows) => hatching(data, rows, AS_ONE)[0]);
  const isSample = data.draws && data.draws.kept < data.draws.given && state.variable === 0;
  return [
    data.overlapping && !isOneShape && "The shapes overlap, so totals may count some things twice.",
    isSample && "A rough interval can be far off, above all for a small catch.",
    isHatched && `${data.hatch?.label}${isOneShape || data.hatch?.isShare ? "" : ", in places"}.`,
    isPartial && "What was not estimated is left out.",
  ].flatMap((remark) => remark || []);
}
