/** Rough problems over the whole class, in random units, with answers that owe nothing to the product. */
import { seededRandom } from "./families.js";

const { abs, exp, max, min, PI, sqrt, tanh } = Math;

/** exp(x²)·erfc(x) for x ≥ 0: by the series of erf that has no cancellation, or by Laplace's continued fraction. */
function scaledErfc(x) {
  if (x > 2) {
    let tail = x;
    for (let n = 90; n > 0; n--) tail = x + n / 2 / tail;
    return 1 / (sqrt(PI) * tail);
  }
  let total = 0;
  for (let n = 1, term = x; term > 1e-18 * total; term *= (2 * x * x) / (2 * n++ + 1)) total += term;
  return exp(x * x) - (2 / sqrt(PI)) * total;
}

export const erfc = (x) => (x < 0 ? 2 - erfc(-x) : exp(-x * x) * scaledErfc(x));

/** The response of q_t = D·q_xx − v·q_x to a unit step at the boundary (Ogata and Banks, 1961). */
function stepResponse(x, t, D, v = 0) {
  if (t <= 0) return 0;
  const [behind, ahead] = [x - v * t, x + v * t].map((distance) => distance / sqrt(4 * D * t));
  return (erfc(behind) + exp(-behind * behind) * scaledErfc(ahead)) / 2;
}

const GAUSS = [
  [0.1834346424956498, 0.362683783378362],
  [0.525532409916329, 0.3137066458778873],
  [0.7966664774136267, 0.2223810344533745],
  [0.9602898564975363, 0.1012285362903763],
];

/** Gauss's rule of eight points between each two edges. */
function integral(f, edges) {
  let total = 0;
  for (let j = 1; j < edges.length; j++) {
    const [middle, half] = [(edges[j] + edges[j - 1]) / 2, (edges[j] - edges[j - 1]) / 2];
    for (const [node, weight] of GAUSS) total += half * weight * (f(middle - half * node) + f(middle + half * node));
  }
  return total;
}

/**
 * Each kind is a problem on 0 ≤ x ≤ 1 and 0 ≤ t ≤ 1, in which dx[f] is the derivative of f. `even` draws from a range
 * and `wide` from its logarithm. `peak` is the largest value in the window; without it, that is sampled near `marks`.
 */
