// The map, and its twin in a comparison. Leaflet moves them, and we paint them.

import { holds } from "../arithmetic/select.js";
import { keyEntries, unitsText } from "../arithmetic/words.js";
import { button, div, make, ticks, toggle } from "./dom.js";
import { penOf, swatch } from "./inks.js";
import { framing, paint } from "./paint.js";
import { picking } from "./picking.js";

/** @import { Box, Change, Data, Scene } from "../types.js" */
/** @import { Frame } from "./paint.js" */

const PHONE = 600; // pixels
const PHONE_SPAN = 130; // degrees; in a wider view a finger could not hit a cell

/**
 * The data with a margin.
 * @param {Data} data
 * @returns {Box}
 */
export function homeBox({ opening, cells }) {
  const [west, south, east, north] = opening.box;
  const margin = Math.max(cells ? 5 : 0.5, 0.05 * (north - south));
  const spare = Math.min(margin, (360 - east + west) / 2);
  return [west - spare, Math.max(south - margin, -90), east + spare, Math.min(north + margin, 90)];
}

/** @param {L.Map} map Folium's. @param {Data} data @param {Change} change */
export function maps(map, data, change) {
  /** @type {Scene} */
  let scene;
  let isFitting = false;
  /** @type {Box | null} */
  let fitted = null;
  const twin = L.map(div(""), { ...map.options, center: [0, 0], zoom: 0 });
  const boxButton = button("Draw a box", () => {
    boxButton.ariaPressed = String(boxButton.ariaPressed !== "true");
  });
  Object.assign(boxButton, {
    className: "sbt-box",
    ariaPressed: "false",
    title: "Or hold Shift and drag",
  });

  const panes = [map, twin].map((own) => {
    const canvas = make("canvas", {});
    const caption = div("sbt-caption");
    own.setMinZoom(-2).setMaxZoom(10);
    Object.assign(own.createPane("sbtgeo").style, { zIndex: 300 });
    own.getPane("sbtgeo")?.append(canvas);
    picking(own, data, change, () => scene, boxButton);
    own.on("move", () => {
      if (isFitting) return;
      const other = own === map ? twin : map;
      quietly(() => other.setView(own.getCenter(), own.getZoom(), { animate: false }));
      draw();
    });
    own.on("moveend", () => {
      if (isFitting) return;
      fitted = boxInView(frameOf(own));
      change({ view: fitted });
    });
    // In a report the wheel scrolls the page, until the reader clicks on the map.
    if (window.parent !== window)
      own.once("click", () => own.scrollWheelZoom.enable()).scrollWheelZoom.disable();
    return { own, canvas, caption, element: div("sbt-pane", own.getContainer(), caption) };
  });

  const level = toggle("Places", ["Cells", "Areas"], (at) =>
    change({ level: at ? "areas" : "cells" }),
  );
  const titles = [...data.layers.map(({ title }) => title), ...(data.flows ? ["Flows"] : [])];
  const layers = ticks("Layers", titles, (ticked) =>
    change({
      layers: data.layers.map((_, at) => ticked.includes(at)),
      flows: ticked.includes(data.layers.length),
    }),
  );
  const zoom = div(
    "sbt-toggle",
    button("−", () => map.setZoom(map.getZoom() - 1), "Zoom out"),
    button("+", () => map.setZoom(map.getZoom() + 1), "Zoom in"),
    button(
      "Fit",
      () => change({ view: map.getSize().x < PHONE ? homeBox(data) : null }),
      "Fit the data",
    ),
  );
  const tools = div("sbt-tools", boxButton, level.element, layers.element, zoom);
  const [key, beyond] = [div("sbt-key"), make("span", { className: "sbt-beyond" })];
  const empty = div("sbt-empty", "No rows match these choices.");
  const stage = div("sbt-stage", ...panes.map(({ element }) => element), empty);

  /** @param {() => void} move */
  function quietly(move) {
    isFitting = true;
    move();
    isFitting = false;
  }

  function fit() {
    const { clientWidth, clientHeight } = map.getContainer();
    if (Math.min(clientWidth, clientHeight) < 20) return; // hidden, or between layouts
    fitted = scene.state.view;
    const box = fitted ?? (stage.clientWidth < PHONE ? phoneBox(data, scene) : homeBox(data));
    const { scale } = framing(box, clientWidth, clientHeight);
    /** @type {L.LatLngTuple} */
    const middle = [(box[1] + box[3]) / 2, (box[0] + box[2]) / 2];
    quietly(() => {
      for (const { own } of panes) {
        own
          .invalidateSize({ animate: false })
          .setView(middle, Math.log2((scale * 180) / 256), { animate: false });
      }
    });
  }

  function draw() {
    scene.facets.forEach((facet, at) => {
      const { own, canvas } = panes[at];
      const frame = frameOf(own);
      Object.assign(canvas.style, { width: `${frame.width}px`, height: `${frame.height}px` });
      L.DomUtil.setPosition(canvas, own.containerPointToLayerPoint([0, 0]));
      paint(penOf(canvas, frame.width, frame.height, devicePixelRatio), frame, data, scene, facet);
    });
    const box = boxInView(frameOf(map));
    const hidden = scene.places.spots.filter(
      (spot, at) => scene.facets.some(({ rows }) => rows[at]) && !holds(box, spot),
    );
    beyond.textContent = hidden.length ? `${hidden.length} more beyond the frame` : "";
  }

  let size = "";
  const sizeNow = () => `${map.getContainer().clientWidth} ${map.getContainer().clientHeight}`;
  function refresh() {
    if (size !== sizeNow() || fitted !== scene.state.view) fit();
    size = sizeNow();
    draw();
  }
  new ResizeObserver(() => scene && size !== sizeNow() && refresh()).observe(map.getContainer());

  return {
    element: make(
      "section",
      { className: "sbt-maps", ariaLabel: "Map" },
      tools,
      stage,
      beyond,
      key,
    ),
    /** @param {Scene} next */
    show(next) {
      scene = next;
      const { state, facets, selection } = scene;
      panes.forEach(({ element, caption }, at) => {
        const mark = facets.length > 1 ? [make("i", { className: `sbt-side-${at}` })] : [];
        element.hidden = at >= facets.length;
        caption.hidden = !state.comparison;
        caption.replaceChildren(...mark, facets[at]?.label ?? "");
      });
      empty.hidden = selection.rows.length > 0;
      level.element.hidden = !data.areas || data.variables[state.variable].kind === "single";
      level.show(Number(state.level === "areas"));
      layers.show(
        [...state.layers, state.flows].flatMap((on, at) => (on ? at : [])),
        "Layers",
      );
      key.replaceChildren(make("strong", {}, unitsText(data, scene)), ...keyOf(data, scene));
      refresh();
    },
  };
}

