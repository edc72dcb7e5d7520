// Adds the title, legend and popups, keeps the layers in order, and fits the site between the panels.
function crithabFinish(map, control, page) {
  const wide = map.getSize().x >= 900;

  function panel(position, className, html) {
    const box = L.DomUtil.create("div", "crithab-panel " + className);
    box.innerHTML = html;
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    Object.assign(L.control({ position }), { onAdd: () => box }).addTo(map);
    return box;
  }

  const title = panel("topleft", "crithab-title", page.heading);
  const legend = panel("bottomleft", "crithab-legend", "<details><summary>Legend</summary><div></div></details>");
  legend.firstChild.open = wide;
  L.control.zoom({ position: "bottomright" }).addTo(map);
  L.control.scale({ position: "bottomright", imperial: false, maxWidth: 140 }).addTo(map);
  if (wide) {
    control.options.collapsed = false;
    control.remove().addTo(map);
  }

  for (const entry of page.layers) {
    entry.layer.bindPopup((shape) => shape.feature.properties.popup, { minWidth: 200, maxWidth: 320 });
    entry.layer.eachLayer((shape) => {
      const label = shape.feature.properties.label;
      if (label) shape.bindTooltip(label, { direction: "right", offset: [6, 0] });
    });
  }

  function refresh() {
    const shown = page.layers.filter((entry) => map.hasLayer(entry.layer));
    shown.forEach((entry) => entry.layer.bringToFront());
    legend.querySelector("div").innerHTML = shown
      .reverse()
      .map((entry, at) => (at && entry.group === shown[at - 1].group ? "" : `<h2>${entry.group}</h2>`) + entry.legend)
      .join("");
  }
  map.on("overlayadd overlayremove", refresh);
  refresh();

  map.fitBounds(page.bounds, {
    animate: false,
    paddingTopLeft: wide ? [Math.max(title.offsetWidth, legend.offsetWidth) + 30, 30] : [10, title.offsetHeight + 20],
    paddingBottomRight: wide ? [control.getContainer().offsetWidth + 30, 30] : [10, 60],
  });
}
