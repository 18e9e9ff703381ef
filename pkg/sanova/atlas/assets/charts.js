// The curves of the panel, and the plot of exceedance probability against the estimate.
const BLUE = "#0072b2";
const axisNumber = d3.format(",~r");

function drawAxes(svg, across, up, { left, right, bottom }) {
  const side = svg.append("g").attr("transform", `translate(${left},0)`).call(up.tickSize(left - right).tickPadding(5));
  const foot = svg.append("g").attr("transform", `translate(0,${bottom})`).call(across.tickSize(4).tickSizeOuter(0));
  side.select(".domain").remove();
  side.selectAll("line").attr("stroke", "#e4e7eb");
  for (const axis of [side, foot]) axis.attr("color", FAINT).attr("font-family", FONT).attr("font-size", 11);
}

// Round numbers, about `count` of them, that are evenly spread on a log or a linear scale.
function roundTicks(scale, count) {
  const [low, high] = scale.domain();
  if (!scale.base || high / low < 6) return d3.ticks(low, high, count);
  const powers = d3.range(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)) + 1);
  const options = [[1, 2, 5], [1, 3], [1]].map((steps) => d3.cross(powers, steps, (power, step) => Number(`${step}e${power}`)).filter((tick) => tick >= low && tick <= high));
  return options.find((ticks) => ticks.length <= count + 2) ?? options[2];
}

// Each series has a `name`, a `colour`, and `points` of median, lower and upper at the `positions`.
function curveChart({ title, positions, labels, series, log, ground }) {
  const [width, height] = [320, 178];
  const box = { left: 44, right: width - 14, top: 24, bottom: height - 22 };
  const known = (point) => point.values.every((value) => Number.isFinite(value) && (!log || value > 0));
  const values = series.flatMap(({ points }) => points.filter(known).flatMap((point) => point.values));
  if (!values.length) return null;
  const x = d3.scaleLinear(d3.extent(positions), [box.left + 6, box.right - 6]);
  const y = (log ? d3.scaleLog : d3.scaleLinear)(d3.extent(values), [box.bottom - 3, box.top]);
  if (!log) y.nice(4);
  const svg = d3.create("svg").attr("viewBox", [0, 0, width, height]).attr("role", "img").attr("aria-label", title);
  const room = Math.floor((box.right - box.left) / (14 + 6.2 * d3.max(labels, (label) => label.length)));
  const named = d3.range(0, labels.length, Math.ceil(labels.length / Math.max(room, 2)));
  const across = d3.axisBottom(x).tickValues(named.map((at) => positions[at])).tickFormat((_, at) => labels[named[at]]);
  ground?.(svg, positions.map(x), box);
  drawAxes(svg, across, d3.axisLeft(y).tickValues(roundTicks(y, 4)).tickFormat(axisNumber), box);
  series.forEach(({ name, colour, dashes, points }, order) => {
    const band = d3.area((_, at) => x(positions[at]), (point) => y(point.values[1]), (point) => y(point.values[2])).defined(known);
    const line = d3.line((_, at) => x(positions[at]), (point) => y(point.values[0])).defined(known);
    const group = svg.append("g").attr("class", "series").attr("fill", colour);
    const stroke = (path) => group.append("path").attr("d", path).attr("fill", "none").attr("stroke", colour).attr("stroke-width", 1.8).attr("stroke-dasharray", dashes);
    group.append("path").attr("d", band(points)).attr("opacity", 0.16);
    stroke(line(points));
    group.selectAll().data([...points.entries()].filter(([, point]) => known(point))).join("circle")
      .attr("cx", ([at]) => x(positions[at])).attr("cy", ([, point]) => y(point.values[0])).attr("r", 2.2)
      .append("title").text(([at, { texts }]) => `${labels[at]}: ${texts[0]} (${texts[1]} to ${texts[2]})`);
    stroke(`M${box.left + 110 * order} 9h20`);
    group.append("text").attr("x", box.left + 110 * order + 25).attr("y", 13).attr("font-size", 11).text(name);
  });
  const chart = element("div", "", "curve");
  chart.append(element("h4", title), svg.node());
  return chart;
}