export const KINDS = {
  "a late pulse at the boundary": ({ even, wide }) => {
    const [D, on, length] = [wide(1e-4, 10), even(0, 0.9), wide(1e-4, 1)];
    return {
      equation: `q_t = ${D}*q_xx`,
      boundary: `q = step(t - ${on})*step(${on + length} - t)`,
      exact: (x, t) => stepResponse(x, t - on, D) - stepResponse(x, t - on - length, D),
      peak: 1,
    };
  },
  "a column at a high Péclet number": ({ even, wide }) => {
    const [D, v, on] = [wide(1e-6, 1), even(0.3, 2), max(0, even(-0.5, 0.7))];
    return {
      equation: `q_t = ${D}*q_xx - ${v}*q_x`,
      boundary: `q = step(t - ${on})`,
      exact: (x, t) => stepResponse(x, t - on, D, v),
      peak: 1,
    };
  },
  "a heater switched on": ({ even, wide }) => {
    const [D, on] = [wide(1e-4, 10), max(0, even(-0.2, 0.9))];
    const ofSpread = (x, s) => s * (exp(-((x / s) ** 2)) / sqrt(PI) - (x / s) * erfc(x / s));
    const exact = (x, t) => (t > on ? ofSpread(x, sqrt(4 * D * (t - on))) : 0);
    return { equation: `q_t = ${D}*q_xx`, boundary: `q_x = -step(t - ${on})`, exact, peak: exact(0, 1) };
  },
  "a flux that is infinite at the start": ({ wide }) => {
    const D = wide(1e-4, 10);
    return {
      equation: `q_t = ${D}*q_xx`,
      boundary: `q_x = -1/sqrt(pi*${D}*t)`,
      exact: (x, t) => stepResponse(x, t, D),
      peak: 1,
    };
  },
  "a flash in a spot": ({ even, wide }) => {
    const [D, place, width, length] = [wide(1e-3, 3), even(0, 1), wide(1e-4, 1), wide(1e-4, 0.1)];
    const when = even(0.05, 0.95);
    const spot = (x, squared) =>
      (width / sqrt(squared)) * (exp(-((x - place) ** 2) / squared) + exp(-((x + place) ** 2) / squared));
    const exact = (x, t) => {
      const [youngest, oldest] = [max(0, t - when - 6 * length), min(t, t - when + 6 * length)];
      if (oldest <= youngest) return 0;
      const cell = (oldest - youngest) / 16;
      const near = Array.from({ length: 28 }, (_, j) => youngest + cell * 2 ** (j - 28));
      const edges = [youngest, ...near, ...Array.from({ length: 16 }, (_, j) => youngest + cell * (j + 1))];
      return integral((age) => exp(-(((t - age - when) / length) ** 2)) * spot(x, width ** 2 + 4 * D * age), edges);
    };
    const shape = (centre) => `exp(-((x - ${centre})/${width})^2 - ((t - ${when})/${length})^2)`;
    return {
      equation: `q_t = ${D}*q_xx + ${shape(place)} + ${shape(-place)}`,
      boundary: "q_x = 0",
      exact,
      marks: { places: [0, place], when, length },
    };
  },
  "a narrow peak, carried and decaying": ({ even, wide }) => {
    const [D, v, width, k] = [wide(1e-6, 1), even(-1, 1), wide(1e-4, 1), wide(0.01, 5)];
    const place = even(0.1, 1 + max(0, -0.8 * v));
    const formula = `exp(-${k}*t - (x - ${place} - ${v}*t)^2/(${width}^2 + 4*${D}*t))/sqrt(1 + 4*${D}*t/${width}^2)`;
    const exact = (x, t) =>
      exp(-k * t - (x - place - v * t) ** 2 / (width ** 2 + 4 * D * t)) / sqrt(1 + (4 * D * t) / width ** 2);
    const arrival = max(0, (1 - place) / v);
    return {
      equation: `q_t = ${D}*q_xx - ${v}*q_x - ${k}*q`,
      initial: formula,
      boundary: `q = ${formula}`,
      exact,
      ...(place <= 1
        ? { peak: 1 }
        : { marks: { places: [1], when: arrival, length: min(arrival, width + sqrt(D * arrival)) / 3 } }),
    };
  },
  "a box": ({ even, wide }) => {
    const [D, from, width] = [wide(1e-5, 1), even(0.01, 0.9), wide(1e-4, 1)];
    const past = (x, t) => erfc(-x / sqrt(4 * D * t)) / 2;
    const free = (x, t) => past(x - from, t) - past(x - from - width, t);
    return {
      equation: `q_t = ${D}*q_xx`,
      initial: `step(x - ${from})*step(${from + width} - x)`,
      boundary: "q = 0",
      exact: (x, t) => free(x, t) - free(-x, t),
      peak: 1,
    };
  },
  "a short pulse on characteristics": ({ even, wide }) => {
    const [v, when, length, k] = [even(0.3, 3), even(0.1, 0.9), wide(1e-4, 0.3), even(0, 2)];
    const formula = `exp(-((t - x/${v} - ${when})/${length})^2 - ${k}*x/${v})`;
    return {
      equation: `q_t + ${v}*q_x + ${k}*q = 0`,
      initial: formula,
      boundary: `q = ${formula}`,
      exact: (x, t) => exp(-(((t - x / v - when) / length) ** 2) - (k * x) / v),
      peak: 1,
    };
  },
  "a thin Burgers front": ({ even, wide }) => {
    const [nu, v, place] = [wide(1e-5, 0.1), even(0.2, 1), even(-0.15, 0.5)];
    const formula = `${v} - tanh((x - ${v}*t - ${place})/(4*${nu}))/2`;
    const exact = (x, t) => v - tanh((x - v * t - place) / (4 * nu)) / 2;
    return {
      equation: `q_t + q*q_x = ${nu}*q_xx`,
      initial: formula,
      boundary: `q = ${formula}`,
      exact,
      peak: exact(0, 1),
    };
  },
  "a thin reaction front": ({ even, wide }) => {
    const [width, a, place] = [wide(1e-4, 0.1), even(0.1, 0.4), even(0, 0.5)];
    const speed = 1 - 2 * a;
    const formula = `(1 - tanh((x - ${speed}*t - ${place})/(2*${width})))/2`;
    const exact = (x, t) => (1 - tanh((x - speed * t - place) / (2 * width))) / 2;
    return {
      equation: `q_t = ${width}*q_xx + 2*q*(1 - q)*(q - ${a})/${width}`,
      initial: formula,
      boundary: `q = ${formula}`,
      exact,
      peak: exact(0, 1),
    };
  },
  "a stiff sink behind a switched boundary": ({ even, wide }) => {
    const [D, k, on] = [wide(1e-2, 10), wide(1, 1e7), max(0, even(-0.3, 0.9))];
    const exact = (x, t) => {
      if (t <= on) return 0;
      const [spread, decay] = [x / sqrt(4 * D * (t - on)), sqrt(k * (t - on))];
      const mirrored = exp(-spread * spread - decay * decay) * scaledErfc(spread + decay);
      return (exp(-2 * spread * decay) * erfc(spread - decay) + mirrored) / 2;
    };
    return { equation: `q_t = ${D}*q_xx - ${k}*q`, boundary: `q = step(t - ${on})`, exact, peak: 1 };
  },
  "a coating": ({ even, wide }) => {
    const [D, ratio, depth, on] = [wide(1e-3, 1), wide(0.05, 20), wide(1e-2, 0.9), max(0, even(-0.5, 0.8))];
    const echo = (ratio - 1) / (ratio + 1);
    const exact = (x, t) => {
      let total = 0;
      for (let n = 0; abs(echo) ** n > 1e-14 && stepResponse(2 * n * depth, t - on, D) > 1e-16; n++) {
        const after = (distance) => echo ** n * stepResponse(2 * n * depth + distance, t - on, D);
        total += x < depth ? after(x) - echo * after(2 * depth - x) : (1 - echo) * after(depth + (x - depth) / ratio);
      }
      return total;
    };
    return {
      equation: `q_t = dx[${D}*if(x < ${depth}, 1, ${ratio}^2)*q_x]`,
      boundary: `q = step(t - ${on})`,
      exact,
      peak: 1,
    };
  },
  "a thin hump in nonlinear diffusion": ({ even, wide }) => {
    const [width, v, place, D] = [wide(1e-3, 0.3), even(-0.4, 0.4), even(0.45, 0.55), wide(1e-3, 1)];
    const hump = `(1 + exp(-((x - ${v}*t - ${place})/${width})^2))`;
    return {
      equation: `q_t - dx[${D}*q^2*q_x] = -${v}*dx[${hump}] - dx[${D}*${hump}^2*dx[${hump}]]`,
      initial: hump,
      boundary: `q = ${hump}`,
      exact: (x, t) => 1 + exp(-(((x - v * t - place) / width) ** 2)),
      peak: 2,
    };
  },
  "a wall that cools by convection": ({ even, wide }) => {
    const [D, h, on] = [wide(1e-4, 3), wide(0.1, 1e4), max(0, even(-0.5, 0.8))];
    const exact = (x, t) => {
      const spread = x / sqrt(4 * D * (t - on));
      return t > on ? erfc(spread) - exp(-spread * spread) * scaledErfc(spread + h * sqrt(D * (t - on))) : 0;
    };
    return { equation: `q_t = ${D}*q_xx`, boundary: `q_x = ${h}*(q - step(t - ${on}))`, exact, peak: exact(0, 1) };
  },
  "a tank that empties into a solid": ({ wide }) => {
    const [D, h] = [wide(1e-4, 3), wide(0.1, 1e3)];
    const exact = (x, t) => exp(-(x * x) / (4 * D * t)) * scaledErfc(x / sqrt(4 * D * t) + h * sqrt(D * t));
    return {
      equation: `q_t = ${D}*q_xx`,
      odes: `v_t = ${h * D}*q_x(0)`,
      others: { v: 1 },
      boundary: "q = v",
      exact,
      peak: 1,
    };
  },
  "a string that is flicked": ({ even, wide }) => {
    const [c, length] = [even(0.3, 3), wide(1e-3, 0.05)];
    const when = even(7 * length, 0.9);
    return {
      equation: `q_tt = ${c}^2*q_xx`,
      others: { q_t: 0 },
      boundary: `q = exp(-((t - ${when})/${length})^2)`,
      exact: (x, t) => exp(-(((t - x / c - when) / length) ** 2)),
      peak: 1,
    };
  },
  "Schrödinger switched on": ({ even, wide }) => {
    const [c, on] = [wide(0.03, 1), max(0, even(-0.5, 0.1))];
    // erfc(z·exp(−iπ/4)), by quadrature along that ray.
    const exact = (x, t) => {
      const z = x / sqrt(4 * c * (t - on));
      const edges = Array.from({ length: 41 }, (_, j) => z * sqrt(j / 40));
      const [cosine, sine] = [Math.cos, Math.sin].map((f) => sqrt(2 / PI) * integral((s) => f(s * s), edges));
      return { re: 1 - cosine - sine, im: cosine - sine };
    };
    return { equation: `q_t = i*${c}*q_xx`, boundary: `q = step(t - ${on})`, exact, peak: 1, earliest: 0.25 };
  },
};

