// Plain SVG charts of curves against depth. Text is only ever set as text, never as markup.
"use strict";

const MARGIN = { left: 70, right: 10, top: 8, bottom: 40 }; // pixels around a chart's panels
const INSET = 8; // pixels inside a panel, so that a marker at either end is whole

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addShape(parent, tag, attributes, text = "") {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return parent.appendChild(shape);
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function format(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  // Halves go to the even digit, as in the tables that Python wrote.
  return value === null ? "–" : value.toLocaleString("en", { ...digits, roundingMode: "halfEven" }).replace("-", "−");
}

// The decimals that tell apart two values `step` apart.
function decimalsFor(step) {
  return clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 9);
}

// The position of the first of the increasing `values` that is at least `value`.
function bisect(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Linear between nodes; null beyond them, or where a node has no value.
function interpolate(xs, ys, x) {
  if (!(x >= xs[0] && x <= xs.at(-1))) return null;
  const next = bisect(xs, x);
  if (xs[next] === x) return ys[next];
  if (ys[next] === null || ys[next - 1] === null) return null;
  const share = (x - xs[next - 1]) / (xs[next] - xs[next - 1]);
  return ys[next - 1] + share * (ys[next] - ys[next - 1]);
}

// The [x, y] points of a curve from `low` to `high`. Where many nodes share one of `columns`
// pixels, only their extremes are kept, which looks the same.
function visiblePoints(xs, ys, [low, high], columns) {
  const points = [[low, interpolate(xs, ys, low)]];
  let node = bisect(xs, low);
  while (node < xs.length && xs[node] <= high) {
    const end = Math.min(xs[node] + (high - low) / columns, high);
    let [least, most] = [node, node];
    for (; node < xs.length && xs[node] <= end; node++) {
      if (ys[node] === null) continue;
      if (ys[least] === null || ys[node] < ys[least]) least = node;
      if (ys[most] === null || ys[node] > ys[most]) most = node;
    }
    for (const kept of new Set([Math.min(least, most), Math.max(least, most)])) points.push([xs[kept], ys[kept]]);
  }
  points.push([high, interpolate(xs, ys, high)]);
  return points.filter(([, y]) => y !== null);
}

// A range that holds the y of all `points`, with a margin.
function rangeOf(points) {
  let [low, high] = [Infinity, -Infinity];
  for (const [, y] of points) [low, high] = [Math.min(low, y), Math.max(high, y)];
  if (low > high) return [-1, 1];
  const margin = 0.05 * (high - low) || 1;
  return [low - margin, high + margin];
}

// At most about `most` round values in a range, each with its label in multiples of `unit`.
function ticks([low, high], most, unit = 1) {
  const least = (high - low) / Math.max(most, 3);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least);
  const found = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    found.push([count * step, format((count * step) / unit, decimalsFor(step / unit))]);
  }
  return found;
}

// Zero and at most about `most` powers of ten in a range, none of them within ±`linear`.
function powerTicks([low, high], most, linear) {
  const [first, last] = [Math.ceil(Math.log10(linear)), Math.floor(Math.log10(Math.max(-low, high)))];
  const step = Math.max(Math.ceil((2 * (last - first + 1)) / most), 1);
  const values = [0];
  for (let power = last; power >= first; power -= step) values.push(10 ** power, -(10 ** power));
  const label = (value) => format(value, value ? decimalsFor(Math.abs(value)) : 0);
  return values.filter((value) => value >= low && value <= high).map((value) => [value, label(value)]);
}

// Empty a chart and give its size. One that is hidden has none, and is drawn again when it appears.
function clearChart(root) {
  const box = root.getBoundingClientRect();
  const [width, height] = [Math.max(box.width, 150), Math.max(box.height, 150)];
  root.replaceChildren();
  root.setAttribute("viewBox", `0 0 ${width} ${height}`); // so that narrower paper shrinks it, and cuts nothing off
  return { width, height };
}

// One pair of axes, from pixel `top` to `bottom` of an SVG element that is `width` wide.
// With `linear`, the y axis is logarithmic on both sides beyond ±`linear`.
class Panel {
  constructor(root, width, [top, bottom], xRange, yRange, linear = null) {
    Object.assign(this, { top, bottom, xRange, yRange, linear, left: MARGIN.left, right: width - MARGIN.right });
    this.frame = addShape(root, "g", {});
    const box = { x: this.left, y: top, width: this.right - this.left, height: bottom - top };
    this.inside = addShape(root, "svg", { ...box, viewBox: Object.values(box).join(" ") }); // which clips
    this.metresPerPixel = (xRange[1] - xRange[0]) / (box.width - 2 * INSET);
  }

  x(depth) {
    return this.left + INSET + (depth - this.xRange[0]) / this.metresPerPixel;
  }

  depthAt(pixel) {
    return clamp(this.xRange[0] + (pixel - this.left - INSET) * this.metresPerPixel, ...this.xRange);
  }

  y(value) {
    const scaled = (y) => (this.linear ? Math.asinh(y / this.linear) : y);
    const [low, high] = this.yRange.map(scaled);
    return this.bottom - ((scaled(value) - low) / (high - low)) * (this.bottom - this.top);
  }

  path(steps, className) {
    if (steps) addShape(this.inside, "path", { d: steps, class: className });
  }

  line(points, className) {
    const steps = points.map(([x, y], i) => `${i ? "L" : "M"}${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`);
    this.path(steps.join(""), className);
  }

  band(low, high, className) {
    this.line([...low, ...[...high].reverse()], className);
  }

  // A few small words beside the pixel (x, y).
  note(x, y, words) {
    const toTheLeft = x > (this.left + this.right) / 2;
    addShape(this.inside, "text", { x: x + (toTheLeft ? -8 : 8), y: y + 3, class: "note", "text-anchor": toTheLeft ? "end" : "start" }, words);
  }

  // Round values for the y axis, each with its label in multiples of `unit`.
  yTicks(unit = 1, range = this.yRange) {
    const height = this.bottom - this.top;
    return this.linear ? powerTicks(range, height / 19, this.linear) : ticks(range, height / 28, unit);
  }

  // Only the lowest panel of a chart has `xLabel`, and with it the labels of the depths.
  axes(yLabel, yTicks, xLabel = "") {
    const { frame, left, right, top, bottom } = this;
    for (const [value, label] of yTicks) {
      addShape(frame, "path", { d: `M${left},${this.y(value)}H${right}`, class: "grid" });
      addShape(frame, "text", { x: left - 5, y: this.y(value) + 4, "text-anchor": "end" }, label);
    }
    for (const [depth, label] of ticks(this.xRange, (right - left) / (right < 500 ? 50 : 70))) {
      addShape(frame, "path", { d: `M${this.x(depth)},${top}V${bottom}`, class: "grid" });
      if (xLabel) addShape(frame, "text", { x: this.x(depth), y: bottom + 16, "text-anchor": "middle" }, label);
    }
    addShape(frame, "path", { d: `M${left},${top}V${bottom}H${right}`, class: "axis" });
    const upright = `translate(11,${(top + bottom) / 2}) rotate(-90)`;
    addShape(frame, "text", { transform: upright, "text-anchor": "middle" }, yLabel);
    if (xLabel) addShape(frame, "text", { x: (left + right) / 2, y: bottom + 34, "text-anchor": "middle" }, xLabel);
  }
}
