function makeSortable(table) {
  const headings = [...table.querySelectorAll("thead th")];
  const body = table.querySelector(".regions");
  const original = [...body.rows];

  function sortBy(heading, column) {
    const byName = column === 0;
    // Names start at A and numbers at the largest; a second click turns the order round.
    const current = heading.getAttribute("aria-sort");
    const rising = current ? current === "descending" : byName;
    const key = (row) => row.cells[column]?.dataset.value ?? "";
    const compare = (a, b) => (byName ? a.localeCompare(b) : a - b);
    const known = original.filter((row) => key(row) !== "");
    known.sort((a, b) => (rising ? 1 : -1) * compare(key(a), key(b)));
    body.append(...known, ...original.filter((row) => key(row) === ""));
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  }

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
}

document.querySelectorAll(".summary").forEach(makeSortable);