/** A text in the units L, S and U, with space counted from A and time from B. */
function inUnits(text) {
  if (Array.isArray(text)) return text.map(inUnits);
  const derivative = (_, name, letters = "", place) => {
    const units = [...letters].map((letter) => (letter === "x" ? "*L" : "*S")).join("");
    return `(${name}${letters && "_"}${letters}${place ? "(A, T)" : ""}${units}/U)`;
  };
  return text
    .replace(/\b([qv])(?:_([xt]+))?\b(\(0\))?/g, derivative)
    .replace(/\bx\b/g, "((x - A)/L)")
    .replace(/\bt\b/g, "((t - B)/S)")
    .replaceAll("dx[", "L*diff(")
    .replaceAll("]", ", x)")
    .replace(/\bT\b/g, "t");
}

function peakOf({ exact, marks: { places, when, length } }) {
  const times = [
    ...Array.from({ length: 161 }, (_, j) => when + (length * (j - 60)) / 20),
    ...Array.from({ length: 60 }, (_, j) => 0.85 ** j),
  ];
  return max(...places.flatMap((x) => times.filter((t) => t > 0 && t <= 1).map((t) => abs(exact(x, t)))));
}

/** The rough problem of a seed. `exact` and `peak` are in the problem's own units. */
export function drawRough(seed, kind, kinds = KINDS) {
  const random = seededRandom(seed);
  const even = (low, high) => Number((low + (high - low) * random()).toPrecision(4));
  const wide = (low, high) => Number((low * (high / low) ** random()).toPrecision(4));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const name = kind ?? pick(Object.keys(kinds));
  const drawn = kinds[name]({ even, wide, pick });
  const { equation, initial = "0", boundary, right, odes, rate, others = {}, earliest = 0.02, finest = 1e-8 } = drawn;
  const [L, S, U] = [0, 1, 2].map(() => (random() < 0.5 ? 1 : wide(1e-9, 1e9)));
  const [A, start] = [L, S].map((unit) => (random() < 0.8 ? 0 : even(-2, 2) * unit));
  const B = drawn.start === undefined ? start : drawn.start * S;
  const problem = {
    equation: inUnits(equation),
    initial: {
      q: `U*(${inUnits(initial)})`,
      ...(rate && { q_t: `U/S*(${inUnits(rate)})` }),
      ...Object.fromEntries(Object.entries(others).map(([key, value]) => [key, U * value])),
    },
    boundary: inUnits(boundary),
    ...(right && { right: inUnits(right) }),
    ...(odes && { odes: inUnits(odes) }),
    parameters: { L, S, U, A, B },
    window: A ? [A, A + L] : L,
    time: B ? [B, B + S] : S,
  };
  const times = [even(earliest, 1), even(earliest, 1), 1].map((t) => B + t * S);
  const exact = (x, t) => {
    const value = drawn.exact((x - A) / L, (t - B) / S);
    return { re: U * (value.re ?? value), im: U * (value.im ?? 0) };
  };
  return {
    name,
    problem,
    exact,
    ...(drawn.ends && { ends: S * drawn.ends }),
    ...(drawn.integral && { integral: [inUnits(drawn.integral[0]), L * drawn.integral[1]] }),
    peak: U * (drawn.peak ?? peakOf(drawn)),
    options: { tolerance: wide(finest, 1e-3), times, ...(drawn.until && { until: drawn.until({ A, L, U }) }) },
  };
}
