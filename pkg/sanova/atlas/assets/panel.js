// The details of the chosen area, or of the whole map.
const WHOLE = data.ids.length ? "Whole map" : "Overall";
const LISTED = 5;
const CAVEATS = {
  "No data": "There are no data here. Any estimate is a prediction from other areas.",
  Withheld: "The estimate is withheld, because it is unreliable.",
  "Withheld to protect another": "The estimate is withheld, because an unreliable one could be worked out from it.",
  Projected: "Projected from other periods. No count of this period went into the estimate.",
  Unreliable: "Unreliable: it rests on too little. Methods, below, gives the rule.",
  "Conflicts with its count": "Unreliable: the number of cases here rejects the smoothed estimate.",
};

function facts(rows, className = "") {
  const list = element("dl", "", className);
  for (const [term, text] of rows.filter(([, value]) => value)) {
    const [, value, interval] = text.match(/^(.*?)( \(.*\))?$/);
    const [row, name, detail] = [element("div"), element("dt"), element("dd")];
    name.append(term);
    detail.append(element("span", value), ...(interval ? [" ", element("span", interval.trim(), "interval")] : []));
    row.append(name, detail);
    list.append(row);
  }
  return list.children.length ? [list] : [];
}

function headline(prefix, area) {
  const [median, lower, upper] = limits(prefix).map((each) => each.text(area));
  if (!median) return [];
  return [element("p", median, "figure"), element("p", forAges(data.quantity)), element("p", `${data.level} interval ${lower} to ${upper}`)];
}

function areaFacts(area) {
  const text = (name) => field(name).text(area);
  const ranked = d3.count(everyArea, field("median").value);
  const allPeriods = has("excess_median") && !data.fields.excess_median.dims.includes("period") && data.times.length > 1;
  const excess = allPeriods ? (data.projected.includes(true) ? `excess, ${data.history}` : "excess, all periods") : "excess cases";
  return facts([
    [WHOLE, data.againstWhole && withInterval("whole_")],
    ["Rate per 100,000", text("rate")],
    [`Chance above ${bar}`, percent(field("p_exceeds").value(area))],
    [`Clearly ${data.bad}`, highText(area)],
    [has("withheld") ? "Rank" : `Rank of ${fixed(ranked, 0)}`, rankText(area)],
    [`Chance of ${data.bad === "high" ? "top" : "lowest"} tenth`, percent(field("p_top_tenth").value(area))],
    ...trendFacts("", area),
    ...baselineFacts("", area),
    [`${data.isSmoothed ? "Estimated" : "Counted"} ${excess}`, withInterval("excess_", area, signed)],
    [`Counted ${excess}`, signed(text("excess_raw"))],
    ["Cases", casesText(area)],
    ["Expected", text("expected")],
    [populationTitle(), text("population")],
    [data.layers.find((layer) => layer.key === "raw")?.title, text("raw")],
    ["From its own cases", percent(field("own_share").value(area))],
  ]);
}

// The areas at the ends of what is mapped. A change has two ends that matter, and anything else has one.
function extremes() {
  const { field: mapped, title } = state.layer;
  const ofEstimates = ["median", "p_exceeds", "high"].includes(mapped);
  const isTrend = mapped === "trend_median";
  const values = field(ofEstimates ? "median" : mapped).value;
  const isSound = (area) => !flagged("no_data", area) && (data.isSmoothed || !flagged("unreliable", area));
  const known = everyArea.filter((area) => inState(area) && isSound(area) && !Number.isNaN(values(area)));
  const list = (heading, areas, sign, text = mappedText) => {
    const isUnclear = (area) => isTrend && !field("trend_direction").value(area);
    const rows = d3.sort(areas, isUnclear, (area) => sign * values(area)).slice(0, LISTED).map((area) => [linkTo(area, nameOf(area)), text(area)]);
    return rows.length ? [element("h4", heading), ...facts(rows, "listed")] : [];
  };
  if (known.length < 2) return [];
  if (ofEstimates) {
    const heading = `The ${data.bad}est ${data.isSmoothed ? "" : "reliable "}estimates`;
    return list(heading, known, data.bad === "high" ? -1 : 1, (area) => withInterval("", area));
  }
  if (!mapped.endsWith("median")) return list(`${title}: the highest`, known, -1);
  const [rises, falls] = [1, -1].map((sign) => known.filter((area) => sign * values(area) > 0));
  const [up, down] = isTrend ? ["Steepest rises, clear ones first", "Steepest falls, clear ones first"] : [`${title}: most above 0`, `${title}: most below 0`];
  return [...list(up, rises, -1), ...list(down, falls, 1)];
}

