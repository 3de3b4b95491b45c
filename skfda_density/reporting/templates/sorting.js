// Headings become buttons only here, so a page without scripts shows none that do nothing.
const words = new Intl.Collator("en", { numeric: true });

function keyOf(cell) {
  const text = cell.dataset.key ?? cell.textContent;
  return "key" in cell.dataset || cell.classList.contains("number") ? parseFloat(text) || 0 : text;
}

for (const table of document.querySelectorAll("table")) {
  const headings = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  table.classList.add("sortable");
  headings.forEach((heading, column) => {
    if ("fixed" in heading.dataset) return;
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const reversed = { ascending: "descending", descending: "ascending" };
      const order = reversed[heading.getAttribute("aria-sort")] ?? heading.dataset.first ?? "ascending";
      const sign = order === "ascending" ? 1 : -1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", order);
      // Always from the first order, so that ties stay worst first.
      const keyed = rows.map((row) => [keyOf(row.cells[column]), row]);
      keyed.sort(([a], [b]) => sign * (typeof a === "number" ? a - b : words.compare(a, b)));
      for (const [, row] of keyed) table.tBodies[0].append(row);
    });
  });
}
