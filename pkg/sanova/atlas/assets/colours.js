// Colours, hatching and the legend. No meaning rests on hue alone.
const INK = "#1d2430";
const FAINT = "#5b6472";
const FONT = "system-ui, sans-serif";
const MARKS = {
  noData: { label: "No data", ground: "#e9e9e6", inked: (x, y) => (x + y) % 6 === 0 },
  suppressed: { label: "Suppressed", ground: "#b9b9b9", inked: (x, y) => (x + y) % 6 === 0 || x === y },
  noRate: { label: "No value", ground: "#ffffff", inked: (x, y) => y === 0 },
  withheld: { label: "Withheld", ground: "#c9c9c9", inked: (x, y) => x % 3 === 1 && y % 3 === 1 },
  projected: { label: "Projected", ground: "transparent", inked: (x, y) => y === 0 && x < 4 },
  unreliable: { label: "Unreliable", ground: "transparent", inked: (x, y) => x === y && x % 3 === 1 },
};
const SURPRISE = { label: "Surprise: the counts depart from the pattern", ground: "#ffffff" };
const CLUSTER = { label: "Cluster found by the scan", ground: "#ffffff" };
// The colour of the areas that are not in the chosen state.
const OUTSIDE = "#ffffff";
// The strength of the colour of an area that is as likely to be high as low.
const FAINTEST = 0.3;

// It keeps its size however small the area is.
function ring(pen, x, y, pixel) {
  pen.beginPath();
  pen.arc(x, y, 5.5 * pixel, 0, 2 * Math.PI);
  for (const [colour, thickness] of [["#fff", 4], ["#000", 2]]) {
    [pen.strokeStyle, pen.lineWidth] = [colour, thickness * pixel];
    pen.stroke();
  }
}

const shownBorders = () => data.map.borders.filter(({ disease }) => (disease ?? state.view.disease) === state.view.disease);

// Each cluster's outline, with its number on the area at its centre.
function drawBorders(pen, pixel, outlines) {
  for (const { label, centre, rings } of shownBorders().filter((one) => one.rings.length)) {
    const path = new Path2D(rings.map((points) => `M${points.join("L")}Z`).join(""));
    for (const [colour, thickness] of [["#fff", 4.5], ["#000", 2]]) {
      [pen.strokeStyle, pen.lineWidth] = [colour, thickness * pixel];
      pen.stroke(path);
    }
    pen.save();
    pen.translate(...outlines[centre].middle);
    pen.scale(pixel, pixel);
    Object.assign(pen, { font: `bold 13px ${FONT}`, textAlign: "center", strokeStyle: "#fff", lineWidth: 5, fillStyle: "#000" });
    pen.strokeText(label, 0, 5);
    pen.fillText(label, 0, 5);
    pen.restore();
  }
}

function tile(mark, side = 6) {
  const made = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const pen = made.getContext("2d");
  pen.fillStyle = mark.ground;
  pen.fillRect(0, 0, side, side);
  if (mark === SURPRISE) return ring(pen, side / 2, side / 2, side / 16), made;
  if (mark === CLUSTER) return (pen.lineWidth = side / 8), pen.strokeRect(side / 8, side / 8, 0.75 * side, 0.75 * side), made;
  pen.fillStyle = "#3d424a";
  for (const [x, y] of d3.cross(d3.range(side), d3.range(side))) if (mark.inked(x % 6, y % 6)) pen.fillRect(x, y, 1, 1);
  return made;
}

// The layer's scale in this view: `place` runs from 0 to 1 along the key.
function scaleOf(layer) {
  const byAges = layer.scales[state.view.disease] ?? layer.scales[0];
  const { kind, colours, ticks: given } = byAges[state.view.ages] ?? byAges[0];
  // Where the whole map's value is withheld, the colours are centred on the areas that are shown.
  const known = [field("centre").value(), d3.median(everyArea, field("median").value)];
  const centre = known.find((value) => (isRatio ? value > 0 : Number.isFinite(value))) ?? NaN;
  const ticks = given.map((tick) => (layer.around === "times" ? tick * centre : layer.around ? tick + centre : tick));
  if (kind === "steps") {
    const place = (value) => ticks.indexOf(value) / colours.length;
    return { kind, ticks, colours, place, colour: d3.scaleThreshold(ticks.slice(1, -1), colours) };
  }
  const [low, high] = d3.extent(ticks);
  const along = (kind === "log" ? d3.scaleLog() : d3.scaleLinear()).domain([low, high]);
  const place = (value) => along(Math.min(Math.max(value, low), high));
  const ramp = d3.piecewise(d3.interpolateRgb, colours);
  const needed = Math.max(0, 1 - Math.floor(Math.log10(ticks[1] - ticks[0])));
  const decimals = layer.around && isRatio && !data.againstWhole ? 2 : Math.min(needed, 12);
  return { kind, ticks, colours, place, colour: (value) => ramp(place(value)), label: (tick) => fixed(tick, decimals) };
}

