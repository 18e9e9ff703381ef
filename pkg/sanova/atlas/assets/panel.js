// The details of the chosen area, or of the whole map.
const WHOLE = data.ids.length ? "Whole map" : "Overall";
const CAVEATS = {
  "No data": "There are no data here. Any estimate is a prediction from other areas.",
  Withheld: "The estimate is withheld, because it is unreliable.",
  Unreliable: "Unreliable: it rests on too little. Methods, below, gives the rule.",
  "Conflicts with its count": "Unreliable: the number of cases here rejects the smoothed estimate.",
};

function facts(rows) {
  const list = element("dl");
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
  const excess = allPeriods ? "excess, all periods" : "excess cases";
  return facts([
    [WHOLE, data.againstWhole && withInterval("whole_")],
    ["Rate per 100,000", text("rate")],
    [`Chance above ${usual}`, percent(field("p_exceeds").value(area))],
    [`Clearly ${data.bad}`, text("median") && (flagged("high", area) ? "Yes" : "No")],
    [has("withheld") ? "Rank" : `Rank of ${fixed(ranked, 0)}`, rankText(area)],
    [`Chance of ${data.bad === "high" ? "top" : "lowest"} tenth`, percent(field("p_top_tenth").value(area))],
    ["Trend", trendText("trend_", area)],
    ["Direct trend", directTrendText("trend_", area)],
    [`${data.isSmoothed ? "Estimated" : "Counted"} ${excess}`, withInterval("excess_", area, signed)],
    [`Counted ${excess}`, signed(text("excess_raw"))],
    ["Cases", casesText(area)],
    ["Expected", text("expected")],
    [state.view.period === data.times.length && data.times.length > 1 ? "Population, summed" : "Population", text("population")],
    [data.layers.find((layer) => layer.key === "raw")?.title, text("raw")],
    ["From its own cases", percent(field("own_share").value(area))],
  ]);
}

function wholeFacts() {
  const [median, noData] = [field("median"), field("no_data")];
  const known = everyArea.filter((area) => !noData.value(area) && !Number.isNaN(median.value(area)) && (data.isSmoothed || !flagged("unreliable", area)));
  const highest = d3.sort(known, (area) => (data.bad === "high" ? -1 : 1) * median.value(area)).slice(0, 5);
  const alone = data.ids.length ? [] : [["Cases", casesText(0)], ["Population", field("population").text(0)], ["Raw rate", field("raw").text(0)]];
  const high = data.ids.length > 1 && `${fixed(d3.sum(everyArea, field("high").value), 0)} of ${fixed(data.ids.length, 0)}`;
  const overall = facts([["Trend", trendText("whole_trend_", 0)], ["Direct trend", directTrendText("whole_trend_", 0)], [`Clearly ${data.bad} ${data.unitNoun}s`, high], ...alone]);
  if (highest.length < 2) return overall;
  const list = facts(highest.map((area) => [linkTo(area, nameOf(area)), withInterval("", area)]));
  list[0].style.marginTop = ".2rem";
  return [...overall, element("h4", `The ${data.bad}est ${data.isSmoothed ? "" : "reliable "}estimates`), ...list, element("p", "Choose an area for its details.", "caption hint")];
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
  const periods = choiceOf("period").levels.slice(0, times.length);
  const byAge = `Rate by age${times.length > 1 ? ", all periods" : ""} (log scale)`;
  return [
    times.length > 1 && curveChart({ title: "Over time", positions: times, labels: periods, series: seriesAlong("", "period", times.length) }),
    has("whole_curve_median") &&
      curveChart({ title: byAge, positions: d3.range(ageGroups.length), labels: ageGroups, series: seriesAlong("curve_", "age", ageGroups.length), log: true }),
  ].filter(Boolean);
}

function drawPanel(panel) {
  const { area } = state;
  const summary = element("div", "", "summary");
  summary.setAttribute("role", "status");
  if (area >= 0) summary.append(Object.assign(linkTo(-1, WHOLE), { className: "link close" }));
  summary.append(element("h3", area < 0 ? WHOLE : fullName(area)), element("p", viewText(), "caption"));
  const nobody = data.againstWhole && Number.isNaN(field("centre").value());
  const flag = nobody ? "Nobody in this group is at risk, so it has no estimate." : area >= 0 && CAVEATS[caveat(area)];
  if (flag) summary.append(element("p", flag, "flag"));
  if (area >= 0) summary.append(...surprisesIn(area).map((one) => element("p", `A surprise in ${one.text}`, "flag")));
  summary.append(...(area < 0 ? [...headline("whole_", 0), ...wholeFacts()] : [...headline("", area), ...areaFacts(area)]));
  const hadFocus = panel.contains(document.activeElement);
  panel.replaceChildren(summary, ...curves(area));
  if (hadFocus) panel.querySelector("button")?.focus({ preventScroll: true });
}
