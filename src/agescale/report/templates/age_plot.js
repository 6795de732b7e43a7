// Age against depth, and under it the same less the median, where the bands can be seen.
// One zooms in depth; the axes of age follow what is in view.

const SNAP = 7; // pixels within which the pointer moves to a date
const DWARFED = 30; // the axis over the narrow parts' 95% band, beyond which the axis is logarithmic
const EDGES = { band95: ["age2.5", "age97.5"], band80: ["age10", "age90"] };

class AgePlot {
  constructor(figure, scales) {
    this.scales = scales;
    this.root = figure.querySelector("svg.chart");
    this.readout = figure.querySelector(".readout");
    this.legend = figure.querySelector(".legend");
    this.cursor = null; // the depth pointed at
    this.date = null; // and the date, if the pointer is on its mark
    this.pressed = new Map(); // the x of each finger or mouse that is down
    this.listen(figure);
  }

  show(run) {
    this.run = run;
    const median = run.curves.age50;
    this.lessMedian = Object.fromEntries(
      ["age50", ...Object.values(EDGES).flat()].map((name) => [name, run.curves[name].map((age, i) => age - median[i])]),
    );
    this.departures = this.scales.map(({ depth, age }) =>
      depth.map((z, i) => (run.at("age50", z) === null || age[i] === null ? null : age[i] - run.at("age50", z))),
    );
    // A rejected date may lie beyond the core.
    this.whole = run.dates.reduce(([top, bottom], { depth }) => [Math.min(top, depth), Math.max(bottom, depth)], [run.depth[0], run.depth.at(-1)]);
    this.drawLegend();
    this.zoomTo(...(this.view ?? this.whole));
  }

  // Show these depths, or the nearest stretch of that length within the core.
  zoomTo(top, bottom) {
    const [first, last] = this.whole;
    const length = clamp(bottom - top, (last - first) / 1e4, last - first);
    const start = Math.max(Math.min((top + bottom - length) / 2, last - length), first);
    this.view = length === last - first ? this.whole : [start, Math.min(start + length, last)];
    this.draw();
  }

  zoomBy(factor, centre = this.cursor ?? (this.view[0] + this.view[1]) / 2) {
    this.zoomTo(...this.view.map((depth) => centre + (depth - centre) / factor));
  }

  pan(metres) {
    this.zoomTo(this.view[0] + metres, this.view[1] + metres);
  }

  inView(depth) {
    return depth >= this.view[0] && depth <= this.view[1];
  }

  draw() {
    const { width, height } = clearChart(this.root);
    const floor = height - MARGIN.bottom;
    const dates = this.run.dates.filter((date) => this.inView(date.depth));
    const withResidual = dates.filter((date) => !date.gas && this.run.at("age50", date.depth) !== null);
    this.places = []; // of the dates' marks, in both panels
    this.upper = this.drawPanel(width, [MARGIN.top, 0.56 * floor], dates, false);
    this.lower = this.drawPanel(width, [0.56 * floor + 14, floor], withResidual, true);
    this.selection = addShape(this.root, "path", { class: "selection" });
    this.crosshair = addShape(this.root, "path", { class: "crosshair" });
    this.point(this.cursor !== null && this.inView(this.cursor) ? this.cursor : null, this.date);
  }

  drawPanel(width, rows, dates, lessMedian) {
    const { run, view } = this;
    const curves = lessMedian ? this.lessMedian : run.curves;
    // A curve's points, in a list for each stretch between the gaps of `broken`.
    const pieces = (name, broken = name) =>
      run.pieces(broken, view).map((piece) => visiblePoints(run.depth, curves[name], piece, width));
    const bands = Object.entries(EDGES).map(([band, edges]) => [band, ...edges.map((edge) => pieces(edge, band))]);
    const [median, gas] = [pieces("age50"), "gas50" in curves ? pieces("gas50") : []];
    const others = this.scales.map((scale, i) => visiblePoints(scale.depth, lessMedian ? this.departures[i] : scale.age, view, width));
    const base = (date) => (lessMedian ? run.at("age50", date.depth) : 0);
    const reach = (date) => (date.density ? [-2.5, 2.5] : [0]).map((z) => [date.depth, date.age + z * date.sigma - base(date)]);
    const own = [bands[0][1], bands[0][2], median, gas, dates.filter((date) => !isLoose(date)).map(reach)].flat(2);
    // A rival solution can lie so far off that the bands would shrink to a line.
    const framed = others.filter((_, i) => !lessMedian || this.scales[i].kind !== "rival");
    const [low, high] = rangeOf([own, ...framed].flat());
    const loose = dates.filter(isLoose).map((date) => [date.depth, date.age - base(date)])
      .filter(([, y]) => Math.abs(y - (low + high) / 2) <= high - low); // the others are drawn at the frame's edge
    const range = rangeOf([own, loose, ...framed].flat());
    const narrow = this.narrowBand();
    const linear = lessMedian && narrow > 0 && high - low > DWARFED * narrow ? narrow / 3 : null;
    const panel = new Panel(this.root, width, rows, view, linear ? rangeOf([own, loose, ...others].flat()).map((y) => 1.5 * y) : range, linear);
    this.drawAxes(panel, lessMedian);
    drawBreaks(panel, run);
    for (const [band, lows, highs] of bands) lows.forEach((points, i) => panel.band(points, highs[i], band));
    // Where the band is left out because it would span a hiatus, its edges show the two sides.
    if (!lessMedian && run.gaps.band80) for (const edge of EDGES.band80) pieces(edge).forEach((points) => panel.line(points, "edge"));
    others.forEach((points, i) => panel.line(points, this.scales[i].kind));
    gas.forEach((points) => panel.line(points, "gas-age"));
    median.forEach((points) => panel.line(points, "median"));
    this.places = this.places.concat(drawDates(panel, dates, base));
    return panel;
  }

