// The numbers, as packing.py wrote them. Each array is unpacked when it is first needed.
function unpack({ bytes, planes }) {
  const plain = fflate.unzlibSync(fflate.strToU8(atob(bytes), true));
  const numbers = new Float64Array(plain.length / planes);
  for (let at = 0, total = 0; at < numbers.length; at++) {
    let folded = 0;
    for (let plane = planes - 1; plane >= 0; plane--) folded = folded * 256 + plain[plane * numbers.length + at];
    numbers[at] = total += plain[at] & 1 ? -(folded + 1) / 2 : folded / 2;
  }
  return numbers;
}

// Colours are centred on what is `usual`, and probabilities are of being above the `bar`.
const { isRatio, usual, bar } = data;
const everyArea = d3.range(data.ids.length);
const has = (name) => name in data.fields;
const choiceOf = (dim) => data.choices.find((choice) => choice.dim === dim);

// What is shown. `view` holds the level of each choice, `within` a state, and `area` an area; or -1 for none.
const state = {
  layer: data.layers[0],
  view: Object.fromEntries(data.choices.map(({ dim, start }) => [dim, start])),
  within: -1,
  area: -1,
  fade: true,
};

const formats = [];
function fixed(value, decimals) {
  if (Number.isNaN(value)) return "";
  formats[decimals] ??= d3.format(`,.${decimals}f`);
  return formats[decimals](value);
}

// One array in the present view, or at other `levels`. A missing array has no values.
function field(name, levels = {}) {
  if (name === "spread") {
    const [lower, upper] = [field("lower", levels), field("upper", levels)];
    const value = (area) => (isRatio ? upper.value(area) / lower.value(area) : upper.value(area) - lower.value(area));
    const decimals = isRatio ? 2 : lower.decimals;
    return { value, decimals, text: (area) => fixed(value(area), decimals) };
  }
  const packed = data.fields[name];
  if (!packed) return { value: () => NaN, text: () => "", decimals: 0 };
  const numbers = (packed.numbers ??= unpack(packed));
  let [offset, width] = [0, 1];
  packed.dims.forEach((dim, axis) => {
    if (dim === "area") return;
    offset = offset * packed.shape[axis] + (levels[dim] ?? state.view[dim]);
    width *= packed.shape[axis];
  });
  const [stride, decimals] = [packed.dims.includes("area") ? width : 0, packed.decimals[offset]];
  const unit = 10 ** decimals;
  const value = (area = 0) => {
    const number = numbers[area * stride + offset];
    return number >= packed.least ? number / unit : number === packed.least - 1 ? NaN : Infinity;
  };
  return { value, decimals, text: (area) => fixed(value(area), decimals) };
}

const limits = (prefix, levels) => ["median", "lower", "upper"].map((name) => field(prefix + name, levels));
const surprisesIn = (area) => data.surprises.filter((one) => one.area === area && one.disease === state.view.disease);
const isSurprise = (area) => surprisesIn(area).some((one) => one.periods.includes(state.view.period));
const flagged = (name, area) => field(name).value(area) === 1;