// For each area: a `colour` or none, and a `mark` or none.
function fillsOf(layer, scale) {
  const [values, chances, hidden] = [field(layer.field), field("p_exceeds"), field("cases_low")];
  const [noData, withheld, unreliable] = ["no_data", "withheld", "unreliable"].map((name) => field(name));
  const ofThisView = ["median", "p_exceeds", "high", "spread"].includes(layer.field);
  const byPeriod = data.fields[layer.field]?.dims.includes("period") ?? true;
  const periods = byPeriod ? [noData] : choiceOf("period").levels.map((_, period) => field("no_data", { period }));
  return everyArea.map((area) => {
    const value = layer.field === "high" && isProjected() ? NaN : values.value(area);
    if (!inState(area)) return { colour: OUTSIDE };
    if (periods.every((each) => each.value(area))) return { mark: MARKS.noData };
    if (withheld.value(area) === 1 && ofThisView) return { mark: MARKS.withheld };
    if (Number.isNaN(value)) return { mark: hidden.value(area) >= 0 ? MARKS.suppressed : has("withheld") ? MARKS.withheld : MARKS.noRate };
    let colour = scale.colour(value);
    if (layer.fades && state.fade) {
      const sureness = Math.min(1, Math.abs(2 * chances.value(area) - 1) / 0.9);
      colour = d3.interpolateRgb("#f7f7f7", colour)(FAINTEST + (1 - FAINTEST) * sureness);
    }
    if (ofThisView && isProjected()) return { colour, mark: MARKS.projected };
    return { colour, mark: ofThisView && unreliable.value(area) === 1 ? MARKS.unreliable : null };
  });
}

const KEY = { width: 416, height: 70, left: 34, right: 382 };

function drawKey(svg, layer, scale) {
  const x = d3.scaleLinear([KEY.left, KEY.right]);
  const label = forAges(layer.label);
  const key = d3.select(svg).attr("viewBox", [0, 0, KEY.width, KEY.height]).attr("aria-label", label);
  key.attr("font-family", FONT).attr("font-size", 13).attr("text-anchor", "middle").attr("fill", INK).selectChildren().remove();
  const heading = key.append("text").attr("x", KEY.width / 2).attr("y", 13).text(label);
  heading.attr("font-size", Math.min(13, (13 * (KEY.width - 8)) / heading.node().getComputedTextLength()));
  const { colours, ticks } = scale;
  if (ticks.some(Number.isNaN)) return void key.append("text").attr("x", KEY.width / 2).attr("y", 38).text("There is no estimate to show.");
  const stepped = scale.kind === "steps";
  const stops = stepped ? colours.flatMap((colour, at) => [[at, colour], [at + 1, colour]]) : [...colours.entries()];
  key.append("linearGradient").attr("id", "atlas-ramp").selectAll().data(stops).join("stop")
    .attr("offset", ([at]) => at / (colours.length - !stepped)).attr("stop-color", ([, colour]) => colour);
  key.append("rect").attr("x", KEY.left).attr("y", 21).attr("width", KEY.right - KEY.left).attr("height", 13)
    .attr("fill", "url(#atlas-ramp)").attr("stroke", "#8a8f98");
  const ends = (at) => (layer.field === "own_share" ? "" : at === 0 ? "≤" : at === ticks.length - 1 ? "≥" : "");
  const isShare = stepped || layer.field === "own_share";
  const labels = layer.classes?.map((text, at) => [(at + 0.5) / colours.length, text]) ??
    ticks.map((tick, at) => [scale.place(tick), isShare ? `${100 * tick}%` : ends(at) + scale.label(tick)]);
  key.selectAll().data(labels).join("text").attr("x", ([place]) => x(place)).attr("y", 50).text(([, text]) => text);
  if (layer.around && (data.againstWhole || !isRatio) && field("centre").text()) {
    key.append("text").attr("x", x(0.5)).attr("y", 65).attr("font-size", 11).attr("fill", FAINT).text(usual);
  }
}

function drawMarks(box, marks) {
  box.replaceChildren(...marks.map((mark) => {
    const entry = element("span", mark.label);
    entry.prepend(tile(mark, 16));
    return entry;
  }));
}
