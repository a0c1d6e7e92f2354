// The buttons that take the view away: as a table, a picture, a link or code.

import { asMapSet, asPython, tableName } from "../arithmetic/code.js";
import { inPlace } from "../arithmetic/select.js";
import { fileStem, toCsv, toGeoJson } from "../arithmetic/tables.js";
import { button, div, make } from "./dom.js";
import { homeBox } from "./maps.js";
import { picture } from "./picture.js";

/** @import { Data, Scene } from "../types.js" */

/**
 * @param {Data} data
 * @param {() => Scene} current
 * @param {() => string | null} link Null if the page has no address.
 */
export function takeaway(data, current, link) {
  const view = () => current().state.view ?? homeBox(data);
  const [heading, advice] = [make("h2", {}), make("p", {})];
  const status = make("span", { role: "status" });
  const text = make("textarea", { readOnly: true, spellcheck: false, ariaLabel: "Text to copy" });
  const table = button("Save the table that it reads", () => {
    const write = data.cells ? toCsv : toGeoJson;
    save(new Blob([write(data, current().selection.rows)]), tableName(data));
  });
  const close = button("Close", () => dialog.close());
  /** @type {HTMLDialogElement} */
  const dialog = make("dialog", {}, heading, advice, text, div("sbt-row", status, table, close));

  /** @param {string} title @param {string} content @param {string} note @param {boolean} isCode */
  async function offer(title, content, note, isCode) {
    heading.textContent = dialog.ariaLabel = title;
    advice.textContent = note;
    Object.assign(text, { value: content, rows: isCode ? 18 : 4, wrap: isCode ? "off" : "soft" });
    table.hidden = !isCode;
    status.textContent = "";
    dialog.showModal();
    close.focus();
    text.scrollTo(0, 0);
    try {
      await navigator.clipboard.writeText(content);
      status.textContent = "Copied.";
    } catch {
      text.select();
      status.textContent = "Press Ctrl+C or ⌘C to copy.";
    }
  }

  const hasOwnLayer = () => data.layers.some(({ name }, at) => !name && current().state.layers[at]);
  const about = () =>
    "This draws the view at print quality, from the table that you can save below." +
    (hasOwnLayer() ? " Add the author's own layer to overlays." : "");
  const coders = [
    button("Copy as Python", () =>
      offer("Python", asPython(data, current(), view()), about(), true),
    ),
    button("Copy as map set", () =>
      offer("Map set", asMapSet(data, current(), view()), about(), true),
    ),
  ];
  const sharing = "Whoever has this file sees the same view if they add the part from # onwards.";
  const share = button("Copy link", () => offer("Link", link() ?? "", sharing, false));
  const downloads = [
    button("Download CSV", () => {
      const { state, selection } = current();
      const csv = toCsv(data, inPlace(data, state.place, selection.rows));
      save(new Blob([csv], { type: "text/csv" }), `${fileStem(data)}.csv`);
    }),
    button("Download PNG", () =>
      picture(data, current(), view()).toBlob((png) => png && save(png, `${fileStem(data)}.png`)),
    ),
  ];
  const enlarge = button(
    "⤢",
    () => {
      if (document.fullscreenElement) document.exitFullscreen();
      else document.documentElement.requestFullscreen();
    },
    "Full screen",
  );
  enlarge.hidden = !document.fullscreenEnabled;
  share.hidden = link() === null;

  const paper = div("sbt-paper");
  addEventListener("beforeprint", () => paper.replaceChildren(picture(data, current(), view())));
  const buttons = [...downloads, share, ...coders, enlarge];
  return {
    element: make(
      "section",
      { className: "sbt-takeaway", ariaLabel: "Take it away" },
      ...buttons,
      dialog,
    ),
    paper,
    /** @param {Scene} scene */
    show({ selection }) {
      for (const coder of coders) coder.disabled = selection.sides.some(({ rows }) => !rows.length);
    },
  };
}

/** @param {Blob} content @param {string} download */
function save(content, download) {
  const href = URL.createObjectURL(content);
  make("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