  // Older is up, whatever the datum.
  drawAxes(panel, lessMedian) {
    const { run } = this;
    const [low, high] = panel.yRange;
    const inYears = run.datum.name === "CE" || (high - low <= 5000 && high <= 1e4);
    const [unit, years] = inYears ? [1, "yr"] : [1000, "kyr"];
    if (lessMedian) {
      panel.axes(`Age − median (${panel.linear ? "yr, log" : years})`, panel.yTicks(unit), "Depth (m)");
      return;
    }
    const stated = [low, high].map((age) => run.stated(age)).sort((a, b) => a - b);
    const label = (text) => (run.datum.name === "CE" ? text.replace(/^(−?\d),/, "$1") : text);
    const marks = panel.yTicks(unit, stated).map(([value, text]) => [run.before1950(value), label(text)]);
    panel.axes(`${run.datum.name === "CE" ? "Year" : "Age"} (${run.datum.suffix.replace("yr", years)})`, marks);
  }

  // The width of the 95% band that a quarter of the stretch in view stays within.
  narrowBand() {
    const [top, bottom] = this.view;
    const depths = Array.from({ length: 40 }, (_, i) => top + ((i + 0.5) / 40) * (bottom - top));
    return depths.map((depth) => this.run.at("age97.5", depth) - this.run.at("age2.5", depth)).sort((a, b) => a - b)[10];
  }

  drawLegend() {
    const [stroke, area] = ["M0,6H22", "M0,1H22V11H0Z"];
    const entries = [
      ["Median", stroke, "median"],
      ["80%", area, "band80"],
      ["95%", area, "band95"],
      ...(this.run.has("gas50") ? [["Gas age", stroke, "gas-age"]] : []),
      ...markKeys(this.run),
      ...this.scales.map((scale) => [scale.label, stroke, scale.kind]),
    ];
    this.legend.replaceChildren();
    for (const [label, steps, className] of entries) {
      const entry = add(this.legend, "li");
      addShape(addShape(entry, "svg", { width: 22, height: 12 }), "path", { d: steps, class: className });
      entry.append(label);
    }
  }

  // Mark a depth and say what is known there, with `date` or else the dates at that depth.
  // With null, say how to point.
  point(depth, date = null) {
    const { run, readout } = this;
    [this.cursor, this.date] = [depth, run.dates.includes(date) ? date : null];
    readout.replaceChildren();
    if (run.alarm) add(readout, "strong", run.alarm, "alarm");
    this.crosshair.setAttribute("d", depth === null ? "" : `M${this.upper.x(depth)},${this.upper.top}V${this.lower.bottom}`);
    if (depth === null) {
      add(readout, "span", "Point at the plot to read the age at a depth.", "quiet");
      return;
    }
    const age = (percent, quantity = "age") => run.percentile(quantity, percent, depth);
    const years = (curve) => run.years(run.at(curve, depth));
    const metres = depth.toLocaleString("en", { maximumFractionDigits: 6 });
    const unit = run.datum.name === "BP" ? run.datum.suffix.replace(" before 1950", "") : run.datum.suffix;
    add(readout, "strong", `${metres} m: ${age(50)} ± ${years("ageSd")} ${unit}`);
    if (run.has("relativeSd")) add(readout, "span", `± ${years("relativeSd")} relative to the reference scale`);
    add(readout, "span", `80%: ${age(10)} to ${age(90)}`);
    add(readout, "span", `95%: ${age(2.5)} to ${age(97.5)}`);
    if (run.has("gas50") && run.at("gas50", depth) !== null) add(readout, "span", `Gas age: ${age(50, "gas")} ± ${years("gasSd")}`);
    for (const scale of this.scales) {
      const other = interpolate(scale.depth, scale.age, depth);
      if (other !== null) add(readout, "span", `${scale.label}: ${run.age(other)}`);
    }
    for (const words of run.breaksAt(depth)) add(readout, "span", words);
    const here = run.dates.filter((each) => each.depth === depth).sort((a, b) => !a.outlier - !b.outlier);
    for (const each of this.date ? [this.date] : here.slice(0, 3)) add(readout, "span", describeDate(run, each), "at-tie");
  }

