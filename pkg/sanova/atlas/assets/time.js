// Time in words: projected periods, the segments between joinpoints, and the cases above a baseline.
const isProjected = () => flagged("projected", 0);

// The first and last period of one of the whole map's segments, counting back from the latest.
function segmentSpan(back) {
  const start = (steps) => data.points[field(`whole_segment${steps}_start`).value()];
  return start(back) && `${start(back)} to ${back ? start(back - 1) : data.points.at(-1)}`;
}

// The periods behind an array that has none of its own.
function spanOf(name) {
  if (name.startsWith("total_")) return data.later;
  if (name.startsWith("segment0_")) return segmentSpan(0) || data.history;
  return name.startsWith("trend_") ? `${data.points.at(-data.last)} to ${data.points.at(-1)}` : data.history;
}

// Where the whole map turns, the segments take the place of one line through them all.
function trendFacts(prefix, area) {
  const overall = [[data.last ? `Trend, ${spanOf("trend_")}` : "Trend", trendText(`${prefix}trend_`, area)], ["Direct trend", directTrendText(`${prefix}trend_`, area)]];
  if (!segmentSpan(1)) return overall;
  const backs = d3.range(data.points.length).filter(segmentSpan).reverse();
  return [...backs.map((back) => [`Trend, ${segmentSpan(back)}`, trendText(`${prefix}segment${back}_`, area)]), ...(data.last ? overall : [])];
}

function baselineText(prefix, area) {
  const [median, lower, upper] = limits(prefix).map((each) => signed(each.text(area)));
  return lower && (median ? `${median}% (${lower} to ${upper})` : `${lower}% to ${upper}%`);
}

// In the period that is shown if it follows the baseline, and otherwise in all such periods together.
function baselineFacts(whole, area) {
  const isOwn = field(`${whole}foreseen_median`).text(area);
  const [prefix, when] = isOwn ? [whole, ""] : [`${whole}total_`, `, ${data.later}`];
  return [
    [`Projected cases${when}`, withInterval(`${prefix}foreseen_`, area)],
    [`Cases above the baseline${when}`, withInterval(`${prefix}extra_`, area, signed)],
    [`Above the baseline${when}`, baselineText(`${prefix}above_`, area)],
  ];
}

// A grey ground behind the projected periods of a curve over time.
function shadeProjected(svg, across, { top, bottom }) {
  const edge = (at) => (across[Math.max(at - 1, 0)] + across[Math.min(at, across.length - 1)]) / 2;
  const shaded = data.isSmoothed ? d3.range(across.length).filter((at) => data.projected[at]) : [];
  if (!shaded.length) return;
  svg.append("path").attr("class", "projected").attr("fill", "#eceef1")
    .attr("d", shaded.map((at) => `M${edge(at)} ${top}H${edge(at + 1)}V${bottom}H${edge(at)}Z`).join(""));
  svg.append("text").attr("x", edge(shaded.at(-1) + 1) - 3).attr("y", bottom - 5).attr("text-anchor", "end").attr("font-size", 10).attr("fill", FAINT).text("Projected");
}
