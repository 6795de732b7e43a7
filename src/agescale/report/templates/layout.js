// Fits the page to a phone and to paper.

// A table that is too wide for its place becomes a card for each row, with its headings repeated.
function fitTables() {
  const boxes = [...document.querySelectorAll(".wide")];
  for (const box of boxes) box.classList.remove("stacked");
  for (const box of boxes.filter((each) => each.scrollWidth > each.clientWidth + 1)) {
    const names = [...box.querySelectorAll("th")].map((cell) => cell.textContent);
    for (const cell of box.querySelectorAll("td")) cell.dataset.name = cell.colSpan > 1 ? "" : names[cell.cellIndex];
    box.classList.add("stacked");
  }
}

// Scripts are told of printing while the page still has the screen's width. So the page is given
// the paper's, and `redraw` fits the charts to that.
function prepareForPrinting(redraw) {
  let shut = [];
  const layOut = (onPaper) => {
    document.body.classList.toggle("on-paper", onPaper);
    for (const fold of shut) fold.open = onPaper;
    redraw();
    fitTables();
  };
  addEventListener("beforeprint", () => {
    shut = [...document.querySelectorAll("details:not([open])")];
    layOut(true);
  });
  addEventListener("afterprint", () => layOut(false));
}

addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);
