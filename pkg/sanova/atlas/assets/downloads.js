// The present view as a table and as a picture.
function save(blob, ending) {
  const stem = plain(`${state.layer.key} ${viewText()}`).replace(/[^\p{L}\p{N}]+/gu, "-").replace(/-$/, "");
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: `${stem}.${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function downloadTable() {
  const limitsOf = (prefix) => ["median", "lower", "upper"].map((name) => prefix + name);
  const names = [
    ...limitsOf(""), "rate", "p_exceeds", "high", "unreliable", "no_data", "rank", "rank_lower", "rank_upper", "p_top_tenth",
    ...limitsOf("trend_"), "trend_raw", "trend_raw_lower", "trend_raw_upper", ...limitsOf("excess_"), "excess_raw", "cases", "cases_low", "cases_high", "expected", "population", "raw", "own_share", "conflict",
  ].filter(has);
  const heading = (name) => (data.times.length > 1 && !data.fields[name].dims.includes("period") ? `${name}_all_periods` : name);
  // A spreadsheet would run text that starts like a formula.
  const defused = (text) => (/^([\t\r]|\s*[=+\-@＝＋－＠])/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text);
  const choices = data.choices.filter(({ levels }) => levels[0]);
  const [levels, fields] = [choices.map((choice) => choice.levels[state.view[choice.dim]]), names.map((name) => field(name))];
  const rows = everyArea.map((area) => [
    ...[data.ids[area], nameOf(area), ...levels].map(defused),
    ...fields.map(({ value }) => (Number.isNaN(value(area)) ? "" : value(area))),
  ]);
  const header = ["area", "name", ...choices.map(({ name }) => defused(name)), ...names.map(heading)];
  // The byte-order mark keeps Excel from garbling accents.
  save(new Blob(["\ufeff", d3.csvFormatRows([header, ...rows])], { type: "text/csv" }), "csv");
}

async function downloadPicture(map, key, marks) {
  const RATIO = 3;
  const [drawn, legend] = [map.picture(RATIO), new Image()];
  const sized = d3.select(key.cloneNode(true)).attr("width", KEY.width * RATIO).attr("height", KEY.height * RATIO).node();
  legend.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(sized))}`;
  await legend.decode();
  const [mapWidth, mapHeight] = [drawn.width / RATIO, drawn.height / RATIO];
  const [width, height] = [Math.max(mapWidth, 560) + 32, mapHeight + KEY.height + 112];
  const picture = Object.assign(element("canvas"), { width: width * RATIO, height: height * RATIO });
  const pen = picture.getContext("2d");
  const write = (text, x, y, font, colour = INK) => {
    [pen.font, pen.fillStyle] = [`${font} ${FONT}`, colour];
    pen.fillText(text, x, y, width - x - 16);
    return x + pen.measureText(text).width;
  };
  pen.scale(RATIO, RATIO);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, height);
  write(data.title, 16, 28, "600 18px");
  write([state.layer.title, viewText(state.layer.field)].filter(Boolean).join(" · "), 16, 49, "14px", FAINT);
  pen.drawImage(drawn, (width - mapWidth) / 2, 62, mapWidth, mapHeight);
  pen.drawImage(legend, (width - KEY.width) / 2, mapHeight + 72, KEY.width, KEY.height);
  let x = 16;
  for (const mark of marks) {
    pen.drawImage(tile(mark, 14), x, height - 28);
    pen.strokeRect(x, height - 28, 14, 14);
    x = write(mark.label, x + 20, height - 16, "12px") + 18;
  }
  if (state.layer.fades && state.fade) write("Uncertain areas are faded.", x, height - 16, "12px", FAINT);
  picture.toBlob((blob) => save(blob, "png"));
}