function evidencePlot(figure) {
  const [canvas, svg] = [figure.querySelector("canvas"), d3.select(figure).select("svg")];
  const [width, height, ratio] = [352, 320, 2];
  const box = { left: 56, right: width - 14, top: 10, bottom: height - 40 };
  let dots = [];
  const nearest = (event) => {
    const [x, y] = d3.pointer(event, svg.node());
    const dot = d3.least(dots, (each) => Math.hypot(each.x - x, each.y - y));
    return dot && Math.hypot(dot.x - x, dot.y - y) < 14 ? dot.area : -1;
  };
  svg.attr("viewBox", [0, 0, width, height])
    .on("click", (event) => nearest(event) >= 0 && chooseArea(nearest(event), { reveal: true }))
    .on("pointermove", (event) => svg.select("title").text(nearest(event) < 0 ? "" : fullName(nearest(event))));

  return () => {
    const [median, chances, noData] = [field("median"), field("p_exceeds"), field("no_data")];
    const shown = everyArea.filter((area) => inState(area) && !noData.value(area) && (isRatio ? median.value(area) > 0 : Number.isFinite(median.value(area))));
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    svg.selectChildren().remove();
    dots = [];
    if (!shown.length) return;
    const [centre, { colour }] = [field("centre").value(), scaleOf(data.layers[0])];
    const x = (isRatio ? d3.scaleLog : d3.scaleLinear)(d3.extent([centre, ...d3.extent(shown, median.value)]), [box.left + 8, box.right - 8]);
    const y = d3.scaleLinear([box.bottom - 6, box.top]);
    svg.append("title");
    const up = d3.axisLeft(y).tickValues([0, 0.2, 0.5, 0.8, 1]).tickFormat(d3.format(".0%"));
    drawAxes(svg, d3.axisBottom(x).tickValues(roundTicks(x, 5)).tickFormat(axisNumber), up, box);
    svg.selectAll("line").attr("stroke", "#8a8f98").attr("opacity", 0.3);
    svg.append("path").attr("d", `M${x(centre)} ${box.top}V${box.bottom}`).attr("stroke", FAINT).attr("stroke-dasharray", "3 3");
    const caption = (text, transform) => svg.append("text").attr("transform", transform).attr("text-anchor", "middle").attr("font-size", 12).attr("fill", INK).text(text);
    caption(forAges(data.quantity), `translate(${(box.left + box.right) / 2},${height - 4})`);
    caption(`Probability of being above ${bar}`, `translate(12,${box.bottom / 2}) rotate(-90)`);
    dots = shown.map((area) => ({ area, x: x(median.value(area)), y: y(chances.value(area)) }));
    const [pen, radius] = [canvas.getContext("2d"), Math.max(1.5, Math.min(4, 60 / Math.sqrt(dots.length)))];
    pen.scale(ratio, ratio);
    [pen.strokeStyle, pen.lineWidth] = ["#5f6670", radius / 8];
    // Dots that would cover one another exactly are drawn once.
    for (const dot of new Map(dots.map((each) => [Math.round(each.x) * height + Math.round(each.y), each])).values()) {
      pen.beginPath();
      pen.arc(dot.x, dot.y, radius, 0, 2 * Math.PI);
      pen.fillStyle = colour(median.value(dot.area));
      pen.fill();
      pen.stroke();
    }
    svg.selectAll().data(dots.filter((dot) => dot.area === state.area)).join("circle")
      .attr("cx", (dot) => dot.x).attr("cy", (dot) => dot.y).attr("r", 7).attr("fill", "none").attr("stroke", "#000").attr("stroke-width", 2);
  };
}
