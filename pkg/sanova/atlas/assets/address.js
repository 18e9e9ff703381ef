// The address holds whatever differs from the opening view, by label, so that a link outlasts a new fit.
const OWN_KEYS = ["show", "measure", "ages", "state", "zoom", "fade", "find"];
// A column of the user's may be called as one of the page's own keys is.
const keyOf = ({ dim, name }) => (dim !== name && OWN_KEYS.includes(name) ? dim : name);
let restoring = true;

// Each `step` is one that Back undoes. A zoom or a drag only amends the last.
function writeAddress({ step = false } = {}) {
  if (restoring) return;
  const query = new URLSearchParams(indicator === indicators[0] ? {} : { show: indicator.key });
  if (state.layer !== data.layers[0]) query.set("measure", state.layer.key);
  for (const choice of data.choices) {
    if (state.view[choice.dim] !== choice.start) query.set(keyOf(choice), choice.levels[state.view[choice.dim]]);
  }
  if (state.within >= 0) query.set("state", data.states[state.within].postal);
  if (state.area >= 0) query.set("area", data.ids[state.area]);
  if (!state.fade) query.set("fade", "no");
  const { zoom = 1, x, y } = map?.view() ?? {};
  if (zoom > 1) query.set("zoom", [zoom.toFixed(2), Math.round(x), Math.round(y)].join("_"));
  const text = query.toString();
  if (text === (location.hash.includes("=") ? location.hash.slice(1) : "")) return;
  try {
    history[step ? "pushState" : "replaceState"](null, "", text ? `#${text}` : location.href.split("#")[0]);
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
  state.within = data.states.findIndex(({ postal }) => postal === query.get("state"));
  state.area = data.ids.indexOf(query.get("area"));
  state.fade = query.get("fade") !== "no";
  const [zoom, x, y] = (query.get("zoom") ?? "").split("_").map(Number);
  if ([zoom, x, y].every(Number.isFinite)) map?.moveTo({ zoom, x, y });
  else map?.frame(everyArea.filter(inState));
  redraw();
  restoring = false;
  if (location.hash.includes("=")) showAnswer({ withMap: true, ofArea: state.area >= 0 });
}
