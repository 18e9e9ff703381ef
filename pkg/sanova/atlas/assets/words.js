// Numbers and views in words. Users' text is only ever set as text, never as markup.
function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function linkTo(area, text) {
  const button = Object.assign(element("button", text, "link"), { type: "button" });
  button.addEventListener("click", () => chooseArea(area, { reveal: true }));
  return button;
}

const nameOf = (area) => data.names?.[area] || data.ids[area];
const fullName = (area) => (nameOf(area) === data.ids[area] ? data.ids[area] : `${nameOf(area)} (${data.ids[area]})`);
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
  if (flagged("conflict", area)) return "Conflicts with its count";
  return flagged("withheld", area) ? "Withheld" : flagged("unreliable", area) ? "Unreliable" : "";
}

// The levels that an array is shown at. One that has no periods is about all of them.
function viewText(name = "median") {
  const { dims } = data.fields[name] ?? data.fields.median;
  const parts = data.choices.map(({ dim, name: called, levels }) => {
    if (dim === "period" && !dims.includes(dim) && data.times.length > 1) return `${levels[0]} to ${levels[data.times.length - 1]}`;
    const level = dims.includes(dim) ? levels[state.view[dim]] : "";
    if (dim === "ages" && data.ageGroups.includes(level)) return `Age ${level}`;
    return dim.startsWith("group") && level ? `${capital(called)}: ${level}` : level;
  });
  return parts.filter(Boolean).join(" · ");
}

// One age group's rate is not adjusted for age.
function forAges(label) {
  const isSingle = data.ageGroups.includes(choiceOf("ages").levels[state.view.ages]);
  return isSingle ? label.replace(/^(Age-adjusted|Crude) rate/, "Rate") : label;
}

// The areas that have every word in their name or code, whatever its case and accents. The best come first.
let searchable;
function search(text) {
  searchable ??= everyArea.map((area) => plain(`${nameOf(area)} ${data.ids[area]}`));
  const words = plain(text).split(/[\s,]+/).filter(Boolean);
  const found = everyArea.filter((area) => words.every((word) => searchable[area].includes(word)));
  const exact = (area) => [nameOf(area), data.ids[area]].some((name) => plain(name) === plain(text.trim()));
  return words.length ? d3.sort(found, (area) => !exact(area), (area) => !searchable[area].startsWith(words.join(" "))) : found;
}
