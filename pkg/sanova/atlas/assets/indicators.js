// A page may hold several indicators, such as a rate and life expectancy. The address names the one to show,
// and the other scripts know only that one, so a change of indicator loads the page again.
const indicators = [{ ...data }, ...data.others];
const wantedIndicator = () => indicators.find((each) => each.key === new URLSearchParams(location.hash.slice(1)).get("show")) ?? indicators[0];
const indicator = wantedIndicator();
Object.assign(data, indicator);

// The area, the groups and the period stay as they are. Each indicator has its own ages.
function showIndicator(at) {
  const query = new URLSearchParams(location.hash.slice(1));
  for (const key of ["show", "ages"]) query.delete(key);
  if (at) query.set("show", indicators[at].key);
  history.pushState({ fromMenu: true }, "", `#${query}`);
  location.reload();
}

function addIndicatorMenu(menus) {
  if (indicators.length < 2) return;
  const [label, menu] = [element("label", "Indicator"), Object.assign(element("select"), { name: "show" })];
  menu.append(...indicators.map((each) => element("option", capital(each.noun))));
  menu.selectedIndex = indicators.indexOf(indicator);
  menu.addEventListener("change", () => showIndicator(menu.selectedIndex));
  label.append(menu);
  menus.prepend(label);
  if (history.state?.fromMenu) menu.focus();
}

window.addEventListener("hashchange", (event) => {
  if (wantedIndicator() === indicator) return;
  event.stopImmediatePropagation();
  location.reload();
});
