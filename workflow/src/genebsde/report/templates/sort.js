const table = document.querySelector("table.sorted");
const headings = [...table.tHead.rows[0].cells];
headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headings.forEach(other => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const isText = heading.classList.contains("text");
  const collator = new Intl.Collator("en", {numeric: true});
  const keyed = [...table.tBodies[0].rows].map(row => {
    const cell = row.cells[column];
    return {row, key: isText ? cell.textContent.trim() : Number(cell.dataset.value)};
  });
  const lacks = key => isText ? key === "" : Number.isNaN(key);
  keyed.sort((a, b) => lacks(a.key) - lacks(b.key)
    || sign * (isText ? collator.compare(a.key, b.key) : a.key - b.key) || 0);
  keyed.forEach(({row}) => table.tBodies[0].append(row));
}));
