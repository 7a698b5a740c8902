const collator = new Intl.Collator("en", { numeric: true });
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const cells = [...body.rows].map((row) => row.cells[heading.cellIndex]);
    // Numbers come first, then words, then empty cells, whichever way it sorts.
    const rank = (cell) => (cell.dataset.order ? 0 : cell.textContent ? 1 : 2);
    const compare = (a, b) =>
      a.dataset.order ? a.dataset.order - b.dataset.order : collator.compare(a.textContent, b.textContent);
    cells.sort((a, b) => rank(a) - rank(b) || sign * compare(a, b));
    for (const cell of cells) body.append(cell.parentElement);
  });
}
