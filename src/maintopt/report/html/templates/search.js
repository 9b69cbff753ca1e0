"use strict";
for (const box of document.querySelectorAll(".searchable")) {
  const PAGE = 25;
  const columns = JSON.parse(box.querySelector("script").textContent);
  const [input, body, status, previous, next] = [
    "input", "tbody", "[role=status]", ".previous", ".next",
  ].map((selector) => box.querySelector(selector));
  const headings = [...box.querySelectorAll("th")];
  const order = columns[0].values.map((_, row) => row);
  const collator = new Intl.Collator("en", { numeric: true });
  const figures = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });
  for (const column of columns) {
    column.figures = new Intl.NumberFormat("en", {
      notation: column.fixed ? "standard" : "scientific",
      minimumFractionDigits: column.places, maximumFractionDigits: column.places,
    });
  }
  let found = order, first = 0, words;

  // A column with `labels` holds positions in that list, which keeps the page small.
  const valueOf = (column, row) => column.labels?.[column.values[row]] ?? column.values[row];

  function text(column, row) {
    const value = valueOf(column, row);
    if (value === null) return column.blank;
    return typeof value === "number" ? column.figures.format(value).toLowerCase() : value;
  }

  function show() {
    const rows = found.slice(first, first + PAGE);
    body.replaceChildren();
    for (const row of rows) {
      const line = body.insertRow();
      for (const column of columns) {
        const cell = line.insertCell();
        cell.textContent = text(column, row);
        if (column.numeric) cell.className = "number";
      }
    }
    const [from, to, all] = [first + 1, first + rows.length, found.length].map(figures.format);
    const noun = box.dataset.noun;
    status.textContent = rows.length ? `${from} to ${to} of ${all} ${noun}` : `No ${noun} match.`;
    previous.disabled = first === 0;
    next.disabled = first + PAGE >= found.length;
  }

  function search() {
    const wanted = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    if (wanted.length) {
      const texts = columns.filter((column) => !column.numeric);
      words ??= columns[0].values.map((_, row) =>
        texts.map((column) => text(column, row)).join(" ").toLowerCase());
    }
    found = order.filter((row) => wanted.every((word) => words[row].includes(word)));
    first = 0;
    show();
  }

  function sort(heading, column) {
    const now = heading.getAttribute("aria-sort");
    const falling = now ? now === "ascending" : column.numeric;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", falling ? "descending" : "ascending");
    const compare = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));
    // From the given order, in which names are often nearly sorted already.
    order.sort((a, b) => a - b).sort((one, other) => {
      const a = valueOf(column, one), b = valueOf(column, other);
      if (a === null || b === null) return (a === null) - (b === null);
      return falling ? compare(b, a) : compare(a, b);
    });
    search();
  }

  headings.forEach((heading, at) => heading.addEventListener("click", () => sort(heading, columns[at])));
  input.addEventListener("input", search);
  previous.addEventListener("click", () => { first -= PAGE; show(); });
  next.addEventListener("click", () => { first += PAGE; show(); });
  show();
}