  // Point at the date under the pointer; or else at a date or hiatus at about that depth; or else
  // at a depth with no more digits than a pixel has.
  pointNear(x, y, reach) {
    const date = dateAt(this.places, x, y, reach);
    if (date) {
      this.point(date.depth, date);
      return;
    }
    const [depth, pixel] = [this.upper.depthAt(x), this.upper.metresPerPixel];
    let [nearest, distance] = [clamp(Number(depth.toFixed(decimalsFor(pixel))), ...this.view), SNAP * pixel];
    for (const stop of [...this.run.dates.map((each) => each.depth), ...this.run.hiatuses.map((each) => each.top)]) {
      if (this.inView(stop) && Math.abs(stop - depth) < distance) [nearest, distance] = [stop, Math.abs(stop - depth)];
    }
    this.point(nearest);
  }

  // Point at a depth of the core, and bring it into view.
  goTo(depth) {
    const target = clamp(depth, ...this.whole);
    if (clamp(target, ...this.view) !== target) this.pan(target - clamp(target, ...this.view));
    this.point(target);
  }

  step(sign) {
    const [[first], [second]] = ticks(this.view, 100);
    const size = second - first;
    const from = this.cursor ?? (this.view[0] + this.view[1]) / 2;
    const to = (sign > 0 ? Math.floor(from / size + 1e-6) + 1 : Math.ceil(from / size - 1e-6) - 1) * size;
    this.goTo(Number(to.toFixed(decimalsFor(size))));
  }

  stepToTie(sign) {
    const from = this.cursor ?? -sign * Infinity;
    const depths = this.run.dates.map((date) => date.depth);
    const next = depths.filter((depth) => sign * (depth - from) > 0).sort((a, b) => sign * (a - b))[0];
    if (next !== undefined) this.goTo(next);
  }

  listen(figure) {
    const actions = {
      in: () => this.zoomBy(2),
      out: () => this.zoomBy(1 / 2),
      up: () => this.pan((this.view[0] - this.view[1]) / 3),
      down: () => this.pan((this.view[1] - this.view[0]) / 3),
      whole: () => this.zoomTo(...this.whole),
    };
    for (const button of figure.querySelectorAll("button")) button.addEventListener("click", actions[button.value]);
    const keys = {
      "+": actions.in,
      "=": actions.in,
      "-": actions.out,
      Escape: actions.whole,
      ArrowLeft: (shift) => (shift ? this.stepToTie(-1) : this.step(-1)),
      ArrowRight: (shift) => (shift ? this.stepToTie(1) : this.step(1)),
      Home: () => this.goTo(this.whole[0]),
      End: () => this.goTo(this.whole[1]),
    };
    this.root.addEventListener("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key](event.shiftKey);
    });
    this.root.addEventListener("dblclick", actions.whole);
    this.root.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.root.addEventListener("pointerdown", (event) => this.onPress(event));
    this.root.addEventListener("pointermove", (event) => this.onMove(event));
    this.root.addEventListener("pointerup", (event) => this.onRelease(event));
    this.root.addEventListener("pointercancel", (event) => this.pressed.delete(event.pointerId));
    new ResizeObserver(() => this.draw()).observe(this.root);
  }

  pixelOf(event) {
    return event.clientX - this.root.getBoundingClientRect().left;
  }

  // The wheel alone scrolls the page. A pinch on a touchpad arrives as the wheel with Ctrl.
  onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 100), this.upper.depthAt(this.pixelOf(event)));
  }

  onPress(event) {
    if (event.button !== 0) return;
    this.root.setPointerCapture(event.pointerId);
    this.pressed.set(event.pointerId, this.pixelOf(event));
    this.onMove(event);
  }

  // A mouse drags out a stretch to zoom to. One finger points, and two zoom and pan.
  onMove(event) {
    const [x, before] = [this.pixelOf(event), this.pressed.get(event.pointerId)];
    const byFinger = event.pointerType === "touch";
    if (byFinger && before !== undefined) this.pressed.set(event.pointerId, x);
    if (byFinger && before !== undefined && this.pressed.size === 2) {
      const [, other] = [...this.pressed].find(([id]) => id !== event.pointerId);
      const apart = (pixel) => Math.max(Math.abs(pixel - other), 20);
      this.zoomBy(apart(x) / apart(before), this.upper.depthAt(other));
      return;
    }
    if (!byFinger && before !== undefined) {
      const [from, to] = [before, x].map((pixel) => clamp(pixel, this.upper.left, this.upper.right));
      this.selection.setAttribute("d", `M${from},${this.upper.top}H${to}V${this.lower.bottom}H${from}Z`);
    }
    this.pointNear(x, event.clientY - this.root.getBoundingClientRect().top, byFinger ? 2 * SNAP : SNAP);
  }

  onRelease(event) {
    const [x, start] = [this.pixelOf(event), this.pressed.get(event.pointerId)];
    this.pressed.delete(event.pointerId);
    this.selection.setAttribute("d", "");
    if (event.pointerType === "touch" || start === undefined || Math.abs(x - start) < SNAP) return;
    const [top, bottom] = [Math.min(x, start), Math.max(x, start)].map((pixel) => this.upper.depthAt(pixel));
    if (bottom > top) this.zoomTo(top, bottom);
  }
}
