// Numbers and views in words. Users' text is only ever set as text, never as markup.
function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function link(text, action) {
  const button = Object.assign(element("button", text, "link"), { type: "button" });
  button.addEventListener("click", action);
  return button;
}

const linkTo = (area, text) => link(text, () => chooseArea(area, { reveal: true }));

// Replace what is in a box. If it had the focus, that goes to the same button again, or else to the `heading`.
function refill(box, children, heading) {
  const focused = box.contains(document.activeElement) && document.activeElement;
  box.replaceChildren(...children);
  if (!focused) return;
  const same = [...box.querySelectorAll("button")].find((button) => button.textContent === focused.textContent);
  (same ?? heading).focus({ preventScroll: true });
}

const nameOf = (area) => data.names[area];
const fullName = (area) => (nameOf(area) === data.ids[area] || nameOf(area).endsWith(`(${data.ids[area]})`) ? nameOf(area) : `${nameOf(area)} (${data.ids[area]})`);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const titleOf = (choice) => (choice.dim === "disease" ? "Outcome" : capital(choice.name));
const signed = (text) => (/^[0-9]/.test(text) && /[1-9]/.test(text) ? `+${text}` : text);
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// A finite number of draws cannot show certainty.
function percent(value) {
  if (Number.isNaN(value)) return "";
  return value > 0.99 ? ">99%" : value < 0.01 ? "<1%" : `${Math.round(100 * value)}%`;
}

function withInterval(prefix, area, dress = (text) => text) {
  const [median, lower, upper] = limits(prefix).map((each) => each.text(area));
  return median && `${dress(median)} (${dress(lower)} to ${dress(upper)})`;
}

function trendText(prefix, area) {
  const [median, lower, upper] = limits(prefix);
  if (Number.isNaN(median.value(area))) return "";
  const direction = field(`${prefix}direction`).value(area);
  const word = direction > 0 ? "Rising" : direction < 0 ? "Falling" : "No clear trend";
  const range = `${signed(lower.text(area))} to ${signed(upper.text(area))}`;
  return `${word}: ${signed(median.text(area))}% a ${data.trendUnit} (${range})`;
}

function directTrendText(prefix, area) {
  const [value, lower, upper] = ["raw", "raw_lower", "raw_upper"].map((name) => signed(field(prefix + name).text(area)));
  return value && `${value}% a ${data.trendUnit} (${lower} to ${upper})`;
}

function rankText(area) {
  const [rank, best, worst] = ["rank", "rank_lower", "rank_upper"].map((name) => field(name).text(area));
  return rank && `${rank} (${best} to ${worst})`;
}

function casesText(area) {
  const [low, high] = [field("cases_low"), field("cases_high")];
  if (Number.isNaN(low.value(area))) return field("cases").text(area);
  return `suppressed (${low.text(area)} ${high.value(area) === Infinity ? "or more" : `to ${high.text(area)}`})`;
}

function caveat(area) {
  if (flagged("no_data", area)) return "No data";
  if (isProjected() && !flagged("withheld", area)) return "Projected";
  if (flagged("conflict", area)) return "Conflicts with its count";
  if (flagged("withheld", area)) return flagged("unreliable", area) ? "Withheld" : "Withheld to protect another";
  return flagged("unreliable", area) ? "Unreliable" : "";
}

// The levels that an array is shown at. One that has no periods is about all of them.
function viewText(name = "median") {
  const { dims } = data.fields[name] ?? data.fields.median;
  const parts = data.choices.map(({ dim, name: called, levels }) => {
    if (dim === "period" && !dims.includes(dim) && data.times.length > 1) return spanOf(name);
    const level = dims.includes(dim) ? levels[state.view[dim]] : "";
    if (dim === "ages" && data.ageGroups.includes(level)) return `Age ${level}`;
    return dim.startsWith("group") && level ? `${capital(called)}: ${level}` : level;
  });
  return parts.filter(Boolean).join(" · ");
}

const placeAndView = (name) => [data.states[state.within]?.name, viewText(name)].filter(Boolean).join(" · ");
const isOneAge = () => data.ageGroups.includes(choiceOf("ages").levels[state.view.ages]);
const populationTitle = () => (state.view.period === data.times.length && data.times.length > 1 ? "Population, summed" : "Population");

// One age group's rate is not adjusted for age.
const forAges = (label) => (isOneAge() ? label.replace(/^(?:age-adjusted|crude) (.)/i, (_, first) => first.toUpperCase()) : label);

// How the estimates were made, for a picture or a table that leaves the page.
function methodText() {
  const adjustment = isOneAge() ? "For one age group, so not adjusted for age." : data.adjustment;
  return [adjustment, data.isSmoothed ? "Smoothed with a Bayesian model." : "Not smoothed.", data.coverage].filter(Boolean).join(" ");
}

// The value that colours an area on the map.
function mappedText(area) {
  const { field: name } = state.layer;
  if (name === "high") return highText(area);
  if (["trend_median", "segment0_median"].includes(name)) return trendText(name.replace(/median$/, ""), area);
  if (name.endsWith("above_median")) return baselineText(name.replace(/median$/, ""), area);
  if (name.endsWith("median")) return withInterval(name.replace(/median$/, ""), area, name === "median" ? undefined : signed);
  return ["p_exceeds", "own_share"].includes(name) ? percent(field(name).value(area)) : field(name).text(area);
}

// Whether an area's whole interval, as it is printed, lies on the bad side of the bar.
function clearsBar(area, levels) {
  const limit = data.threshold ?? field("centre", levels).value();
  return data.bad === "high" ? field("lower", levels).value(area) > limit : field("upper", levels).value(area) < limit;
}

function highText(area) {
  if (!field("median").text(area) || isProjected()) return "";
  return !flagged("high", area) ? "No" : clearsBar(area) ? "Yes" : "Probably";
}

const highNote = (area, levels) => field("high", levels).value(area) === 1 && (clearsBar(area, levels) ? capital(data.bad) : `Probably ${data.bad}`);

// The list of high areas and an area's interval answer different questions. Where they seem to disagree, say why.
function highExplanation(area) {
  const [isListed, side] = [flagged("high", area), data.bad === "high" ? "above" : "below"];
  if (data.ids.length < 2 || !field("median").text(area) || flagged("no_data", area) || isProjected() || isListed === clearsBar(area)) return "";
  const value = data.againstWhole ? `the whole map's ${data.noun}` : bar;
  if (!isListed) {
    return `Its interval is ${side} ${value}, but it is not listed as clearly ${data.bad}. The list allows for looking at many ${data.unitNoun}s, and needs support from each one's own cases.`;
  }
  const above = field("p_exceeds").value(area);
  const chance = data.isSmoothed ? ` There is a ${percent(side === "above" ? above : 1 - above)} chance that it is ${side} that.` : "";
  return `Probably ${data.bad}: its ${data.level} interval still holds ${value}.${chance} That is enough for the list of clearly ${data.bad} ${data.unitNoun}s, in which about 1 in ${Math.round(1 / data.fdr)} is a false alarm.`;
}
