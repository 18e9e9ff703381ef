// Every area of the view can be searched and sorted, and only one page of them is ever in the document.
function startTable(box) {
  // On the screen, and on paper.
  const [ROWS, MOST_PRINTED] = [12, 500];
  const collator = new Intl.Collator(undefined, { numeric: true });
  const [heading, body, input, previous, next] = ["h3", "tbody", "input", "[name=previous]", "[name=next]"].map((query) => box.querySelector(query));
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
    { title: "Note", name: "high", text: (area) => [highNote(area), isSurprise(area) && "Surprise", caveat(area)].filter(Boolean).join(" · ") },
  ].filter(Boolean);
  // Whatever is mapped has a column, if it has none already.
  const mapped = { kind: "number", text: mappedText };
  const shown = () => (mapped.name ? [...columns.slice(0, -1), mapped, columns.at(-1)] : columns);
  let [sorted, sign, first, found] = [columns[1], data.bad === "high" ? -1 : 1, 0, []];

  function showRows(start, count) {
    const rows = found.slice(start, start + count).map((area) => {
      const [row, name] = [element("tr"), element("td")];
      name.append(linkTo(area, nameOf(area)));
      row.append(name, ...shown().slice(1).map((column) => element("td", column.text(area), column.kind)));
      if (area === state.area) row.setAttribute("aria-current", "true");
      return row;
    });
    refill(body, rows, heading);
    const range = `${fixed(start + 1, 0)} to ${fixed(start + rows.length, 0)} of ${fixed(found.length, 0)}`;
    box.querySelector(".count").textContent = rows.length ? range : "No area matches";
    const order = `by ${sorted.title}, ${sign > 0 ? "ascending" : "descending"}`;
    const matching = input.value.trim() && ` Only those that match “${input.value.trim()}”.`;
    const rest = rows.length < found.length ? " The others are in the atlas, and in the table that it lets you download." : "";
    box.querySelector(".printed").textContent = `Rows ${range}, ${order}.${matching}${rest} ${methodText()}`;
  }

  function showPage(start) {
    first = start;
    showRows(first, ROWS);
    // A button that was really disabled would drop the focus.
    previous.setAttribute("aria-disabled", first === 0);
    next.setAttribute("aria-disabled", first + ROWS >= found.length);
  }

  function drawHeads() {
    const { field: name, title } = state.layer;
    Object.assign(mapped, { title, name: columns.some((column) => column.name === name) ? null : name });
    if (sorted === mapped && !mapped.name) [sorted, sign] = [columns[1], data.bad === "high" ? -1 : 1];
    const heads = shown().map((column) => {
      const head = Object.assign(element("th", "", column.kind), { scope: "col" });
      head.append((column.button ??= element("button")));
      column.button.textContent = column.title;
      if (column === sorted) head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      return head;
    });
    box.querySelector("thead tr").replaceChildren(...heads);
  }

  function refresh() {
    const focused = document.activeElement;
    drawHeads();
    if (document.activeElement !== focused) (focused.isConnected ? focused : heading).focus({ preventScroll: true });
    heading.replaceChildren(`Every ${data.unitNoun}`, element("span", [forAges(data.quantity), placeAndView()].filter(Boolean).join(" · ")));
    const keys = sorted.name && everyArea.map(field(sorted.name).value);
    // Blanks go last in either direction.
    const byNumber = (a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || sign * (keys[a] - keys[b]) || 0;
    found = search(input.value).filter(inState).sort(keys ? byNumber : (a, b) => sign * collator.compare(nameOf(a), nameOf(b)));
    showPage(0);
  }

  box.querySelector("thead").addEventListener("click", ({ target }) => {
    const column = shown()[target.closest("th").cellIndex];
    [sorted, sign] = [column, column === sorted ? -sign : 1];
    refresh();
  });
  input.addEventListener("input", refresh);
  previous.addEventListener("click", () => first > 0 && showPage(first - ROWS));
  next.addEventListener("click", () => first + ROWS < found.length && showPage(first + ROWS));
  window.addEventListener("beforeprint", () => showRows(0, MOST_PRINTED));
  window.addEventListener("afterprint", () => showPage(first));
  return { refresh, redraw: () => showPage(first) };
}
