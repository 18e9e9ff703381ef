// Sorting, searching and paging. Cells are only ever read and moved, never parsed as markup.
for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody");
  const heads = [...box.querySelectorAll("th")];
  const search = box.querySelector("input");
  const more = box.querySelector(".more");
  const rows = [...body.rows];
  const collator = new Intl.Collator(undefined, { numeric: true });
  let limit = Number(box.dataset.page);

  const show = () => {
    const wanted = search ? search.value.trim().toLowerCase() : "";
    let found = 0;
    for (const row of rows) {
      const matches = !wanted || [...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
      row.hidden = !matches || ++found > limit;
    }
    more.hidden = found <= limit;
    more.textContent = `Show all ${found.toLocaleString("en")} rows`;
  };

  const sort = (head, column) => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const number = (text) => Number(text.replaceAll(",", "").replace("inf", "Infinity"));
    const order = "numeric" in head.dataset ? (a, b) => number(a) - number(b) : collator.compare;
    const texts = new Map(rows.map((row) => [row, row.cells[column].textContent]));
    rows.sort((first, second) => {
      const [a, b] = [texts.get(first), texts.get(second)];
      // Blanks go last in either direction.
      return a === "" || b === "" ? (a === "") - (b === "") : sign * order(a, b);
    });
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.replaceChildren(...rows);
    show();
  };

  heads.forEach((head, column) => head.addEventListener("click", () => sort(head, column)));
  search?.addEventListener("input", show);
  more.addEventListener("click", () => {
    limit = Infinity;
    show();
  });
  show();
}
