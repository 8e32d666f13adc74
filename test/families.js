/** Families of exact solutions, with random parameters. Shared by the tolerance test and its long run in bench/. */

/** Mulberry32: a small seeded generator of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const SECOND_ORDER = [["q"], ["q"], ["q_x"], ["q_x - q"]];

/** Each takes a draw from a range. `left` lists the choices of conditions, and `right` those that make an interval. */
export const FAMILIES = {
  "Burgers front": (draw) => ({
    equation: "q_t = nu*q_xx - q*q_x",
    exact: "v - a*tanh(a*(x - v*t - s)/(2*nu))",
    parameters: { nu: draw(0.05, 0.5), a: draw(0.3, 1.2), v: draw(0.2, 1.5), s: draw(-1, 1) },
    left: [["q"]],
    right: ["q"],
  }),
  "NLS soliton": (draw) => ({
    equation: "i*q_t + q_xx/2 + abs(q)^2*q = 0",
    exact: "a*sech(a*(x - v*t - s))*exp(i*(v*x + (a^2 - v^2)*t/2))",
    parameters: { a: draw(0.5, 1.6), v: draw(-3, 3), s: draw(-1, 5) },
    left: SECOND_ORDER,
    right: ["q"],
  }),
  "dark soliton": (draw) => ({
    equation: "i*q_t + q_xx/2 - abs(q)^2*q = 0",
    exact: "(cos(p)*tanh(cos(p)*(x - sin(p)*t - s)) + i*sin(p))*exp(-i*t)",
    parameters: { p: draw(-1, 1), s: draw(-1, 4) },
    left: SECOND_ORDER,
  }),
  "Fisher front": (draw) => ({
    equation: "q_t = D*q_xx + r*q*(1 - q)",
    exact: "(1 + exp(sqrt(r/(6*D))*(x - s) - 5*r*t/6))^(-2)",
    parameters: { D: draw(0.1, 2), r: draw(0.3, 2), s: draw(-2, 2) },
    left: SECOND_ORDER,
    right: ["q_x"],
  }),
  "KdV soliton": (draw) => ({
    equation: "q_t + 6*q*q_x + q_xxx = 0",
    exact: "2*k^2*sech(k*(x - 4*k^2*t - s))^2",
    parameters: { k: draw(0.4, 1.1), s: draw(-3, 1) },
    left: [["q"]],
    right: ["q", "q_x"],
  }),
  "mKdV soliton coming in": (draw) => ({
    equation: "q_t = q_xxx + 6*q^2*q_x",
    exact: "k*sech(k*(x + k^2*t - s))",
    parameters: { k: draw(0.6, 1.5), s: draw(0, 6) },
    left: [
      ["q", "q_x"],
      ["q", "q_xx"],
    ],
  }),
  "heat switched on": (draw) => ({
    equation: "q_t = D*q_xx",
    exact: "b + a*erfc(x/(2*sqrt(D*t)))",
    initial: "b",
    parameters: { D: draw(0.05, 3), a: draw(0.5, 3), b: draw(-2, 2) },
    boundary: "q = a + b",
  }),
  "heat from a jump in the initial data": (draw) => ({
    equation: "q_t = D*q_xx",
    exact: "(erf((s - x)/(2*sqrt(D*t))) + erf((s + x)/(2*sqrt(D*t))))/2",
    initial: "step(s - x)",
    parameters: { D: draw(0.05, 2), s: draw(0.3, 4) },
    boundary: "q_x = 0",
  }),
  "a drifting, spreading pulse": (draw) => ({
    equation: "q_t = D*q_xx - v*q_x - k*q",
    exact: "exp(-k*t - (x - s - v*t)^2/(w + 4*D*t))/sqrt(1 + 4*D*t/w)",
    parameters: { D: draw(0.02, 1), v: draw(-1, 2), k: draw(0, 0.5), s: draw(-1, 4), w: draw(0.2, 2) },
    left: SECOND_ORDER,
  }),
  "Schrödinger packet": (draw) => ({
    equation: "q_t = i/2*q_xx",
    exact: "exp(-(x - s - v*t)^2/(2*(w + i*t)) + i*v*(x - v*t/2))/sqrt(1 + i*t/w)",
    parameters: { v: draw(-4, 4), s: draw(0, 5), w: draw(0.2, 2) },
    left: SECOND_ORDER,
    right: ["q_x"],
  }),
  "plane wave": (draw) => ({
    equation: "i*q_t + q_xx/2 - abs(q)^2*q = 0",
    exact: "a*exp(i*(k*x - (k^2/2 + a^2)*t))",
    parameters: { a: draw(0.2, 1), k: draw(-3, 3) },
    left: SECOND_ORDER,
  }),
  "advection with decay": (draw) => ({
    equation: "q_t = -c*q_x - q^2",
    exact: "1/(t + 2*cosh(k*(x - c*t - s)))",
    parameters: { c: draw(0.3, 3), k: draw(0.5, 3), s: draw(-3, 1) },
    left: [["q"]],
  }),
  "fourth-order wave": (draw) => ({
    equation: "q_t = -q_xxxx - v*q_x",
    exact: "exp(-k^4*t)*cos(k*(x - v*t) + p)",
    parameters: { k: draw(0.3, 1.5), v: draw(-1, 1), p: draw(0, 6) },
    left: [
      ["q", "q_x"],
      ["q", "q_xx"],
      ["q_x", "q_xxx"],
    ],
    right: ["q", "q_x"],
  }),
};

/** A condition whose data are its own left side, applied to the exact solution. */
function conditionOn(side, exact) {
  const derivative = (order) => (order === 0 ? `(${exact})` : `diff(${derivative(order - 1)}, x)`);
  return `${side} = ${side.replace(/q(?:_(x+))?/g, (_, xs = "") => derivative(xs.length))}`;
}

export function drawProblem(seed) {
  const random = seededRandom(seed);
  const draw = (low, high) => Number((low + (high - low) * random()).toPrecision(4));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const name = pick(Object.keys(FAMILIES));
  const { equation, exact, initial = exact, parameters, left, right, boundary } = FAMILIES[name](draw);
  const problem = { equation, initial, parameters, window: draw(1, 10), time: draw(0.3, 5) };
  problem.boundary = boundary ?? pick(left).map((side) => conditionOn(side, exact));
  if (right && random() < 0.2) problem.right = right.map((side) => conditionOn(side, exact));
  const times = pick([[1], [0.25, 1], [0, 0.1, 0.37, 0.5, 0.81, 1]]).map((part) => part * problem.time);
  return { name, problem, exact, options: { tolerance: 10 ** draw(-9, -3), times } };
}

/** The error that `tolerance` bounds, on and between the nodes. `valueOf(x, t)` is the exact solution. */
export function trueError(solution, { window, time }, valueOf) {
  const grid = (end, count) => Array.from({ length: count + 1 }, (_, j) => (end * j) / count);
  const sizes = grid(time, 200).flatMap((t) => grid(window, 100).map((x) => valueOf(x, Math.max(t, 1e-9)).abs()));
  const scale = sizes.reduce((a, b) => Math.max(a, b));
  const errors = solution.t
    .filter((t) => t > 0)
    .flatMap((t) => grid(window, 333).map((x) => solution.at(x, t).sub(valueOf(x, t)).abs()));
  return Math.max(...errors) / scale;
}