/** @param {Data} data @param {Scene} scene */
function keyOf(data, scene) {
  return keyEntries(data, scene).map(({ text, fill }) => {
    const canvas = make("canvas", {});
    swatch(penOf(canvas, 20, 13, devicePixelRatio), fill, 0, 0);
    return make("span", {}, canvas, text);
  });
}

/** @param {L.Map} map @returns {Frame} */
function frameOf(map) {
  const [{ lng, lat }, { x, y }] = [map.containerPointToLatLng([0, 0]), map.getSize()];
  return { west: lng, north: lat, scale: (256 * 2 ** map.getZoom()) / 180, width: x, height: y };
}

/** @param {Frame} frame @returns {Box} */
function boxInView({ west, north, scale, width, height }) {
  const tidy = (/** @type {number} */ edge) => Number(edge.toFixed(scale > 50 ? 3 : 1));
  const [south, east] = [north - height / scale, west + width / scale];
  return [tidy(west), tidy(Math.max(south, -90)), tidy(east), tidy(Math.min(north, 90))];
}

/**
 * The stretch of longitude with the largest total, or for other values the most rows.
 * @param {Data} data
 * @param {Scene} scene
 * @returns {Box}
 */
function phoneBox(data, { places, facets, state }) {
  const { values, rows } = facets[0];
  const isTotal = data.variables[state.variable].kind === "total" && values.some(Boolean);
  const sizes = isTotal ? values.map((value) => Math.abs(value) || 0) : rows;
  const [west, south, east, north] = homeBox(data);
  /** @param {number} start @returns {Box} */
  const from = (start) => [start, south, Math.min(start + PHONE_SPAN, east), north];
  /** @param {number} start */
  const weight = (start) =>
    places.spots.reduce((sum, spot, at) => sum + (holds(from(start), spot) ? sizes[at] : 0), 0);
  let best = west;
  for (let start = west; start + PHONE_SPAN <= east; start += 10) {
    if (weight(start) > weight(best)) best = start;
  }
  return from(best);
}
