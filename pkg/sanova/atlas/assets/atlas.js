// The menus, and the order in which all is redrawn.
const find = (query) => root.querySelector(query);
const [menus, stage, tooltip, fade, panel] = [".menus", ".stage", ".tooltip", "[name=fade]", ".panel"].map(find);
const compares = data.ids.length > 1 && data.isSmoothed;
let marks = [];

find(".map").hidden = !data.map;
find(".atlas").classList.toggle("without-map", !data.map);
find(".below").hidden = find(".finder").hidden = !data.ids.length;
find(".evidence").hidden = !compares;
find(".insets").hidden = !data.map?.frames.length;
const map = data.map && mapCanvas(stage, data.map, { onPoint: describe, onClick: chooseArea, onMoved: () => writeAddress() });
const [table, drawEvidence] = [startTable(find(".estimates")), evidencePlot(find(".evidence"))];

function describe(area, x, y) {
  tooltip.hidden = area < 0;
  if (area < 0) return;
  const value = ["median", "p_exceeds"].includes(state.layer.field) ? "" : mappedText(area);
  const lines = [
    fullName(area),
    value && `${state.layer.title}: ${value}`,
    withInterval("", area) && `${data.layers[0].title}: ${withInterval("", area)}`,
    withInterval("", area) && data.isSmoothed && `Probability above ${bar}: ${percent(field("p_exceeds").value(area))}`,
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
  menu.addEventListener("change", () => onChange(menu.selectedIndex));
  label.append(menu);
  label.hidden = levels.length < 2;
  menus.insertBefore(label, find(".finder"));
  return menu;
}

// The few maps that most readers want come first, and the others are set apart.
const [mainLayers, moreLayers] = [true, false].map((main) => data.layers.filter((layer) => Boolean(layer.main) === main));
const offered = map ? [...mainLayers, ...moreLayers] : [];
const measureMenu = addMenu("measure", "Map", offered.map((layer) => layer.title), (at) => change({ layer: offered[at] }));
measureMenu.appendChild(Object.assign(element("optgroup"), { label: "More" })).append(...[...measureMenu.options].slice(mainLayers.length));
for (const choice of data.choices) {
  choice.menu = addMenu(keyOf(choice), titleOf(choice), choice.levels, (at) => chooseLevel(choice.dim, at));
}
const slider = Object.assign(element("input"), { type: "range", min: 0, max: choiceOf("period").levels.length - 1, hidden: data.times.length < 3 });
let isSliding = false;
slider.setAttribute("aria-label", "Period");
slider.addEventListener("input", () => {
  chooseLevel("period", slider.valueAsNumber, { step: !isSliding });
  isSliding = true;
});
slider.addEventListener("change", () => (isSliding = false));
menus.insertBefore(slider, find(".finder"));
const stateNames = data.states.length > 1 ? data.states.map(({ name }) => name) : [];
const stateMenu = addMenu("state", "State", ["All states", ...stateNames], (at) => chooseState(at - 1));
addIndicatorMenu(menus);
menus.hidden = !menus.querySelector(":scope > :not([hidden])");
menus.addEventListener("submit", (event) => event.preventDefault());
fade.addEventListener("change", () => change({ fade: fade.checked }));
find("[name=workbook]").addEventListener("click", downloadWorkbook);
find("[name=csv]").addEventListener("click", downloadTable);
find("[name=picture]").addEventListener("click", () => downloadPicture(map, find(".key"), marks));

function drawMap() {
  const { layer } = state;
  const scale = scaleOf(layer);
  const fills = fillsOf(layer, scale);
  marks = Object.values(MARKS).filter((mark) => fills.some((fill) => fill.mark === mark));
  const surprising = [...new Set(data.surprises.map((one) => one.area))].filter((area) => area >= 0 && inState(area) && isSurprise(area));
  if (surprising.length) marks.push(SURPRISE);
  if (shownBorders().length) marks.push(CLUSTER);
  const view = placeAndView(layer.field);
  find(".view-title").replaceChildren(layer.title, element("span", view));
  find(".outline").setAttribute("aria-label", `Map: ${layer.title}. ${view}. The table below has its numbers.`);
  const canFade = Boolean(layer.fades);
  if (!canFade && document.activeElement === fade) measureMenu.focus({ preventScroll: true });
  [fade.checked, fade.parentElement.hidden, find(".fading").hidden] = [state.fade, !canFade, !(canFade && state.fade)];
  tooltip.hidden = true;
  map.paint(fills, surprising);
  drawKey(find(".key"), layer, scale);
  drawMarks(find(".marks"), marks);
}

function redraw() {
  measureMenu.selectedIndex = offered.indexOf(state.layer);
  stateMenu.selectedIndex = state.within + 1;
  for (const { menu, dim } of data.choices) menu.selectedIndex = state.view[dim];
  slider.value = state.view.period;
  slider.setAttribute("aria-valuetext", choiceOf("period").levels[state.view.period]);
  if (map) drawMap();
  if (compares) drawEvidence();
  drawPanel(panel);
  table.refresh();
}

function change(changes, { step = true } = {}) {
  Object.assign(state, changes);
  redraw();
  writeAddress({ step });
}

const chooseLevel = (dim, at, options) => change({ view: { ...state.view, [dim]: at } }, options);

function chooseState(within) {
  change({ within, area: -1 });
  map?.frame(everyArea.filter(inState));
}

// To `reveal` an area is to take the reader to it, from a list or a search.
function chooseArea(area, { reveal = false } = {}) {
  if (area >= 0 && !inState(area)) {
    change({ area, within: stateOf(area) });
  } else {
    state.area = area;
    map?.outline();
    if (compares) drawEvidence();
    drawPanel(panel);
    table.redraw();
    writeAddress({ step: true });
  }
  if (reveal && area >= 0) map?.reveal(area);
  if (reveal) find(".panel h3").focus({ preventScroll: true });
  if (reveal || area >= 0) showAnswer({ withMap: reveal });
}

// Scroll so that the estimate is on the screen, with as much of the menus and the map as then fits.
function showAnswer({ withMap, ofArea = true }) {
  const answer = find(".answer");
  const { top, bottom } = (ofArea || !map ? answer : stage).getBoundingClientRect();
  if (top >= 0 && bottom <= window.innerHeight) return;
  if (withMap) find(".atlas").scrollIntoView();
  if (ofArea) answer.scrollIntoView({ block: "nearest" });
}

startFinder(find(".finder"));
window.addEventListener("hashchange", readAddress);
// The links to the page's sections would otherwise put themselves in the view's place.
for (const anchor of document.querySelectorAll("nav a")) {
  anchor.addEventListener("click", (event) => {
    event.preventDefault();
    Object.assign(document.querySelector(anchor.hash), { tabIndex: -1 }).focus({ preventScroll: true });
    document.querySelector(anchor.hash).scrollIntoView();
  });
}
readAddress();
