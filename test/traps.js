/** Problems whose difficulty samples do not show. They have the form of the kinds in rough.js. */
import { erfc } from "./rough.js";

const { abs, atan, cos, exp, log, max, PI, sin, sqrt, tanh } = Math;
const erf = (z) => 1 - erfc(z);
const CLOSED = { boundary: "q_x = 0", right: "q_x = 0" };

/** The root of a rising function. */
function rootOf(f, low, high) {
  for (let halving = 0; halving < 70; halving++)
    [low, high] = f((low + high) / 2) < 0 ? [(low + high) / 2, high] : [low, (low + high) / 2];
  return low;
}

/** Peaks of area 1 in z, each with its integral up to z. */
const PEAKS = [
  [(z) => `exp(-${z}^2)/sqrt(pi)`, (z) => erfc(-z) / 2],
  [(z) => `sech(${z})^2/2`, (z) => (1 + tanh(z)) / 2],
  [(z) => `1/(pi*(1 + ${z}^2))`, (z) => 0.5 + atan(z) / PI],
  [(z) => `max(0, 1 - abs(${z}))`, (z) => (abs(z) > 1 ? Number(z > 0) : 0.5 + z - (z * abs(z)) / 2)],
  [(z) => `exp(-abs(${z}))/2`, (z) => (z < 0 ? exp(z) / 2 : 1 - exp(-z) / 2)],
];

function peakOf({ pick }, name, centre, width) {
  const [formula, area] = pick(PEAKS);
  return {
    formula: `${formula(`((${name} - ${centre})/${width})`)}/${width}`,
    upTo: (value) => area((value - centre) / width) - area(-centre / width),
  };
}

