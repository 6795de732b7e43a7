// One run's curves, as page_data.py gives them, and its ages in the reader's datum.

class Run {
  constructor(data, datum) {
    Object.assign(this, data, { datum });
  }

  has(curve) {
    return curve in this.curves;
  }

  // Linear between nodes, but a curve that jumps takes no value between the two sides.
  at(curve, depth) {
    const gap = this.gaps[curve]?.find(([top, bottom]) => depth > top && depth < bottom);
    const side = gap ? gap[Number(depth - gap[0] > gap[1] - depth)] : depth;
    return interpolate(this.depth, this.curves[curve], side);
  }

  // The stretches of `view` in which a curve or a band is drawn.
  pieces(name, [top, bottom]) {
    const ends = [top, ...(this.gaps[name] ?? []).flat(), bottom].map((depth) => clamp(depth, top, bottom));
    return ends.flatMap((start, i) => (i % 2 === 0 && ends[i + 1] > start ? [[start, ends[i + 1]]] : []));
  }

  // The least depth at which a curve reaches `age`: −∞ if it starts older, and ∞ if it ends younger.
  depthOf(curve, age) {
    const ages = this.curves[curve];
    const next = ages.findIndex((value) => value !== null && value >= age);
    if (next < 0) return Infinity;
    if (ages[next] === age) return this.depth[next];
    if (next === 0 || ages[next - 1] === null) return -Infinity;
    const share = (age - ages[next - 1]) / (ages[next] - ages[next - 1]);
    return this.depth[next - 1] + share * (this.depth[next] - this.depth[next - 1]);
  }

  years(duration) {
    return format(duration, this.decimals);
  }

  stated(before1950) {
    return this.datum.origin + this.datum.sign * before1950;
  }

  before1950(stated) {
    return this.datum.sign * (stated - this.datum.origin);
  }

  // An age as the page prints it. Calendar years of four digits have no comma.
  age(before1950) {
    if (before1950 === null) return "–";
    const [value, text] = [this.stated(before1950), this.years(this.stated(before1950))];
    return this.datum.name === "CE" && Math.abs(value) < 9999.5 ? text.replace(",", "") : text;
  }

  // The percentile of the stated age: calendar years run the other way.
  percentile(quantity, percent, depth) {
    return this.age(this.at(quantity + (this.datum.sign > 0 ? percent : 100 - percent), depth));
  }

  // A few words on each hiatus or slump that may lie at this depth.
  breaksAt(depth) {
    const holds = (top, bottom) => depth >= top && depth <= bottom;
    return [
      ...this.hiatuses
        .filter(({ top, bottom }) => holds(top, bottom))
        .map((each) => `${each.name} of about ${this.years(each.duration)} yr ${each.sharp ? "just below" : "near here"}`),
      ...this.slumps.filter((ends) => holds(...ends)).map(() => "In a slump"),
    ];
  }
}
