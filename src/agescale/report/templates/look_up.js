// The tables of ages at the depths that the reader types, and of depths at the ages.

const PERCENTS = [2.5, 10, 90, 97.5];
const METRES = { "": 1, m: 1, cm: 0.01, mm: 0.001 };
const YEARS = { "": 1, yr: 1, ka: 1000, kyr: 1000 };

// Each entry as a number, or as a sentence that says why it is none. A comma is read only as the
// page writes it, between thousands; the tables then show the number without it.
function readNumbers(typed, units) {
  const joined = typed.replaceAll("−", "-").replace(/(?<=\d)\s+(?=[a-z])/gi, "");
  return joined.split(/,?\s+|;|,$/).filter(Boolean).map((word) => {
    const [, digits, unit] = word.match(/^(.*?)([a-z]*)$/i);
    const plain = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits) ? digits.replaceAll(",", "") : digits;
    if (plain.includes(",")) return { word, fault: "Write a point for decimals, and commas only between thousands." };
    if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain)) return { word, fault: "This is not a number." };
    if (!Object.hasOwn(units, unit)) return { word, fault: `Give no unit, or one of ${Object.keys(units).slice(1).join(", ")}.` };
    const value = Number((Number(plain) * units[unit]).toPrecision(15));
    return { word: String(value), value };
  });
}

// A row for each entry. `columns` are a name and a function of the value; `refusal` says why a value has no answer.
function addAnswers(parent, caption, first, entries, columns, refusal) {
  const table = add(add(parent, "div", "", "wide"), "table");
  add(table, "caption", caption);
  const header = add(add(table, "thead"), "tr");
  for (const name of [first, ...columns.map(([name]) => name)]) add(header, "th", name, "number");
  const body = add(table, "tbody");
  for (const { word, value, fault } of entries) {
    const [row, reason] = [add(body, "tr"), fault ?? refusal(value)];
    add(row, "td", word, "number");
    if (reason) add(row, "td", reason).colSpan = columns.length;
    else for (const [, cell] of columns) add(row, "td", cell(value), "number");
  }
}

function begin(answer, run, entries) {
  answer.replaceChildren();
  if (entries.length && run.alarm) add(answer, "p", `${run.alarm}: this run's ages are not fit to use.`, "box bad");
  return entries.length > 0;
}

function showAges(answer, run, typed) {
  const entries = readNumbers(typed, METRES);
  if (!begin(answer, run, entries)) return;
  const [top, bottom] = [run.depth[0], run.depth.at(-1)];
  const outside = (depth) => (depth < top || depth > bottom) && `Outside the chronology, which covers ${top} to ${bottom} m.`;
  const age = (name, quantity, percent) => [name, (depth) => run.percentile(quantity, percent, depth)];
  const years = (name, curve) => [name, (depth) => run.years(run.at(curve, depth))];
  const sigmas = run.has("relativeSd") ? [years("1σ absolute", "ageSd"), years("1σ relative", "relativeSd")] : [years("1σ", "ageSd")];
  const columns = [age("Median", "age", 50), ...sigmas, ...PERCENTS.map((p) => age(`${p}%`, "age", p))];
  addAnswers(answer, `Ages, in ${run.datum.words}.`, "Depth (m)", entries, columns, outside);
  const inside = entries.filter(({ value, fault }) => !fault && !outside(value));
  for (const { value } of inside) for (const words of run.breaksAt(value)) add(answer, "p", `At ${value} m: ${words}.`, "aside");
  if (!run.has("gas50") || !inside.length) return;
  const air = [age("Gas age", "gas", 50), years("1σ", "gasSd"), age("10%", "gas", 10), age("90%", "gas", 90)];
  if (run.has("delta50")) air.push(years("Δage", "delta50"), years("Δage 10%", "delta10"), years("Δage 90%", "delta90"));
  const inFirn = (depth) => run.at("gas50", depth) === null && "The air is not yet enclosed at this depth.";
  addAnswers(answer, "The enclosed air.", "Depth (m)", inside, air, inFirn);
}

// An age lies above a depth in just those members that are older than it there. So each percentile
// of its depth is where the opposite percentile of age reaches it.
function showDepths(answer, run, typed) {
  const entries = readNumbers(typed, run.datum.name === "CE" ? { "": 1, CE: 1 } : YEARS);
  if (!begin(answer, run, entries)) return;
  const decimals = clamp(decimalsFor((run.depth.at(-1) - run.depth[0]) / 1000), 2, 6);
  const addDepths = (caption, quantity, percents, rows) => {
    const depth = (percent, stated) => run.depthOf(quantity + (100 - percent), run.before1950(stated));
    const text = (found) => (Number.isFinite(found) ? format(found, decimals) : found < 0 ? "above the top" : "below the bottom");
    const columns = [50, ...percents].map((p) => [p === 50 ? "Median" : `${p}%`, (stated) => text(depth(p, stated))]);
    const medians = run.curves[`${quantity}50`].filter((age) => age !== null);
    const covered = `Outside the chronology, whose medians run from ${run.age(medians[0])} to ${run.age(medians.at(-1))}.`;
    const jumpedOver = (found) => run.gaps[`${quantity}50`]?.some(([top, bottom]) => found > top && found < bottom);
    addAnswers(answer, caption, `Age (${run.datum.suffix})`, rows, columns, (stated) => !Number.isFinite(depth(50, stated)) && covered);
    for (const { word, value } of rows.filter(({ value, fault }) => !fault && jumpedOver(depth(50, value)))) {
      add(answer, "p", `The age ${word} probably falls in the hiatus at ${text(depth(50, value))} m: the core may hold nothing of that age.`, "aside");
    }
  };
  addDepths("Depths, in metres.", "age", PERCENTS, entries);
  const numbers = entries.filter(({ fault }) => !fault);
  if (run.has("gas50") && numbers.length) addDepths("Depths of enclosed air of that age, in metres.", "gas", [10, 90], numbers);
}
