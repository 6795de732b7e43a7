// The marks of dates, links, hiatuses and slumps in the age plot, and the words for a date.

const DENSITY_WIDTH = 12; // pixels at most on either side of a radiocarbon date, at its peak
const CROWD = 150; // dates in view, beyond which they are small and have no bars
const RING = 7; // pixels: the radius of an outlier's ring

const SHAPES = {
  circle: (x, y, r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  diamond: (x, y, r) => `M${x - 1.4 * r},${y}L${x},${y - 1.4 * r}L${x + 1.4 * r},${y}L${x},${y + 1.4 * r}Z`,
  cross: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
  up: (x, y, r) => `M${x - 1.5 * r},${y}h${3 * r}L${x},${y - 2.4 * r}Z`,
  down: (x, y, r) => `M${x - 1.5 * r},${y}h${3 * r}L${x},${y + 2.4 * r}Z`,
};

// A date has the first of these looks that applies.
const LOOKS = [
  { applies: (date) => date.rejected, label: "Rejected", shape: "cross", className: "rejected" },
  { applies: (date) => date.limit > 0, label: "Minimum ages", shape: "up", className: "limit" },
  { applies: (date) => date.limit < 0, label: "Maximum ages", shape: "down", className: "limit" },
  { applies: (date) => date.site, label: "Links", shape: "diamond", className: "link" },
  { applies: (date) => date.withheld, label: "Withheld", shape: "circle", className: "tie withheld" },
  { applies: (date) => date.gas, label: "Gas tie points", shape: "circle", className: "tie gas" },
  { applies: (date) => date.density, label: "Calibrated radiocarbon", shape: "diamond", className: "density" },
  { applies: () => true, label: "Tie points ±1σ", shape: "circle", className: "tie" },
];

const lookOf = (date) => LOOKS.find((look) => look.applies(date));
// Limits and rejected dates may lie any distance from the chronology, so they do not set the frame.
const isLoose = (date) => date.rejected || date.limit;

// Draw `dates`, each less `base(date)`, and return where each one is. All of one look share a
// path, which keeps a layer count quick.
function drawDates(panel, dates, base) {
  const paths = { density: "", bar: "" };
  const draw = (className, steps) => (paths[className] = (paths[className] ?? "") + steps);
  const few = dates.length <= CROWD;
  const reach = clamp((panel.right - panel.left) / (4 * dates.length), 2.5, DENSITY_WIDTH);
  const places = dates.map((date) => {
    const [x, zero, look] = [panel.x(date.depth), base(date), lookOf(date)];
    const at = (age) => Number(panel.y(age - zero).toFixed(1));
    const offScale = at(date.age) < panel.top || at(date.age) > panel.bottom;
    const y = offScale ? clamp(at(date.age), panel.top + 9, panel.bottom - 9) : at(date.age);
    if (offScale && few) panel.note(x, y, "off scale");
    if (few && date.density && !isLoose(date)) {
      const [ages, heights] = date.density;
      const side = (sign) => ages.map((age, i) => `${(x + sign * reach * heights[i]).toFixed(1)},${at(age)}`);
      draw("density", `M${[...side(1), ...side(-1).reverse()].join("L")}Z`);
    } else if (few && !isLoose(date)) {
      draw("bar", `M${x},${at(date.age - date.sigma)}V${at(date.age + date.sigma)}`);
    }
    if (date.thickness && !offScale) draw("sample", `M${panel.x(date.depth - date.thickness / 2)},${y}H${panel.x(date.depth + date.thickness / 2)}`);
    if (look.className === "density") draw("tie", SHAPES.circle(x, y, 1.2));
    else draw(look.className, SHAPES[look.shape](x, y, few || isLoose(date) ? 3.2 : 1.2));
    if (date.outlier) draw("outlier", SHAPES.circle(x, y, RING));
    return { date, x, y };
  });
  for (const [className, steps] of Object.entries(paths)) panel.path(steps, className);
  return places;
}

function drawBreaks(panel, run) {
  const stripe = (top, bottom) => `M${panel.x(top)},${panel.top}H${panel.x(bottom)}V${panel.bottom}H${panel.x(top)}Z`;
  for (const ends of run.slumps) panel.path(stripe(...ends), "slump");
  for (const { top, bottom, sharp } of run.hiatuses) {
    if (sharp) panel.path(`M${panel.x(top)},${panel.top}V${panel.bottom}`, "hiatus");
    else panel.path(stripe(top, bottom), "hiatus-range");
  }
}

// The legend's entries for a run's dates and breaks: a label, a path and its class.
function markKeys(run) {
  const [area, looks] = ["M0,1H22V11H0Z", new Set(run.dates.map(lookOf))];
  const key = ({ label, shape, className }) => [label, SHAPES[shape](11, { up: 10, down: 2 }[shape] ?? 6, 3.5), className];
  return [
    ...LOOKS.filter((look) => looks.has(look)).reverse().map(key),
    run.dates.some((date) => date.thickness) && ["Sample's thickness", "M4,6H18", "sample"],
    run.dates.some((date) => date.outlier) && ["Outliers", SHAPES.circle(11, 6, 5), "outlier"],
    run.hiatuses.some((each) => each.sharp) && ["Hiatus", "M11,0V12", "hiatus"],
    run.hiatuses.some((each) => !each.sharp) && ["Range of a hiatus", area, "hiatus-range"],
    run.slumps.length && ["Slump", area, "slump"],
  ].filter(Boolean);
}

// The date whose mark is under the pointer, if any. A ring counts as part of its outlier's mark.
function dateAt(places, x, y, reach) {
  let [found, least] = [null, reach];
  for (const place of places) {
    const distance = Math.hypot(place.x - x, place.y - y) * (place.date.outlier ? 0.4 : 1);
    if (distance < least) [found, least] = [place.date, distance];
  }
  return found;
}

function describeDate(run, date) {
  const tie = date.density ? "Radiocarbon date" : date.gas ? "Gas tie point" : "Tie point";
  const kind = date.site ? `${date.gas ? "Gas link" : "Link"} to ${date.site}` : tie;
  const bound = date.limit ? `${date.limit > 0 ? "older" : "younger"} than ` : "";
  const value = `${bound}${run.age(date.age)}${date.sigma ? ` ± ${run.years(date.sigma)}` : ""}`;
  const words = [`${kind}${date.label ? ` “${date.label}”` : ""}: ${value}${date.density ? " (calibrated)" : ""}`];
  if (date.thickness) words.push(`${Number(date.thickness.toPrecision(3))} m thick`);
  words.push(...["rejected", "withheld"].filter((flag) => date[flag]));
  if ("probability" in date) words.push(`outlier probability ${format(date.probability, 2)}`);
  else if (date.outlier) words.push("an outlier");
  return words.join(", ");
}
