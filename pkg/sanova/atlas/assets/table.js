// Every area of the view can be searched and sorted, and only one page of them is ever in the document.
function startTable(box) {
  const ROWS = 12;
  const collator = new Intl.Collator(undefined, { numeric: true });
  const [input, previous, next] = ["input", "[name=previous]", "[name=next]"].map((query) => box.querySelector(query));
  const number = (title, name, text = (area) => field(name).text(area)) => has(name) && { title, name, text, kind: "number" };
  const columns = [
    { title: capital(data.unitNoun) },
    number(data.againstWhole || !data.isSmoothed ? capital(data.noun) : "Smoothed", "median"),
    number(`Lower ${data.level}`, "lower"),
    number(`Upper ${data.level}`, "upper"),
    number("Chance above", "p_exceeds", (area) => percent(field("p_exceeds").value(area))),
    number("Rank", "rank", rankText),
    number(`Trend, % a ${data.trendUnit}`, "trend_median", (area) => signed(field("trend_median").text(area))),
    number("Cases", "cases", (area) => casesText(area).replace(/^suppressed \((.*)\)$/, "$1")),
    number(isRatio || data.againstWhole ? "Raw" : "Observed", "raw"),
    { title: "Note", name: "high", text: (area) => [flagged("high", area) && capital(data.bad), isSurprise(area) && "Surprise", caveat(area)].filter(Boolean).join(" · ") },
  ].filter(Boolean);
  let [sorted, sign, first, found] = [columns[1], data.bad === "high" ? -1 : 1, 0, []];

  function showPage(start) {
    first = start;
    const focused = box.querySelector("tbody").contains(document.activeElement);
    const rows = found.slice(first, first + ROWS).map((area) => {
      const [row, name] = [element("tr"), element("td")];
      name.append(linkTo(area, nameOf(area)));
      row.append(name, ...columns.slice(1).map((column) => element("td", column.text(area), column.kind)));
      if (area === state.area) row.setAttribute("aria-current", "true");
      return row;
    });
    box.querySelector("tbody").replaceChildren(...rows);
    if (focused) box.querySelector("[aria-current] button")?.focus({ preventScroll: true });
    const range = `${fixed(first + 1, 0)} to ${fixed(first + rows.length, 0)} of ${fixed(found.length, 0)}`;
    box.querySelector(".count").textContent = rows.length ? range : "No area matches";
    [previous.disabled, next.disabled] = [first === 0, first + ROWS >= found.length];
  }

  function refresh() {
    const keys = sorted.name && everyArea.map(field(sorted.name).value);
    // Blanks go last in either direction.
    const byNumber = (a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || sign * (keys[a] - keys[b]) || 0;
    found = search(input.value).sort(keys ? byNumber : (a, b) => sign * collator.compare(nameOf(a), nameOf(b)));
    for (const { head } of columns) head.removeAttribute("aria-sort");
    sorted.head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    showPage(0);
  }

  for (const column of columns) {
    column.head = Object.assign(element("th", "", column.kind), { scope: "col" });
    column.head.append(element("button", column.title));
    column.head.addEventListener("click", () => {
      [sorted, sign] = [column, column === sorted ? -sign : 1];
      refresh();
    });
    box.querySelector("thead tr").append(column.head);
  }
  input.addEventListener("input", refresh);
  previous.addEventListener("click", () => showPage(first - ROWS));
  next.addEventListener("click", () => showPage(first + ROWS));
  return { refresh, redraw: () => showPage(first) };
}
