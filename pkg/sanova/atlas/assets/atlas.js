// The menus, the search and the address, and the order in which all is redrawn.
const find = (query) => root.querySelector(query);
const [menus, stage, tooltip, fade] = [".menus", ".stage", ".tooltip", "[name=fade]"].map(find);
const compares = data.ids.length > 1 && data.isSmoothed;
let [marks, restoring] = [[], true];

find(".map").hidden = !data.map;
find(".atlas").classList.toggle("without-map", !data.map);
find(".below").hidden = find(".finder").hidden = !data.ids.length;
find(".evidence").hidden = !compares;
find(".insets").hidden = !data.map?.frames.length;
const map = data.map && mapCanvas(stage, data.map, { onPoint: describe, onClick: chooseArea, onMoved: writeAddress });
const [table, drawEvidence] = [startTable(find(".estimates")), evidencePlot(find(".evidence"))];

function describe(area, x, y) {
  tooltip.hidden = area < 0;
  if (area < 0) return;
  const { title, field: name } = state.layer;
  const value = ["median", "p_exceeds", "high"].includes(name) ? "" : field(name).text(area);
  const lines = [
    fullName(area),
    value && `${title}: ${value}`,
    withInterval("", area) && `${data.layers[0].title}: ${withInterval("", area)}`,
    withInterval("", area) && data.isSmoothed && `Probability above ${usual}: ${percent(field("p_exceeds").value(area))}`,
    casesText(area) && `Cases: ${casesText(area)}`,
    caveat(area),
    isSurprise(area) && "Surprise: click for details",
  ];
  tooltip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", line)));
  const beside = (at, extent, room) => Math.max(0, at + 14 + extent > room ? at - 14 - extent : at + 14);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, stage.clientWidth)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, stage.clientHeight)}px`;
}

function addMenu(name, title, levels, onChange) {
  const [label, menu] = [element("label", title), Object.assign(element("select"), { name })];
  menu.append(...levels.map((level) => element("option", level)));
  menu.addEventListener("change", () => (onChange(menu.selectedIndex), redraw()));
  label.append(menu);
  label.hidden = levels.length < 2;
  menus.insertBefore(label, find(".finder"));
  return menu;
}

// A column of the user's may be called as one of the page's own keys is.
const keyOf = ({ dim, name }) => (dim !== name && ["show", "measure", "ages", "zoom", "fade", "find"].includes(name) ? dim : name);
const measureMenu = addMenu("measure", "Measure", map ? data.layers.map((layer) => layer.title) : [], (at) => (state.layer = data.layers[at]));
for (const choice of data.choices) {
  choice.menu = addMenu(keyOf(choice), titleOf(choice), choice.levels, (at) => (state.view[choice.dim] = at));
}
const slider = Object.assign(element("input"), { type: "range", min: 0, max: choiceOf("period").levels.length - 1, hidden: data.times.length < 3 });
slider.setAttribute("aria-label", "Period");
slider.addEventListener("input", () => ((state.view.period = slider.valueAsNumber), redraw()));
menus.insertBefore(slider, find(".finder"));
addIndicatorMenu(menus);
menus.hidden = !menus.querySelector(":scope > :not([hidden])");
menus.addEventListener("submit", (event) => event.preventDefault());
fade.addEventListener("change", () => ((state.fade = fade.checked), redraw()));
find("[name=csv]").addEventListener("click", downloadTable);
find("[name=picture]").addEventListener("click", () => downloadPicture(map, find(".key"), marks));

function drawMap() {
  const { layer } = state;
  const scale = scaleOf(layer);
  const fills = fillsOf(layer, scale);
  marks = Object.values(MARKS).filter((mark) => fills.some((fill) => fill.mark === mark));
  const surprising = [...new Set(data.surprises.map((one) => one.area))].filter((area) => area >= 0 && isSurprise(area));
  if (surprising.length) marks.push(SURPRISE);
  if (shownBorders().length) marks.push(CLUSTER);
  find(".view-title").replaceChildren(layer.title, element("span", viewText(layer.field)));
  find(".outline").setAttribute("aria-label", `Map: ${layer.title}. ${viewText(layer.field)}. The table below has its numbers.`);
  [fade.checked, fade.parentElement.hidden, find(".fading").hidden] = [state.fade, !layer.fades, !(layer.fades && state.fade)];
  tooltip.hidden = true;
  map.paint(fills, surprising);
  drawKey(find(".key"), layer, scale);
  drawMarks(find(".marks"), marks);
}

function redraw() {
  measureMenu.selectedIndex = data.layers.indexOf(state.layer);
  for (const { menu, dim } of data.choices) menu.selectedIndex = state.view[dim];
  slider.value = state.view.period;
  slider.setAttribute("aria-valuetext", choiceOf("period").levels[state.view.period]);
  if (map) drawMap();
  if (compares) drawEvidence();
  drawPanel(find(".panel"));
  table.refresh();
  writeAddress();
}

function chooseArea(area, { reveal = false } = {}) {
  state.area = area;
  if (map && reveal && area >= 0) map.reveal(area);
  map?.outline();
  if (compares) drawEvidence();
  drawPanel(find(".panel"));
  table.redraw();
  writeAddress();
  if (reveal) find(".panel h3").scrollIntoView({ block: "nearest" });
}

function startFinder(input, list) {
  let [matches, active] = [[], 0];
  const show = (found, at = 0) => {
    [matches, active] = [found, at];
    list.replaceChildren(...matches.map((area, place) => {
      const option = Object.assign(element("li", fullName(area)), { id: `atlas-match-${place}`, role: "option" });
      option.setAttribute("aria-selected", place === active);
      // Before the box loses the focus, which closes the list.
      option.addEventListener("mousedown", (event) => (event.preventDefault(), take(area)));
      return option;
    }));
    list.hidden = !matches.length;
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", list.hidden ? "" : `atlas-match-${active}`);
  };
  const take = (area) => {
    input.value = "";
    show([]);
    chooseArea(area, { reveal: true });
  };
  input.addEventListener("input", () => {
    show(input.value.trim() ? search(input.value).slice(0, 8) : []);
    if (input.value.trim() && !matches.length) list.append(element("li", "No area matches")), (list.hidden = false);
  });
  input.addEventListener("blur", () => show([]));
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined || !matches.length) return;
    event.preventDefault();
    if (step) show(matches, (active + step + matches.length) % matches.length);
    else take(matches[active]);
  });
}

// The address holds whatever differs from the opening view, by label, so that a link outlasts a new fit.
function writeAddress() {
  if (restoring) return;
  const query = new URLSearchParams(indicator === indicators[0] ? {} : { show: indicator.key });
  if (state.layer !== data.layers[0]) query.set("measure", state.layer.key);
  for (const choice of data.choices) {
    if (state.view[choice.dim] !== choice.start) query.set(keyOf(choice), choice.levels[state.view[choice.dim]]);
  }
  if (state.area >= 0) query.set("area", data.ids[state.area]);
  if (!state.fade) query.set("fade", "no");
  const { zoom = 1, x, y } = map?.view() ?? {};
  if (zoom > 1) query.set("zoom", [zoom.toFixed(2), Math.round(x), Math.round(y)].join("_"));
  const text = query.toString();
  if (!text && !location.hash.includes("=")) return;
  try {
    history.replaceState(null, "", text ? `#${text}` : location.href.split("#")[0]);
  } catch {
    // A page in a sandboxed frame may not change its address, and works without.
  }
}

function readAddress() {
  const query = new URLSearchParams(location.hash.slice(1));
  restoring = true;
  state.layer = data.layers.find((layer) => layer.key === query.get("measure")) ?? data.layers[0];
  for (const choice of data.choices) {
    const at = choice.levels.indexOf(query.get(keyOf(choice)));
    state.view[choice.dim] = at < 0 ? choice.start : at;
  }
  state.area = data.ids.indexOf(query.get("area"));
  state.fade = query.get("fade") !== "no";
  const [zoom, x, y] = (query.get("zoom") ?? "").split("_").map(Number);
  map?.moveTo([zoom, x, y].every(Number.isFinite) ? { zoom, x, y } : { zoom: 1, x: 0, y: 0 });
  redraw();
  restoring = false;
}

startFinder(find("[name=find]"), find(".finder ul"));
window.addEventListener("hashchange", readAddress);
// The links to the page's sections would otherwise put themselves in the view's place.
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    Object.assign(document.querySelector(link.hash), { tabIndex: -1 }).focus({ preventScroll: true });
    document.querySelector(link.hash).scrollIntoView();
  });
}
readAddress();
