// Adds the title, legend and popups, groups the layers, and fits the site between the panels.
// page.layers run from the top down. One with a `level` is a water level, and only one of those is shown at a time.
function crithabFinish(map, control, page) {
  const wide = map.getSize().x >= 900;
  const levels = page.layers.filter((entry) => "level" in entry);

  function panel(position, className, html) {
    const box = L.DomUtil.create("div", "crithab-panel " + className);
    box.innerHTML = html;
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    Object.assign(L.control({ position }), { onAdd: () => box }).addTo(map);
    return box;
  }

  function addHeading(label, text) {
    label.before(Object.assign(document.createElement("h2"), { textContent: text }));
  }

  // Leaflet makes its list anew whenever a layer is added, so the groups are put back each time.
  function groupLayers() {
    const list = control.getContainer();
    addHeading(list.querySelector(".leaflet-control-layers-base label"), "Basemap");
    list.querySelectorAll(".leaflet-control-layers-overlays label").forEach((label, at) => {
      const entry = page.layers[at];
      if (entry.group !== page.layers[at - 1]?.group) addHeading(label, entry.group);
      if (!levels.includes(entry)) return;
      const radio = { type: "radio", name: "level" };
      Object.assign(label.querySelector("input"), radio, { checked: map.hasLayer(entry.layer) });
      if (entry !== levels[0]) return;
      const present = document.createElement("label");
      present.innerHTML = '<span><input class="leaflet-control-layers-selector"><span> Present level</span></span>';
      const checked = !levels.some((level) => map.hasLayer(level.layer));
      Object.assign(present.querySelector("input"), radio, { checked, onclick: () => control._onInputClick() });
      label.before(present);
    });
  }

  function refresh() {
    const shown = page.layers.filter((entry) => map.hasLayer(entry.layer));
    const level = shown.find((entry) => levels.includes(entry))?.level ?? 0;
    for (const { layer, shapes } of page.layers) {
      for (const shape of shapes.filter((own) => "level" in own.feature.properties)) {
        if (shape.feature.properties.level === level) layer.addLayer(shape);
        else layer.removeLayer(shape);
      }
    }
    [...shown].reverse().forEach((entry) => entry.layer.bringToFront());
    const headings = [...new Set(shown.map((entry) => entry.heading))];
    const under = (heading) => shown.filter((entry) => entry.heading === heading).map((entry) => entry.legend);
    legend.querySelector("div").innerHTML = headings.map((text) => `<h2>${text}</h2>${under(text).join("")}`).join("");
  }

  function popup([heading, ...values], labels) {
    const rows = values.map((value, at) => (value === null ? "" : `<tr><th>${labels[at]}</th><td>${value}</td></tr>`));
    return `<h2>${heading}</h2><table>${rows.join("")}</table>`;
  }

  function addHatching(shapes) {
    const fills = new Set(shapes.map((shape) => /^url\(#(\w+)\)$/.exec(shape.options.fillColor)?.[1]).filter(Boolean));
    const tile = 'width="10" height="99" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"';
    const patterns = [...fills].map((id) => `<pattern id="${id}" ${tile}><rect width="1.5" height="99" fill="#${id}"/></pattern>`);
    map.getContainer().insertAdjacentHTML("beforeend", `<svg width="0" height="0">${patterns.join("")}</svg>`);
  }

  // Leaflet draws every point as a circle.
  function drawAngular() {
    const [{ x, y }, r] = [this._point, this._radius];
    const square = `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`;
    this._renderer._setPath(this, this.options.marker === "square" ? square : `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`);
  }

  function hideFineLines(shapes) {
    const pixelM = map.distance(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng([1, 0]));
    for (const shape of shapes.filter((own) => own.options.closeUpM)) {
      shape.setStyle({ stroke: pixelM <= shape.options.closeUpM });
    }
  }

  // A finger is wider than a stream, so a tap that hits nothing takes the nearest shape.
  function openNearest(tap) {
    const { clientX: x, clientY: y } = tap.originalEvent;
    for (let step = 0; step < 64; step++) {
      const [away, angle] = [2 + step / 4, step * 2.4];
      const hit = document.elementFromPoint(x + away * Math.cos(angle), y + away * Math.sin(angle));
      if (hit?.matches("path.leaflet-interactive")) {
        return hit.dispatchEvent(new MouseEvent("click", { clientX: x, clientY: y, bubbles: true }));
      }
    }
  }

  // Of names that overlap, the first is kept.
  function thinNames() {
    const taken = [];
    for (const name of map.getContainer().querySelectorAll(".crithab-places, .crithab-roads")) {
      const box = name.getBoundingClientRect();
      const meets = (own) => own.left < box.right && box.left < own.right && own.top < box.bottom && box.top < own.bottom;
      name.style.visibility = taken.some(meets) ? "hidden" : "";
      if (!name.style.visibility) taken.push(box);
    }
  }

  const title = panel("topleft", "crithab-title", page.heading);
  const legend = panel("bottomleft", "crithab-legend", "<details><summary>Legend</summary><div></div></details>");
  for (const section of [legend.firstChild, ...title.querySelectorAll("details[open]")]) section.open = wide;
  // On a phone, all but the title and the outcome is folded away.
  const [first, ...rest] = title.querySelectorAll(":scope > details");
  if (!wide) first.append(...rest);
  L.control.zoom({ position: "bottomright" }).addTo(map);
  L.control.scale({ position: "bottomright", imperial: false, maxWidth: 140 }).addTo(map);

  const update = control._update;
  control._update = function () {
    update.call(this);
    groupLayers();
    return this;
  };
  control.options.collapsed = !wide;
  control.remove().addTo(map);

  for (const entry of page.layers) {
    const size = { minWidth: 200, maxWidth: Math.min(320, map.getSize().x - 70), maxHeight: 0.6 * map.getSize().y };
    entry.layer.bindPopup((shape) => popup(shape.feature.properties.popup, entry.labels), size);
    entry.shapes = entry.layer.getLayers();
    for (const shape of entry.shapes.filter((own) => own.feature.properties.label)) {
      const { label, labelAt, labelClass } = shape.feature.properties;
      if (!labelAt) shape.bindTooltip(label, { direction: "right", offset: [6, 0] });
      else L.tooltip(labelAt, { content: label, permanent: true, direction: "top", className: labelClass }).addTo(entry.layer);
    }
    for (const shape of entry.shapes.filter((own) => own.feature.properties.style.marker)) {
      shape.eachLayer((point) => (point._updatePath = drawAngular));
    }
  }
  const shapes = page.layers.flatMap((entry) => entry.shapes);
  addHatching(shapes);
  map.on("zoomend viewreset", () => hideFineLines(shapes));
  map.on("click", (tap) => tap.originalEvent.isTrusted && openNearest(tap));
  map.on("moveend overlayadd", () => requestAnimationFrame(thinNames));
  map.on("overlayadd overlayremove", refresh);
  refresh();

  // The legend has the height that the title leaves.
  new ResizeObserver(() => (legend.style.maxHeight = `${map.getSize().y - title.offsetHeight - 32}px`)).observe(title);
  map.fitBounds(page.bounds, {
    animate: false,
    paddingTopLeft: wide ? [Math.max(title.offsetWidth, legend.offsetWidth) + 30, 30] : [10, title.offsetHeight + 20],
    paddingBottomRight: wide ? [control.getContainer().offsetWidth + 30, 30] : [10, 60],
  });
}
