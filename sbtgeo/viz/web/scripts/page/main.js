// Puts the page together: one state, and parts that each show it and ask to change it.

import { fromAddress, toAddress } from "../arithmetic/address.js";
import { sceneMaker } from "../arithmetic/scene.js";
import { openingState, settled } from "../arithmetic/state.js";
import { unpack } from "../arithmetic/unpack.js";
import { choicesText, headingText } from "../arithmetic/words.js";
import { providePins, welcome } from "./additions.js";
import { controls } from "./controls.js";
import { div, make } from "./dom.js";
import { homeBox, maps } from "./maps.js";
import { panel } from "./panel.js";
import { takeaway } from "./takeaway.js";
import { timeBar } from "./time.js";

/** @import { Change, Packed, Scene, State } from "../types.js" */

const WIDE = 2.4; // longitude over latitude, from which the panel goes under the map

/** @param {L.Map} map Folium's. @param {Packed} packed */
export async function start(map, packed) {
  providePins();
  const afterFolium = welcome(map);
  const [data] = await Promise.all([unpack(packed), parsed()]);
  const askedView = afterFolium();
  const address = addressBar();
  const sceneOf = sceneMaker(data);
  let wish = fromAddress(data, address?.read() ?? "");
  wish.view ??= askedView;
  /** @type {Scene} */
  let scene;

  /** @param {State} next */
  function show(next) {
    wish = next;
    scene = sceneOf(settled(data, wish));
    heading.textContent = headingText(data, scene.state);
    choices.textContent = choicesText(data, scene.state);
    page.classList.toggle("sbt-twins", scene.facets.length > 1);
    menus.show(scene.state);
    for (const part of [time, answer, away, drawn]) part?.show(scene);
    address?.write(toAddress(data, wish));
  }

  /** @type {Change} */
  function change(part) {
    const next = { ...wish, ...part, chosen: { ...wish.chosen, ...part.chosen } };
    if (JSON.stringify(next) !== JSON.stringify(wish)) show(next);
  }

  const page = make("main", { className: "sbt" });
  page.classList.toggle("sbt-framed", Boolean(window.frameElement?.hasAttribute("data-map")));
  map.getContainer().replaceWith(page);
  const heading = make("h1", {});
  const choices = make("span", { className: "sbt-choices" });
  const time = data.time && data.time.values.length > 1 ? timeBar(data, data.time, change) : null;
  const menus = controls(data, change, () => {
    time?.stop();
    show({ ...openingState(data), view: askedView });
  });
  const drawn = maps(map, data, change);
  const answer = panel(data, change);
  const away = takeaway(
    data,
    () => scene,
    () => address?.link(toAddress(data, wish)) ?? null,
  );
  const [west, south, east, north] = homeBox(data);
  page.classList.toggle("sbt-upright", east - west < WIDE * (north - south));
  page.append(
    heading,
    div("sbt-subtitle", ...(data.subtitle ? [make("p", {}, data.subtitle)] : []), choices),
    menus.element,
    away.paper,
    drawn.element,
    ...(time ? [time.element] : []),
    answer.element,
    away.element,
    make("footer", {}, `${data.source} Land: Natural Earth. Drawn with sbtgeo and Leaflet.`),
  );
  show(wish);
  address?.watch(() => show(fromAddress(data, address.read())));
  addEventListener("resize", () => show(wish));
  page.dataset.ready = "true";
}

/** Resolves once every script of the page has run. */
function parsed() {
  return new Promise((done) => {
    if (document.readyState === "loading") addEventListener("DOMContentLoaded", done);
    else done(null);
  });
}

/** The page's own address, or that of the report which holds it; null in a notebook. */
function addressBar() {
  const name = window.frameElement?.getAttribute("data-map");
  if (!name && location.protocol === "about:") return null;
  const host = name ? window.parent : window;
  const prefix = name ? `#map=${name}&` : "#";
  const isOurs = () => host.location.hash.startsWith(prefix);
  const link = (/** @type {string} */ text) =>
    host.location.href.split("#")[0] + (text && prefix + text);
  let timer = 0;
  if (name && isOurs()) window.frameElement?.scrollIntoView();
  return {
    link,
    read: () => (isOurs() ? host.location.hash.slice(prefix.length) : ""),
    /**
     * Browsers limit how often a page may do this, so it waits for a pause.
     * @param {string} text
     */
    write(text) {
      clearTimeout(timer);
      if (!text && !isOurs()) return;
      const before = host.location.hash;
      timer = setTimeout(() => {
        // An address that the reader gave during the pause must not be lost.
        if (host.location.hash === before) host.history.replaceState(null, "", link(text));
      }, 150);
    },
    /** @param {() => void} listener */
    watch: (listener) =>
      host.addEventListener("hashchange", () => (!name || isOurs()) && listener()),
  };
}
