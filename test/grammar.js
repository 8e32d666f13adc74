/** Problems built at random from terms, conditions and a manufactured solution. They have the form of those in families.js. */
import { metBy } from "./families.js";

/** Each function draws the text of one part. Every solution lies between about 0.5 and 3.5. */
function partsOf(draw, pick) {
  const place = () => `(${draw(0.5, 2.5)}*(x - ${draw(-1, 1.5)}*t - ${draw(0, 3)}))`;
  const shape = () =>
    pick([
      (z) => `sech(${z})`,
      (z) => `exp(-${z}^2)`,
      (z) => `tanh(${z})`,
      (z) => `exp(-${z}^2/4)*sin(${draw(1, 3)}*x - ${draw(-3, 3)}*t)`,
      () => `exp(-${draw(0.5, 2)}*x)*cos(${draw(0.5, 6)}*t)`,
      () => `sin(${draw(0.5, 4)}*t)`,
    ])(place());
  const ofPlace = () =>
    pick([
      `(1 + ${draw(0.1, 0.8)}*exp(-${draw(0.2, 2)}*x))`,
      `(1 + ${draw(0.1, 0.8)}*tanh(${draw(1, 8)}*(x - ${draw(0, 3)})))`,
      `(1 + ${draw(0.1, 0.8)}*sin(${draw(0.5, 6)}*t))`,
      `(1 + ${draw(0.1, 0.8)}*exp(-x)*cos(t))`,
    ]);
  const ofField = () =>
    pick([
      "q",
      `q^${pick([2, 3, 0.5, 1.5, -1])}`,
      `exp(${draw(-1, 1)}*q)`,
      `(1 + ${draw(0.1, 1)}*q^2)`,
      `q/(${draw(0.1, 2)} + q)`,
      `(2 + tanh(${draw(1, 6)}*(q - ${draw(1.5, 2.5)})))`,
      "log(1 + q)",
    ]);
  const factor = (low, high) => `${draw(low, high)}*${pick([() => "1", () => "1", ofPlace, ofField])()}`;
  const reaction = () =>
    pick([
      "0",
      `${draw(0.1, 3)}*q`,
      `${draw(0.1, 2)}*q^3`,
      `${draw(0.1, 2)}*q*(q - 1)`,
      `${draw(-0.5, 0.5)}*sin(q)`,
      `${draw(1, 300)}*${ofPlace()}*q`,
      `${draw(0.1, 3)}*exp(-1/q)`,
      `${draw(0.1, 3)}*q/(${draw(0.01, 1)} + q)`,
      `${draw(0.1, 1)}*tanh(${draw(5, 60)}*(q - ${draw(1.5, 2.5)}))`,
    ]);
  const real = () => `${draw(1.7, 2.3)} + ${draw(0.2, 0.7)}*${shape()} + ${draw(0, 0.5)}*${shape()}`;
  return { shape, ofPlace, factor, reaction, real };
}

const SECOND = { left: [["q"], ["q_x"], ["q_x - q"]], right: ["q"] };

function family(build) {
  return (draw, pick) => {
    const parts = partsOf(draw, pick);
    const { side, exact = parts.real(), ...rest } = build({ draw, pick, ...parts });
    return { equation: metBy(side, exact), exact, isBounded: draw(0, 1) < 0.25, ...rest };
  };
}

export const GRAMMAR = {
  diffusion: family(({ draw, pick, factor, reaction }) => {
    const stored = pick(["q_t", "q_t", `${factor(0.5, 2)}*q_t`, `diff(q + ${draw(0.1, 1)}*q^2, t)`]);
    const spread = pick([
      `diff(${factor(0.02, 2)}*q_x, x)`,
      `${factor(0.02, 2)}*q_xx`,
      `diff(${draw(0.05, 1)}*(1 + ${draw(0.1, 1)}*q_x^2)*q_x, x)`,
      `${draw(0.05, 1)}*q_xx + ${draw(0.01, 0.5)}*q_xxt`,
    ]);
    const carried = pick(["0", `${factor(-0.5, 0.5)}*q_x`, `diff(${draw(-0.2, 0.2)}*q^2, x)`]);
    const left = [
      ["q"],
      ["q"],
      ["q_x - q"],
      [`q_x - ${draw(0.05, 1)}*q^${pick([2, 4])}`],
      [`q_x - ${draw(0.1, 1)}*q_t`],
    ];
    return {
      side: `${stored} + ${carried} + ${reaction()} - (${spread})`,
      left: carried === "0" ? [...left, ["q_x"]] : left,
      right: pick([["q"], ["q_x + q"], ["q_x + 0.1*q^3"]]),
    };
  }),
  transport: family(({ factor, reaction }) => ({
    side: `q_t + ${factor(0.3, 1.5)}*q_x + ${reaction()}`,
    left: [["q"]],
  })),
  waves: family(({ draw, pick, ofPlace }) => {
    const force = pick(["0", `${draw(0.1, 3)}*q`, `${draw(0.1, 0.5)}*q^3`, `${draw(0.1, 0.5)}*sin(q)`]);
    const tension = `${draw(0.3, 2)}*${pick(["1", ofPlace()])}`;
    return {
      side: `q_tt + ${pick([0, draw(0.1, 2)])}*q_t + ${force} - diff(${tension}*q_x, x)`,
      hasRate: true,
      ...SECOND,
    };
  }),
  Schrodinger: family(({ draw, pick, shape, ofPlace }) => ({
    side: `i*q_t + ${pick([`${draw(0.2, 1)}*q_xx`, `diff(${draw(0.2, 1)}*${ofPlace()}*q_x, x)`])} + ${pick(["0", `${draw(-2, 2)}*${ofPlace()}*q`, `${draw(-1, 0.3)}*abs(q)^2*q`, `i*${draw(0.1, 1)}*q`])}`,
    exact: `(${draw(0.3, 0.7)} + ${draw(0.2, 0.5)}*${shape()})*exp(i*${draw(-2, 2)}*t) + ${draw(0, 0.5)}*i*${shape()}`,
    ...SECOND,
  })),
  "third order": family(({ draw, pick, factor }) => ({
    side: `q_t + ${draw(0.05, 1)}*q_xxx + ${factor(0, 0.5)}*q_x - ${pick([0, draw(0.01, 0.5)])}*q_xx`,
    left: [["q"]],
    right: ["q", "q_x"],
  })),
  "fourth order": family(({ draw, pick, factor, reaction }) => ({
    side: `q_t + diff(${factor(0.05, 1)}*q_xxx, x) - ${draw(-0.1, 1)}*q_xx + ${reaction()}`,
    left: [
      ["q", "q_x"],
      ["q", "q_xx"],
    ],
    right: pick([
      ["q", "q_x"],
      ["q_x", "q_xxx"],
    ]),
  })),
};
