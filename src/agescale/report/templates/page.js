// Connects the report's controls to its data, which page_data.py describes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("chronologies").textContent);

const runs = data.runs.map((run) => new Run(run, data.datum));
const plot = new AgePlot(byId("age-plot"), data.scales);

function lookUp() {
  showAges(byId("answer"), plot.run, byId("depths").value);
  showDepths(byId("depth-answer"), plot.run, byId("ages").value);
  fitTables();
}

function showRun() {
  plot.show(runs[byId("run").selectedIndex]);
  lookUp();
}

// How much one more horizon of the chosen σ would narrow the chronology, against its depth.
function showAdvice() {
  const chosen = byId("sigma").selectedIndex;
  document.querySelectorAll("#next .advice").forEach((part, i) => (part.hidden = i !== chosen));
  const { depth, percent, best } = data.advice[chosen];
  const root = byId("narrowing");
  const { width, height } = clearChart(root);
  const points = depth.map((z, i) => [z, percent[i]]);
  const whole = [depth[0], depth.at(-1)];
  const panel = new Panel(root, width, [MARGIN.top, height - MARGIN.bottom], whole, [0, 1.15 * Math.max(...percent, 1)]);
  panel.axes("Narrower by (%)", panel.yTicks(), "Depth of the new horizon (m)");
  panel.band(whole.map((z) => [z, 0]), points, "gain-area");
  panel.line(points, "gain");
  for (const i of best) addShape(panel.inside, "circle", { cx: panel.x(depth[i]), cy: panel.y(percent[i]), r: 4, class: "best" });
}

// A link to a folded part opens it.
function unfold(hash) {
  const part = byId(decodeURIComponent(hash.slice(1)));
  if (part?.tagName === "DETAILS") part.open = true;
}

byId("run").addEventListener("change", showRun);
byId("look-up").addEventListener("input", lookUp);
showRun();
if (data.advice.length) {
  byId("sigma").addEventListener("change", showAdvice);
  byId("sigma").addEventListener("change", fitTables);
  new ResizeObserver(showAdvice).observe(byId("narrowing"));
}
for (const link of document.querySelectorAll('a[href^="#"]')) link.addEventListener("click", () => unfold(link.hash));
unfold(location.hash);
byId("unfold").addEventListener("click", () => document.querySelectorAll("details.part").forEach((part) => (part.open = true)));
prepareForPrinting(() => {
  plot.draw();
  if (data.advice.length) showAdvice();
});

// A copy of the page that lies elsewhere has no index beside it.
const toIndex = byId("to-index");
if (toIndex && !decodeURIComponent(location.pathname).endsWith(`/${toIndex.dataset.folder}/report.html`)) toIndex.remove();
