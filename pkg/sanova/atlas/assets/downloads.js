// The present view as a table: for programs as CSV, and for people as a workbook.
function save(blob, ending) {
  const stem = plain(`${state.layer.key} ${placeAndView()}`).replace(/[^\p{L}\p{N}]+/gu, "-").replace(/-$/, "");
  const anchor = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: `${stem}.${ending}` });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

// The `name` of each array that a table holds, with its `heading` in words. Whatever can be mapped is there.
function downloadColumns() {
  const withLimits = (name, heading, stem = name.replace(/median$/, "")) => [
    [name, heading],
    [`${stem}lower`, `${heading}: lower ${data.level} limit`],
    [`${stem}upper`, `${heading}: upper ${data.level} limit`],
  ];
  const flag = (heading) => `${heading} (1 is yes)`;
  const trend = `rend, % a ${data.trendUnit}`;
  const known = [
    ...withLimits("median", forAges(data.quantity)),
    ["rate", "Rate per 100,000"],
    ["p_exceeds", `Probability of being above ${bar}`],
    ["high", flag(`Listed as clearly ${data.bad}`)],
    ["unreliable", flag("Unreliable")],
    ["withheld", flag("Withheld")],
    ["no_data", flag("No data")],
    ["projected", flag("Projected")],
    ...withLimits("rank", `Rank (1 is the ${data.bad}est)`, "rank_"),
    ["p_top_tenth", `Probability of being in the ${data.bad}est tenth`],
    ...withLimits("trend_median", `T${trend}`),
    ...withLimits("trend_raw", `Direct t${trend}`, "trend_raw_"),
    ...withLimits("excess_median", `${data.isSmoothed ? "Estimated" : "Counted"} excess cases`),
    ["excess_raw", "Counted excess cases"],
    ...withLimits("foreseen_median", "Projected cases"),
    ...withLimits("extra_median", "Cases above the baseline"),
    ...withLimits("total_extra_median", "Cases above the baseline"),
    ["cases", "Cases"],
    ["cases_low", "Fewest cases, where suppressed"],
    ["cases_high", "Most cases, where suppressed"],
    ["expected", "Expected cases"],
    ["population", populationTitle()],
    ["conflict", flag("Its count rejects the estimate")],
  ];
  const mapped = data.layers.flatMap(({ field: name, label }) => (name.endsWith("median") ? withLimits(name, label) : [[name, forAges(label)]]));
  const first = d3.rollup([...known, ...mapped].filter(([name]) => has(name) || name === "spread"), ([[, heading]]) => heading, ([name]) => name);
  return [...first].map(([name, heading]) => {
    const isPooled = data.times.length > 1 && data.fields[name]?.dims.includes("period") === false;
    return { ...field(name), name: isPooled ? `${name}_all_periods` : name, heading: isPooled ? `${heading} (${spanOf(name) === data.history && !data.projected.includes(true) ? "all periods" : spanOf(name)})` : heading };
  });
}

// Labels are text, and the rest are numbers or null.
function downloadRows(columns, choices) {
  const levels = choices.map((choice) => choice.levels[state.view[choice.dim]]);
  return everyArea.filter(inState).map((area) => [
    data.ids[area], nameOf(area), ...levels,
    ...columns.map(({ value, decimals }) => (Number.isNaN(value(area)) ? null : Number(value(area).toFixed(decimals)))),
  ]);
}

const namedChoices = () => data.choices.filter(({ levels }) => levels[0]);

function downloadTable() {
  // A spreadsheet would run text that starts like a formula.
  const defused = (cell) => (typeof cell === "string" && /^([\t\r]|\s*[=+\-@＝＋－＠])/.test(cell) && Number.isNaN(Number(cell)) ? `'${cell}` : cell);
  const [columns, choices] = [downloadColumns(), namedChoices()];
  const header = ["area", "name", ...[...choices, ...columns].map(({ name }) => name)];
  const rows = [header, ...downloadRows(columns, choices)].map((row) => row.map(defused));
  // The byte-order mark keeps Excel from garbling accents.
  save(new Blob(["\ufeff", d3.csvFormatRows(rows)], { type: "text/csv" }), "csv");
}

function downloadWorkbook() {
  const [columns, choices] = [downloadColumns(), namedChoices()];
  const header = ["Code", capital(data.unitNoun), ...choices.map(titleOf), ...columns.map(({ heading }) => heading)];
  const cautions = [...document.querySelectorAll(".notice, .verdict.failed")].map((notice) => notice.textContent);
  const about = [forAges(data.title), placeAndView(), methodText(), ...cautions, ...data.methods, data.madeWith];
  const sheets = [
    { name: "Estimates", rows: [header, ...downloadRows(columns, choices)], widths: header.map((_, at) => (at === 1 ? 28 : 17)) },
    { name: "Method", rows: about.filter(Boolean).map((text) => [text]), widths: [120], isProse: true },
  ];
  save(workbook(sheets), "xlsx");
}
