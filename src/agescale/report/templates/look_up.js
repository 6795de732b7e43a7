"use strict";

const runs = JSON.parse(document.getElementById("chronologies").textContent);
const [depths, choice, answer] = ["depths", "run", "answer"].map((id) => document.getElementById(id));

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// The run's columns at one depth, or a sentence that says why there are none.
function lookUp(run, word) {
  // "1,500" is 1500 in one country and 1.5 in the next.
  if (word.includes(",")) return "Write a point for decimals, and no commas.";
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word)) return "This is not a number.";
  const [depth, grid] = [Number(word), run.depth];
  if (depth < grid[0] || depth > grid.at(-1)) {
    return `Outside the chronology, which covers ${grid[0]} to ${grid.at(-1)} m.`;
  }
  const below = grid.findIndex((node) => node >= depth);
  const above = grid[below] === depth ? below : below - 1;
  const share = above === below ? 0 : (depth - grid[above]) / (grid[below] - grid[above]);
  return run.columns.map(([, values]) =>
    values[above] === null || values[below] === null
      ? null
      : values[above] + share * (values[below] - values[above]),
  );
}

function show() {
  const run = runs[choice.selectedIndex];
  const words = depths.value.replaceAll("−", "-").split(/,?\s+|;/).filter(Boolean);
  answer.replaceChildren();
  if (!words.length) return;
  if (run.failed) add(answer, "p", "This run has not converged: do not use these ages.", "box bad");
  const table = add(answer, "table");
  const header = add(add(table, "thead"), "tr");
  for (const name of ["Depth (m)", ...run.columns.map(([name]) => name)]) add(header, "th", name, "number");
  const body = add(table, "tbody");
  const digits = { minimumFractionDigits: run.decimals, maximumFractionDigits: run.decimals, signDisplay: "negative" };
  for (const word of words) {
    const row = add(body, "tr");
    const found = lookUp(run, word);
    add(row, "td", word, "number");
    if (typeof found === "string") {
      add(row, "td", found).colSpan = run.columns.length;
    } else {
      for (const value of found) add(row, "td", value?.toLocaleString("en", digits) ?? "–", "number");
    }
  }
}

depths.addEventListener("input", show);
choice.addEventListener("change", show);
show();
