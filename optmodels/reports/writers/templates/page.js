"use strict";

// Every row is held as data and only the visible ones are drawn, so long tables stay quick.
function enliven(section, rows) {
  const body = section.querySelector("tbody");
  const headers = [...section.querySelectorAll("th")];
  const search = section.querySelector("input");
  const more = section.querySelector("button.more");
  const numeric = headers.map((header) => header.classList.contains("number"));
  const texts = new Map(rows.map((row) => [row, row.join("\n").toLowerCase()]));
  const missed = new Set(rows.slice(0, Number(section.dataset.alarms)));
  const collator = new Intl.Collator("en", { numeric: true });
  let ordered = rows;
  let shown = Math.max(body.rows.length, 10);

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = ordered.filter((row) => words.every((word) => texts.get(row).includes(word)));
    body.replaceChildren();
    for (const row of found.slice(0, shown)) {
      const line = body.insertRow();
      line.className = missed.has(row) ? "missed" : "";
      row.forEach((text, column) => {
        const cell = line.insertCell();
        cell.textContent = text;
        const long = column ? text.length > 60 && "prose" : text.length > 30 && "name";
        cell.className = numeric[column] ? "number" : long || "";
      });
    }
    const [visible, all] = [body.rows.length, found.length].map((n) => n.toLocaleString("en"));
    section.querySelector("output").value = all === "0" ? "No row matches" : `${visible} of ${all} rows`;
    more.hidden = found.length <= shown;
  }

  function numberIn(text) {
    return parseFloat(text.replaceAll(",", "").match(/-?\d[\d.]*(e[-+]?\d+)?/)?.[0]);
  }

  function sortBy(column) {
    const header = headers[column];
    const ascending = header.ariaSort ? header.ariaSort === "descending" : !numeric[column];
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.ariaSort = ascending ? "ascending" : "descending";
    const keyed = rows.map((row) => [numeric[column] ? numberIn(row[column]) : row[column], row]);
    const blank = ([key]) => key === "" || Number.isNaN(key);
    const compare = numeric[column] ? (a, b) => a - b : collator.compare;
    const filled = keyed.filter((pair) => !blank(pair));
    filled.sort(([a], [b]) => (ascending ? compare(a, b) : compare(b, a)));
    ordered = [...filled, ...keyed.filter(blank)].map(([, row]) => row);
    draw();
  }

  search.addEventListener("input", draw);
  more.addEventListener("click", () => {
    shown *= 5;
    draw();
  });
  headers.forEach((header, column) => header.addEventListener("click", () => sortBy(column)));
  draw();
}

for (const data of document.querySelectorAll("section > script")) {
  enliven(data.parentElement, JSON.parse(data.textContent));
}