export const TRAPS = {
  "a peak of latent heat under even heating": (draw) => {
    const [latent, peak] = [draw.wide(0.01, 0.5), peakOf(draw, "q", draw.even(0.1, 0.4), draw.wide(1e-5, 1e-2))];
    const exact = (_, t) => rootOf((q) => q + latent * peak.upTo(q) - t, 0, 1);
    const equation = `(1 + ${latent}*${peak.formula})*q_t = ${draw.wide(1e-3, 1)}*q_xx + 1`;
    return { equation, ...CLOSED, exact, peak: exact(0, 1) };
  },
  "a pulse that an unknown clock sets off": (draw) => {
    const peak = peakOf(draw, "v", draw.even(0.05, 0.95), draw.wide(1e-5, 1e-2));
    const exact = (_, t) => 1 + peak.upTo(t);
    const equation = `q_t = q_xx + ${peak.formula}`;
    return { equation, odes: "v_t = 1", initial: "1", others: { v: 0 }, ...CLOSED, exact, peak: exact(0, 1) };
  },
  "a pulse with the field inside its function": ({ even, wide }) => {
    const [when, length] = [even(0.05, 0.95), wide(1e-6, 1e-2)];
    const exact = (_, t) => log(exp(0.5) + (sqrt(PI) * erfc((when - t) / length)) / 2);
    const equation = `q_t = q_xx + exp(-((t - ${when})/${length})^2 - q)/${length}`;
    return { equation, initial: "0.5", ...CLOSED, exact, peak: exact(0, 1) };
  },
  "a conductivity that switches with the field": ({ even, wide }) => {
    const [D, k, warm] = [wide(0.01, 0.3), wide(0.4, 2.5), even(0.2, 1)];
    const cold = (z) => (sqrt(k) * exp((-z * z) / k)) / erf(z / sqrt(k));
    const front = rootOf((z) => (warm * exp(-z * z)) / erfc(z) - cold(z), 0.01, 4);
    const exact = (x, t) => {
      const z = x / sqrt(4 * D * t);
      return z < front ? erf(z / sqrt(k)) / erf(front / sqrt(k)) - 1 : warm * (1 - erfc(z) / erfc(front));
    };
    const equation = `q_t = ${D}*dx[if(q < 0, ${k}, 1)*q_x]`;
    return { equation, initial: `${warm}`, boundary: "q = -1", exact, peak: 1, finest: 3e-5 };
  },
  "a speed that comes and goes": ({ even, wide, pick }) => {
    const [speed, width, turns, D] = [wide(4, 40), wide(0.05, 0.5), pick([2, 4, 6]) * PI, wide(1e-3, 0.03)];
    const place = speed / 2 + even(0, 1);
    const exact = (x, t) => {
      const [carried, squared] = [speed * (t / 2 - sin(2 * turns * t) / (4 * turns)), width ** 2 + 4 * D * t];
      return 1 + (width / sqrt(squared)) * exp(-((x + carried - place) ** 2) / squared);
    };
    const [carried, squared] = [`${speed}*(t/2 - sin(${2 * turns}*t)/${4 * turns})`, `(${width ** 2} + ${4 * D}*t)`];
    const formula = `1 + ${width}/sqrt${squared}*exp(-(x + ${carried} - ${place})^2/${squared})`;
    const equation = `q_t = ${speed}*sin(${turns}*t)^2*q_x + ${D}*q_xx`;
    return { equation, initial: formula, boundary: `q = ${formula}`, exact, peak: exact(place - speed / 2, 1) };
  },
  "a diffusivity that is an unknown": ({ even, wide }) => {
    const [rate, first, width] = [wide(10, 1000), wide(1e-3, 0.1), wide(0.1, 1)];
    const place = 6 * width + even(0.5, 3) * sqrt(rate);
    const exact = (x, t) => {
      const squared = width ** 2 + 4 * first * t + 2 * rate * t * t;
      return (
        1 + (10 * width * (exp(-((x - place) ** 2) / squared) + exp(-((x + place) ** 2) / squared))) / sqrt(squared)
      );
    };
    return {
      equation: "q_t = v*q_xx",
      odes: `v_t = ${rate}`,
      initial: `1 + 10*exp(-((x - ${place})/${width})^2)`,
      others: { v: first },
      boundary: "q_x = 0",
      exact,
      marks: { places: [0, 1], when: 0.5, length: 0.15 },
    };
  },
  "a narrow kick beyond the window": ({ even, wide }) => {
    const [c, width] = [wide(2, 6), wide(0.01, 0.2)];
    const place = even(1.3, 0.9 * c);
    const past = (x) => (sqrt(PI) * (erf((x - place) / width) + erf((x + place) / width))) / 4;
    const exact = (x, t) => 1 + past(x + c * t) - past(x - c * t);
    const rate = `${c}*exp(-((x - ${place})/${width})^2)/${width}`;
    const equation = `q_tt = ${c}^2*q_xx`;
    return { equation, initial: "1", rate, boundary: "q_x = 0", exact, peak: exact(0, 1), finest: 1e-6 };
  },
  "a faint ripple between walls": ({ wide, pick }) => {
    const [height, k, frequency] = [wide(1e-5, 1e-2), pick([3, 5, 8, 13]) * PI, wide(100, 3000)];
    const [initial, c, finest] = [`1 + ${height}*cos(${k}*x)`, frequency / k, 1e-6];
    const turned = (x, t) => ({
      re: 1 + height * cos(k * x) * cos(frequency * t),
      im: -height * cos(k * x) * sin(frequency * t),
    });
    return pick([
      { equation: `i*q_t = -${c / k}*q_xx`, initial, ...CLOSED, exact: turned, peak: 1, finest },
      {
        equation: `q_tt = ${c}^2*q_xx`,
        initial,
        rate: "0",
        ...CLOSED,
        exact: (x, t) => turned(x, t).re,
        peak: 1,
        finest,
      },
    ]);
  },
  "an impulse on a string": ({ even, wide }) => {
    const [when, length] = [even(0.1, 0.9), wide(1e-6, 1e-2)];
    const twice = (z) => (length * (sqrt(PI) * z * erfc(-z) + exp(-z * z))) / 2;
    const exact = (_, t) => 1 + twice((t - when) / length);
    const equation = `q_tt = q_xx + exp(-((t - ${when})/${length})^2)/${length}`;
    return { equation, initial: "1", rate: "0", ...CLOSED, exact, peak: exact(0, 1) };
  },
  "a short pulse at a large time": ({ even, wide }) => {
    const [when, length] = [even(0.1, 0.9), wide(1e-5, 1e-2)];
    const exact = (_, t) => 1 + (sqrt(PI) * erfc((when - t) / length)) / 2;
    const equation = `q_t = q_xx + exp(-((t - ${when})/${length})^2)/${length}`;
    return { equation, initial: "1", ...CLOSED, start: wide(1e4, 1e8), exact, peak: exact(0, 1) };
  },
  "an end that comes early": ({ wide }) => {
    const [D, place] = [wide(0.01, 10), wide(1e-5, 0.05)];
    return {
      equation: `q_t = ${D}*q_xx`,
      boundary: "q = 1",
      until: ({ A, L, U }) => `q(${A + place * L}, t) = ${erfc(0.5) * U}`,
      ends: place ** 2 / D,
      // So early a time would drown in the rounding of a later start.
      start: 0,
      exact: (x, t) => erfc(x / sqrt(4 * D * t)),
      peak: 1,
    };
  },
  "an integrand finer than the field": ({ even, wide }) => {
    const [place, width] = [even(0.3, 0.7), wide(1e-5, 0.03)];
    return {
      equation: "q_t = q_xx + 1",
      ...CLOSED,
      integral: [`q*exp(-((x - ${place})/${width})^2)`, width * sqrt(PI)],
      exact: (_, t) => t,
      peak: 1,
      finest: 1e-6,
    };
  },
  "a wall value that rises as a root": ({ wide }) => {
    const D = wide(1e-3, 10);
    const ofDepth = (z) => exp(-z * z) - sqrt(PI) * z * erfc(z);
    const exact = (x, t) => sqrt(t) * ofDepth(x / sqrt(4 * D * t));
    return { equation: `q_t = ${D}*q_xx`, boundary: "q = sqrt(t)", start: 0, exact, peak: 1 };
  },
  "a wave written as a system": ({ even, wide }) => {
    const [c, frequency] = [wide(0.3, 3), even(2, 12)];
    return {
      equation: ["q_t = v", `v_t = ${c}^2*q_xx`],
      others: { v: 0 },
      boundary: `q = sin(${frequency}*t)^5`,
      exact: (x, t) => sin(frequency * max(0, t - x / c)) ** 5,
      peak: 1,
      finest: 1e-5,
    };
  },
  "a surface that recombines": ({ wide }) => {
    // The source keeps q = ε·t + t²·x exact.
    const [D, least] = [wide(0.01, 10), wide(1e-9, 0.1)];
    return {
      equation: `q_t = ${D}*q_xx + ${least} + 2*t*x`,
      boundary: `q_x = ${least ** -2}*q^2`,
      right: `q = ${least}*t + t^2`,
      exact: (x, t) => least * t + t * t * x,
      peak: 1 + least,
    };
  },
  "a flow that turns": ({ even, wide }) => {
    // q = (x + b(t))/(1 + t) has the speed b/(1 + t) at the wall. The condition is wrong while the flow leaves.
    const [height, frequency, phase] = [wide(0.05, 1), even(3, 9), even(0, 6)];
    const [b, rate] = [`sin(${frequency}*t + ${phase})`, `${frequency}*cos(${frequency}*t + ${phase})`];
    const exact = (x, t) => (x + height * sin(frequency * t + phase)) / (1 + t);
    return {
      equation: `q_t + q*q_x = ${height}*${rate}/(1 + t)`,
      initial: `x + ${height}*${b}`,
      boundary: `q = ${height}*(max(0, ${b}) + 2*min(0, ${b}))/(1 + t)`,
      exact,
      marks: { places: [0, 1], when: 0.5, length: 0.16 },
      finest: 1e-6,
    };
  },
};
