// Tables that show one page at a time. Strings become text, never markup.
"use strict";

const PAGE_ROWS = 100;

// For markup that the server made: it has escaped the user's text.
function markup(html) {
  return element("span", { innerHTML: html });
}

// `cells(k)` gives row k; a cell can be a list of parts.
// With `choose`, the second column starts with a button that chooses its row.
function showTable(holder, header, count, cells, { choose, chosen = 0 } = {}) {
  const body = element("tbody");
  const range = element("span", { className: "soft" });
  const [previous, next] = ["Previous", "Next"].map((text) => element("button", {}, text));
  let first = Math.max(0, chosen - (chosen % PAGE_ROWS));

  function row(k) {
    const values = cells(k).map((cell) => [cell].flat());
    if (choose) values[1][0] = element("button", {}, values[1][0]);
    const line = element("tr", {}, ...values.map((parts) => element("td", {}, ...parts)));
    if (choose) {
      line.classList.add("choosable");
      line.addEventListener("click", () => {
        chosen = k;
        mark();
        choose(k);
      });
    }
    return line;
  }

  function mark() {
    [...body.rows].forEach((line, k) => {
      line.classList.toggle("chosen", first + k === chosen);
      line.querySelector("button").ariaPressed = first + k === chosen;
    });
  }

  function turn(pages) {
    first += pages * PAGE_ROWS;
    const length = Math.min(PAGE_ROWS, count - first);
    body.replaceChildren(...Array.from({ length }, (_, k) => row(first + k)));
    range.textContent = `${first + 1} to ${first + length} of ${count}`;
    previous.disabled = first === 0;
    next.disabled = first + length === count;
    if (choose) mark();
  }

  previous.addEventListener("click", () => turn(-1));
  next.addEventListener("click", () => turn(1));
  turn(0);
  const head = element("tr", {}, ...header.map((name) => element("th", { scope: "col" }, name)));
  const table = element("table", {}, element("thead", {}, head), body);
  holder.replaceChildren(element("div", { className: "scroll" }, table));
  if (count > PAGE_ROWS) holder.append(element("div", { className: "controls" }, previous, next, range));
}

function showRows(holder, header, rows, options) {
  showTable(holder, header, rows.length, (k) => rows[k], options);
}

function showList(holder, lines) {
  holder.replaceChildren(...lines.map((line) => element("li", {}, line)));
}