function wholeFacts() {
  const alone = data.ids.length ? [] : [["Cases", casesText(0)], ["Population", field("population").text(0)], ["Raw rate", field("raw").text(0)]];
  const areas = everyArea.filter(inState);
  const high = data.ids.length > 1 && !isProjected() && `${fixed(d3.sum(areas, field("high").value), 0)} of ${fixed(areas.length, 0)}`;
  const where = state.within < 0 ? "" : ` in ${data.states[state.within].postal}`;
  return [
    ...facts([...trendFacts("whole_", 0), ...baselineFacts("whole_", 0), [`Clearly ${data.bad} ${data.unitNoun}s${where}`, high], ...alone]),
    ...extremes(),
    ...(data.ids.length > 1 ? [element("p", "Choose an area for its details.", "caption hint")] : []),
  ];
}

// Every outcome side by side, in this view.
function outcomes(area) {
  const { levels } = choiceOf("disease");
  if (levels.length < 2 || (area < 0 && !data.againstWhole)) return [];
  const rows = levels.map((name, disease) => {
    const [median, lower, upper] = limits(area < 0 ? "whole_" : "", { disease }).map((each) => each.text(Math.max(area, 0)));
    const is = (flag) => area >= 0 && field(flag, { disease }).value(area) === 1;
    const note = is("no_data") ? "No data" : is("withheld") ? "Withheld" : is("unreliable") && !isProjected() ? "Unreliable" : "";
    const notes = [area >= 0 && highNote(area, { disease }), note].filter(Boolean).join(", ");
    const button = link(name, () => chooseLevel("disease", disease));
    button.setAttribute("aria-pressed", disease === state.view.disease);
    return [button, median ? `${notes && `${notes}: `}${median} (${lower} to ${upper})` : notes || "No estimate"];
  });
  return [element("h4", "All outcomes"), ...facts(rows, "listed outcomes")];
}

function curves(area) {
  const seriesAlong = (prefix, dim, count) => {
    const points = (name, at) => d3.range(count).map((level) => {
      const fields = limits(name, { [dim]: level });
      return { values: fields.map((each) => each.value(at)), texts: fields.map((each) => each.text(at)) };
    });
    const whole = { name: WHOLE, colour: INK, dashes: area < 0 ? null : "4 3", points: points(`whole_${prefix}`, 0) };
    return area < 0 ? [whole] : [whole, { name: "This area", colour: BLUE, dashes: null, points: points(prefix, area) }];
  };
  const { times, ageGroups } = data;
  const periods = choiceOf("period").levels.slice(0, times.length).map((level) => level.replace(/ \(projected\)$/, ""));
  const byAge = `Rate by age${times.length > 1 ? ", all periods" : ""} (log scale)`;
  return [
    times.length > 1 && curveChart({ title: "Over time", positions: times, labels: periods, series: seriesAlong("", "period", times.length), ground: shadeProjected }),
    has("whole_curve_median") &&
      curveChart({ title: byAge, positions: d3.range(ageGroups.length), labels: ageGroups, series: seriesAlong("curve_", "age", ageGroups.length), log: true }),
  ].filter(Boolean);
}

function warning(area) {
  if (area >= 0 && flagged("withheld", area)) return CAVEATS[caveat(area)];
  if (area < 0 && flagged("whole_withheld", 0)) return CAVEATS[flagged("whole_unreliable", 0) ? "Withheld" : "Withheld to protect another"];
  const nobody = data.againstWhole && Number.isNaN(field("centre").value()) && !flagged("whole_withheld", 0);
  return nobody ? "Nobody in this group is at risk, so it has no estimate." : area >= 0 ? CAVEATS[caveat(area)] : isProjected() && CAVEATS.Projected;
}

function drawPanel(panel) {
  const { area, layer } = state;
  const [summary, answer] = [element("div", "", "summary"), element("div", "", "answer")];
  const heading = Object.assign(element("h3", area < 0 ? WHOLE : fullName(area)), { tabIndex: -1 });
  const flags = (...texts) => texts.filter(Boolean).map((text) => element("p", text, "flag"));
  summary.setAttribute("role", "status");
  if (area >= 0) answer.append(Object.assign(linkTo(-1, WHOLE), { className: "link close" }));
  answer.append(heading, element("p", viewText(), "caption"), ...flags(warning(area)), ...headline(area < 0 ? "whole_" : "", Math.max(area, 0)));
  if (area < 0) {
    summary.append(answer, ...wholeFacts(), ...outcomes(area));
  } else {
    // What is mapped may be for other periods than the estimate above it.
    const [own, usual] = [layer.field, "median"].map((name) => viewText(name).split(" · ").at(-1));
    const title = own === usual || data.times.length < 2 ? layer.title : `${layer.title}, ${own}`;
    if (layer.field !== "median" && mappedText(area)) answer.append(element("p", `${title} · ${mappedText(area)}`, "mapped"));
    const remarks = flags(highExplanation(area), ...surprisesIn(area).map((one) => `A surprise in ${one.text}`));
    summary.append(answer, ...remarks, ...outcomes(area), ...areaFacts(area));
  }
  refill(panel, [summary, ...curves(area)], heading);
}
