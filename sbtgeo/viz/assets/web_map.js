// Draws what sbtgeo.viz.web prepares. Users' text only ever goes into textContent.
function sbtgeoMap(map, data) {
  const INKS = ["#1c2733", "#d55e00", "#cc79a7", "#009e73"];
  const hatched = new Set(data.hatch ? data.hatch.rows : []);
  let rowOfShape = new Map();

  function element(tag, className, parent, text) {
    const made = L.DomUtil.create(tag, className, parent);
    if (text !== undefined) made.textContent = text;
    return made;
  }

  function pane(name, zIndex) {
    map.createPane(name).style.zIndex = zIndex;
    return name;
  }

  // The bars lie above and below the map, so that they never hide it.
  const frame = element("div", "sbt-frame");
  map.getContainer().replaceWith(frame);
  const bar = element("div", "sbt-bar", frame);
  frame.append(map.getContainer());
  const legend = element("div", "sbt-legend", frame);
  element("div", "sbt-source", frame, `${data.source} Land: Natural Earth. Drawn with Leaflet.`);
  if (data.title) {
    document.title = data.title;
    element("strong", "sbt-title", bar, data.title);
  }

  function menu(label, options, chosen) {
    const holder = element("label", "", bar, label);
    const select = element("select", "", holder);
    select.setAttribute("aria-label", label);
    options.forEach((option, place) => select.add(new Option(option, place)));
    select.selectedIndex = chosen;
    select.addEventListener("change", draw);
    return select;
  }

  const variableMenu = menu("Variable", data.variables.map((each) => each.label), 0);
  variableMenu.parentNode.hidden = data.variables.length === 1;
  // Open on choices that have data: the latest year, and the first of everything else.
  const rank = (choice) => choice.map((c, i) => (data.menus[i].label === "Year" ? -1e6 * c : c));
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
  const opening = Object.keys(data.panels)
    .map((key) => (key ? key.split(",").map(Number) : []))
    .sort((a, b) => sum(rank(a)) - sum(rank(b)))[0];
  const menus = data.menus.map((each, i) => menu(each.label, each.options, opening[i]));

  L.geoJSON(data.land.shape, {
    pane: pane("land", 380),
    interactive: false,
    style: { className: "sbt-land", color: data.land.edge, weight: 0.5, fillColor: data.land.fill, fillOpacity: 1 },
  }).addTo(map);

  function shapeLayer(shape, options) {
    const pointToLayer = (_, where) => L.circleMarker(where, { radius: 5, ...options });
    return L.geoJSON(shape || [], { ...options, pointToLayer });
  }

  function tooltip(shape) {
    const box = element("div");
    const row = rowOfShape.get(shape);
    element("strong", "", box, data.names[shape]);
    element("div", "sbt-muted", box, menus.map((each) => each.selectedOptions[0].text).join(", "));
    for (const { label, values } of data.variables) {
      const value = values[row] ?? "no data";
      element("div", "", box, `${label}: ${value.toLocaleString("en", { maximumSignificantDigits: 15 })}`);
    }
    if (hatched.has(row)) element("em", "", box, data.hatch.label);
    return box;
  }

  pane("fills", 350);
  pane("hatching", 360);
  const isFilled = data.shapes.map((shape) => !!shape && /Polygon|Collection/.test(shape.type));
  const isLine = data.shapes.map((shape) => !!shape && /Line/.test(shape.type));
  const layers = data.shapes.map((shape, place) =>
    shapeLayer(shape, { className: "sbt-shape", pane: isFilled[place] ? "fills" : "overlayPane" })
      .bindTooltip(() => tooltip(place), { sticky: true }));
  const drawn = L.layerGroup().addTo(map);
  const stripes = element("div", "sbt-stripes", frame);
  stripes.innerHTML = `<svg><pattern id="sbt-hatch" width="5" height="5" patternUnits="userSpaceOnUse"
    patternTransform="rotate(45)"><rect width="1.3" height="5" fill="#d55e00"/></pattern></svg>`;
  const hatching = {
    className: "sbt-hatched", pane: "hatching", interactive: false,
    stroke: false, fillColor: "url(#sbt-hatch)", fillOpacity: 1,
  };

  function draw() {
    const variable = data.variables[variableMenu.selectedIndex];
    const [first, last] = data.panels[menus.map((each) => each.value).join()] ?? [0, -1];
    rowOfShape = new Map();
    drawn.clearLayers();
    for (let row = first; row <= last; row++) {
      const shape = data.shapeOfRow[row];
      const place = variable.classes.charCodeAt(row) - "a".charCodeAt(0);
      const colour = variable.colours[place];
      rowOfShape.set(shape, row);
      layers[shape].setStyle(isLine[shape]
        ? { color: colour ?? "#ccc", weight: 2.5 + 0.8 * place, opacity: 0.9 }
        : { color: "#5b6875", weight: 0.25, fillColor: colour ?? "#fff", fillOpacity: 1 });
      drawn.addLayer(layers[shape]);
      if (hatched.has(row)) drawn.addLayer(shapeLayer(data.shapes[shape], hatching));
    }
    drawLegend(variable, last < first);
  }

  function drawLegend(variable, isEmpty) {
    legend.replaceChildren();
    element("strong", "", legend, variable.label + (isEmpty ? ": nothing for this choice" : ""));
    const entry = (text, background) => {
      const item = element("span", "", legend);
      element("i", "", item).style.background = background;
      item.append(text);
    };
    entry("No data", "#fff");
    variable.legend.forEach((text, place) => entry(text, variable.colours[place]));
    if (data.hatch) entry(data.hatch.label, "repeating-linear-gradient(135deg, #d55e00 0 1px, #fff 1px 4px)");
  }

  pane("borders", 370);
  data.overlays.forEach((overlay, order) => {
    const color = INKS[order % INKS.length];
    const look = { className: "sbt-border", pane: "borders", interactive: false, fill: false, color, weight: order ? 1.6 : 0.8 };
    const group = L.layerGroup(overlay.shapes.map((shape) => shapeLayer(shape, look)));
    for (const [lat, lon, name] of overlay.names) {
      const html = element("span", "", null, name);
      html.style.color = color;
      const icon = L.divIcon({ html, className: "sbt-name", iconSize: [0, 0], iconAnchor: [0, order ? -14 : 0] });
      group.addLayer(L.marker([lat, lon], { icon, interactive: false, keyboard: false }));
    }
    const holder = element("label", "sbt-overlay", bar);
    const box = Object.assign(element("input", "", holder), { type: "checkbox", checked: overlay.on });
    holder.append(overlay.title);
    box.addEventListener("change", () => (box.checked ? group.addTo(map) : group.remove()));
    if (overlay.on) group.addTo(map);
  });

  draw();
  let fittedWidth;
  function fit(always) {
    const { clientWidth, clientHeight } = map.getContainer();
    if (!always && Math.min(clientWidth, clientHeight) < 50) return; // hidden, or between layouts
    map.invalidateSize({ animate: false });
    if (always || clientWidth !== fittedWidth) {
      map.fitBounds(data.bounds, { padding: [12, 12], maxZoom: 5, animate: false });
    }
    fittedWidth = clientWidth;
  }
  fit(true);
  new ResizeObserver(() => fit(false)).observe(map.getContainer());
  // Scripts are not told the paper's size, so the map takes one that any page can hold.
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      frame.classList.toggle("sbt-printing", event === "beforeprint");
      fit(true);
    });
  }
  // In a report the wheel scrolls the page, until the reader clicks on the map.
  if (window.parent !== window) {
    map.scrollWheelZoom.disable();
    map.once("click", () => map.scrollWheelZoom.enable());
  }
}
