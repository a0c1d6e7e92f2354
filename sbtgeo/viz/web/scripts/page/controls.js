// The row of menus above the map.

import { comparable, dimensionOf, isHeld, menus, modelOf } from "../arithmetic/state.js";
import { button, div, field, make, menu, ticks, toggle } from "./dom.js";

/** @import { Change, Comparison, Data, Dimension, State } from "../types.js" */
/** @typedef {{element: HTMLElement, show: (state: State) => void}} Control */

const MOST_BUTTONS = 4; // more models than this get a menu

/** @param {Data} data @param {Change} change @param {() => void} reset @returns {Control} */
export function controls(data, change, reset) {
  const offered = menus(data).filter(({ values }) => values.length > 1);
  const model = offered.find(
    (each) => each === modelOf(data) && each.values.length <= MOST_BUTTONS,
  );
  const switches = model ? [modelSwitch(model, change)] : [];
  const parts = [
    variableMenu(data, change),
    ...offered
      .filter((each) => each !== model)
      .map((dimension) => dimensionMenu(data, dimension, change)),
    comparisonMenus(data, change),
  ];
  const restart = Object.assign(button("Reset", reset), { className: "sbt-quiet" });
  const list = div("sbt-menus", ...parts.map(({ element }) => element), restart);
  const opener = button("Filter and compare", () => {
    opener.ariaExpanded = String(list.classList.toggle("sbt-open"));
  });
  Object.assign(opener, { className: "sbt-opener", ariaExpanded: "false" });
  return {
    element: make(
      "section",
      { className: "sbt-controls", ariaLabel: "Choices" },
      ...switches.map(({ element }) => element),
      opener,
      list,
    ),
    show(state) {
      for (const part of [...switches, ...parts]) part.show(state);
    },
  };
}

/**
 * A button for each model, so that the reader sees at once that there are others.
 * @param {Dimension} dimension
 * @param {Change} change
 * @returns {Control}
 */
function modelSwitch({ name, label, texts }, change) {
  const buttons = toggle(label, texts, (code) => change({ chosen: { [name]: [code] } }));
  const element = field(label, buttons.element);
  element.classList.add("sbt-switch");
  return {
    element,
    show(state) {
      element.hidden = state.comparison?.name === name;
      buttons.show(state.chosen[name][0]);
    },
  };
}

/** @param {Data} data @param {Change} change @returns {Control} */
function variableMenu({ variables }, change) {
  const select = menu(
    "Variable",
    variables.map(({ label }) => label),
    (variable) => change({ variable }),
  );
  const element = Object.assign(field("Variable", select), { hidden: variables.length === 1 });
  return {
    element,
    show(state) {
      select.selectedIndex = state.variable;
    },
  };
}

/**
 * One value at a time, or any number of them.
 * @param {Data} data
 * @param {Dimension} dimension
 * @param {Change} change
 * @returns {Control}
 */
function dimensionMenu(data, dimension, change) {
  const { name, label, texts } = dimension;
  /** @param {number[]} codes */
  const choose = (codes) => change({ chosen: { [name]: codes } });
  const one = menu(label, texts, (code) => choose([code]));
  const several = dimension.role === "filter" ? ticks(label, texts, choose, "Show all") : null;
  const element = field(label, one, ...(several ? [several.element] : []));
  return {
    element,
    show(state) {
      const codes = state.chosen[name] ?? [];
      element.hidden = state.comparison?.name === name;
      one.hidden = !isHeld(data, state, dimension);
      one.selectedIndex = codes[0] ?? 0;
      if (!several) return;
      const first = texts[codes[0]]?.split(",")[0];
      several.element.hidden = !one.hidden;
      several.element.classList.toggle("sbt-active", codes.length > 0);
      several.show(codes, codes.length > 1 ? `${first} +${codes.length - 1}` : (first ?? "All"));
    },
  };
}

/** @param {Data} data @param {Change} change @returns {Control} */
function comparisonMenus(data, change) {
  const offered = comparable(data);
  /** @type {State} */
  let now;
  const what = menu("Compare", ["Nothing", ...offered.map(({ label }) => label)], (index) => {
    const dimension = offered[index - 1];
    change({ comparison: dimension ? firstComparison(data, now, dimension) : null });
  });
  const sides = ["First", "Second"].map((label, side) =>
    menu(label, [], (code) => {
      if (!now.comparison) return;
      const codes = now.comparison.sides;
      // Choosing the other side's value swaps them, since nothing is compared with itself.
      const next = codes.includes(code) ? [codes[1], codes[0]] : codes.with(side, code);
      change({ comparison: { ...now.comparison, sides: next } });
    }),
  );
  const how = toggle("Show as", ["Side by side", "Difference"], (index) => {
    if (now.comparison)
      change({ comparison: { ...now.comparison, how: index ? "difference" : "beside" } });
  });
  const more = div("sbt-row", sides[0], "with", sides[1], how.element);
  const element = field("Compare", what, more);
  element.classList.add("sbt-compare");
  return {
    element,
    show(state) {
      const { comparison } = state;
      element.hidden = !offered.length || Boolean(data.variables[state.variable].names);
      what.selectedIndex = offered.findIndex(({ name }) => name === comparison?.name) + 1;
      more.hidden = !comparison;
      if (comparison) {
        const { texts } = dimensionOf(data, comparison.name);
        for (const [side, select] of sides.entries()) {
          if (now?.comparison?.name !== comparison.name) {
            select.replaceChildren(...texts.map((text) => new Option(text)));
          }
          select.selectedIndex = comparison.sides[side];
        }
        how.show(Number(comparison.how === "difference"));
      }
      now = state;
    },
  };
}

/**
 * What is already chosen, against the next value.
 * @param {Data} data
 * @param {State} state
 * @param {Dimension} dimension
 * @returns {Comparison}
 */
function firstComparison(data, state, dimension) {
  const chosen = dimension === data.time ? state.years : (state.chosen[dimension.name] ?? []);
  const sides = [...new Set([...chosen, 0, 1])].slice(0, 2);
  return { name: dimension.name, sides, how: state.comparison?.how ?? "beside" };
}
