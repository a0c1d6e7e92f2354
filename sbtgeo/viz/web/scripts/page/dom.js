// Small pieces of page. Users' text only ever becomes text nodes, never markup.

/**
 * An element with these properties; a name with a dash in it is set as an attribute.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "style">> & {[name: `${string}-${string}`]: string}} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, String(value));
    else Object.assign(element, { [name]: value });
  }
  element.append(...children);
  return element;
}

/** @param {string} className @param {(Node | string)[]} children */
export function div(className, ...children) {
  const element = make("div", {}, ...children);
  element.className = className;
  return element;
}

/** @param {string} text @param {() => void} act @param {string} [label] If the text is a symbol. */
export function button(text, act, label) {
  const element = make("button", { type: "button", onclick: act }, text);
  if (label) Object.assign(element, { title: label, ariaLabel: label });
  return element;
}

/** @param {string} label @param {string[]} texts @param {(index: number) => void} choose */
export function menu(label, texts, choose) {
  const element = make("select", { ariaLabel: label }, ...texts.map((text) => new Option(text)));
  element.onchange = () => choose(element.selectedIndex);
  return element;
}

/**
 * A control under a small caption.
 * @param {string} label
 * @param {Node[]} controls
 */
export function field(label, ...controls) {
  return div("sbt-field", make("span", { ariaHidden: "true" }, label), div("sbt-row", ...controls));
}

/**
 * Buttons of which one is pressed.
 * @param {string} label
 * @param {string[]} texts
 * @param {(index: number) => void} choose
 */
export function toggle(label, texts, choose) {
  const buttons = texts.map((text, index) => button(text, () => choose(index)));
  const element = make(
    "div",
    { className: "sbt-toggle", role: "group", ariaLabel: label },
    ...buttons,
  );
  /** @param {number} pressed */
  const show = (pressed) => {
    for (const [index, each] of buttons.entries()) each.ariaPressed = String(index === pressed);
  };
  return { element, show };
}

/**
 * A button that opens a list of boxes to tick.
 * @param {string} label
 * @param {string[]} texts
 * @param {(ticked: number[]) => void} choose
 * @param {string} [clear] The text of a button that unticks them all.
 */
export function ticks(label, texts, choose, clear) {
  const onchange = () => choose(boxes.flatMap((box, index) => (box.checked ? index : [])));
  /** @type {HTMLInputElement[]} */
  const boxes = texts.map(() => make("input", { type: "checkbox", onchange }));
  const list = div("sbt-list", ...texts.map((text, at) => make("label", {}, boxes[at], text)));
  if (clear) list.prepend(button(clear, () => choose([])));
  const summary = make("summary", { ariaLabel: label });
  const element = make("details", { className: "sbt-ticks" }, summary, list);
  element.ontoggle = () => {
    const room = document.documentElement.clientWidth - element.getBoundingClientRect().left;
    list.style.left = `${Math.min(0, room - list.offsetWidth - 8)}px`;
  };
  element.onkeydown = ({ key }) => {
    if (key !== "Escape") return;
    element.open = false;
    summary.focus();
  };
  for (const leaving of ["pointerdown", "focusin"]) {
    document.addEventListener(leaving, ({ target }) => {
      if (target instanceof Node && !element.contains(target)) element.open = false;
    });
  }
  /** @param {number[]} ticked @param {string} text */
  const show = (ticked, text) => {
    for (const [index, box] of boxes.entries()) box.checked = ticked.includes(index);
    summary.textContent = text;
    summary.ariaLabel = `${label}: ${text}`;
  };
  return { element, show };
}
