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

/** The left side of a relation, applied to an exact solution for q. */
function applied(side, exact) {
  return side.replace(/\bq(?:_([xt]+))?\b/g, (_, letters = "") =>
    [...letters].reduce((inner, letter) => `diff(${inner}, ${letter})`, `(${exact})`),
  );
}

/** A relation that the exact solution meets: its data are its own left side. */
export const metBy = (side, exact) => `${side} = ${applied(side, exact)}`;

/** A family whose source is made to fit a travelling hump on a level. */
function manufactured(side, left, right) {
  const exact = "b + a*sech(k*(x - v*t - s))";
  return (draw) => ({
    equation: metBy(side, exact),
    exact,
    parameters: { a: draw(0.3, 1), b: draw(0.5, 1), k: draw(0.5, 3), v: draw(-1, 1.5), s: draw(0, 3), p: draw(0.1, 1) },
    left,
    right,
  });
}

/** A family whose boundary meets a relation, around a spreading pulse of heat. */
function bounded(side, rest = () => ({})) {
  const exact = "1 + exp(-(x - s)^2/(w + 4*t))/sqrt(1 + 4*t/w)";
  return (draw) => ({
    equation: "q_t = q_xx",
    exact,
    parameters: { s: draw(-1, 2), w: draw(0.3, 2), p: draw(0.2, 3) },
    left: [[side]],
    ...rest(exact),
  });
}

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
  "a diffusivity that varies in x and t": manufactured("q_t - diff(p*(2 + sin(x - t))*q_x, x)", SECOND_ORDER, ["q"]),
  "a diffusivity that depends on the field": manufactured("q_t - diff(p*q^2*q_x, x)", [["q"], ["q^2*q_x"]], ["q"]),
  "a capacity that depends on the field": manufactured("diff(q + q^3, t) - p*q_xx", SECOND_ORDER, ["q_x"]),
  "a thin film": manufactured("q_t + diff(p*q^3*q_xxx, x)", [["q", "q_x"]], ["q", "q_x"]),
  "dispersion that varies": manufactured("q_t + p*(2 + tanh(x - 2))*q_xxx", [["q"]]),
  "a stiff reaction": manufactured("q_t - q_xx + 10^(7*p)*q^3", SECOND_ORDER, ["q"]),
  "a root of the field": manufactured("q_t - q_xx + p*sqrt(q)", SECOND_ORDER),
  "two layers": (draw) => ({
    equation: "q_t = diff(if(x < s, 1, r^2)*q_x, x)",
    exact: "exp(-k^2*t)*if(x < s, cos(k*(x - s) + p), cos(p)*cos(k*(x - s)/r) - sin(p)*sin(k*(x - s)/r)/r)",
    parameters: { s: draw(0.2, 0.9), r: draw(0.3, 4), k: draw(0.3, 1.5), p: draw(0, 6) },
    left: SECOND_ORDER.slice(0, 1),
    right: ["q"],
  }),
  "a cylinder or a sphere": (draw) => ({
    equation: "q_t = D*diff(x^m*q_x, x)/x^m",
    exact: "exp(-x^2/(w + 4*D*t))/(1 + 4*D*t/w)^((m + 1)/2)",
    parameters: { D: draw(0.05, 2), w: draw(0.1, 2), m: Math.round(draw(0.51, 2.49)) },
    left: [[]],
    right: ["q"],
  }),
  "Black–Scholes": (draw) => ({
    equation: "q_t = s^2/2*x^2*q_xx + r*x*q_x - r*q",
    exact: "x^3*exp((3*s^2 + 2*r)*t) + exp(-r*t)",
    parameters: { s: draw(0.1, 0.5), r: draw(0, 0.1) },
    left: [[]],
    right: ["q"],
    isBounded: true,
  }),
  "cross-diffusion": (draw) => ({
    equation: ["q_t = q_xx + p*u_xx", "u_t = u_xx + p*q_xx"],
    exact: "exp(-(1 + p)*k^2*t)*sin(k*x) + exp(-(1 - p)*t)*cos(x)",
    others: { u: "sin(k*x) - cos(x)" },
    parameters: { p: draw(-0.8, 0.8), k: draw(0.3, 2) },
    boundary: ["q = exp(-(1 - p)*t)", "u = -exp(-(1 - p)*t)"],
  }),
  "a sine-Gordon kink": (draw) => ({
    equation: "q_tt = q_xx - sin(q)",
    exact: "4*atan(exp(-(x - v*t - s)/sqrt(1 - v^2)))",
    parameters: { v: draw(-0.8, 0.8), s: draw(-1, 3) },
    left: [["q"], ["q_x"], ["q_x - q_t"]],
    right: ["q"],
    hasRate: true,
  }),
  "a beam": (draw) => ({
    equation: "q_tt + q_xxxx = 0",
    exact: "cos(k*x - k^2*t + p) + exp(-k*x)*sin(k^2*t)",
    parameters: { k: draw(0.3, 1.5), p: draw(0, 6) },
    left: [
      ["q", "q_x"],
      ["q", "q_xx"],
    ],
    right: ["q", "q_xx"],
    hasRate: true,
    isBounded: true,
  }),
  "sound in a pipe": (draw) => ({
    equation: ["q_t + u_x = 0", "u_t + c^2*q_x = 0"],
    exact: "sech(x - c*t - s) + a*sech(x + c*t - 4)",
    others: { u: "c*(sech(x - s) - a*sech(x - 4))" },
    parameters: { c: draw(0.3, 2), s: draw(-2, 2), a: draw(-1, 1) },
    left: [["q"]],
    right: ["q"],
  }),
  "a BBM solitary wave": (draw) => ({
    equation: "q_t + q_x + q*q_x - q_xxt = 0",
    exact: "3*c*sech(sqrt(c/(1 + c))/2*(x - (1 + c)*t - s))^2",
    parameters: { c: draw(0.1, 1), s: draw(-3, 2) },
    left: [["q"]],
    right: ["q"],
  }),
  "a field with no time derivative": (draw) => ({
    equation: ["q_t = q_xx + p*u", "0 = u_xx - u + q"],
    exact: "exp((p/(1 + k^2) - k^2)*t)*cos(k*x)",
    others: {},
    parameters: { p: draw(-1, 1), k: draw(0.3, 1.5) },
    boundary: ["q_x = 0", "u_x = 0"],
  }),
  "an expansion wave": (draw) => ({
    equation: "q_t + diff(q^2/2, x) = 0",
    exact: "(sqrt(t^2 + 4*w*(x + s)) - t)/(2*w)",
    parameters: { w: draw(0.3, 3), s: draw(0.2, 2) },
    left: [["q"]],
  }),
  radiation: bounded("q_x - p*q^4"),
  "Michaelis–Menten uptake": bounded("q_x - p*q/(1 + q)"),
  "a transfer coefficient that varies": bounded("q_x - p*(1.5 + sin(3*t))*q"),
  "a condition on the rate": bounded("p*q_t - q_x"),
  "a condition on the acceleration": (draw) => ({
    ...FAMILIES["a sine-Gordon kink"](draw),
    left: [["q_tt + q - q_x"]],
  }),
  "a stirred tank": bounded("q", (exact) => {
    const atWall = exact.replace("(x - s)", "s");
    return {
      odes: `p*v_t - q_x(0, t) = p*diff(${atWall}, t) - 2*s/(w + 4*t)*(${atWall} - 1)`,
      others: { v: atWall },
      boundary: "q = v",
    };
  }),
  "NLS with a nonlinear condition": (draw) => ({
    ...FAMILIES["NLS soliton"](draw),
    left: [["q_x - abs(q)^2*q"]],
  }),
  "a shifted window and time": (draw) => ({
    ...FAMILIES["a drifting, spreading pulse"](draw),
    origin: [draw(-2, 2), draw(0.1, 2)],
  }),
};

/** The problem of a seed, from the family named or else from a random one. */
export function drawProblem(seed, family, families = FAMILIES) {
  const random = seededRandom(seed);
  const draw = (low, high) => Number((low + (high - low) * random()).toPrecision(4));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const name = family ?? pick(Object.keys(families));
  const drawn = families[name](draw, pick);
  const { equation, exact, initial = exact, parameters, left, right, boundary, odes, others, origin } = drawn;
  const [window, time] = [draw(1, 10), draw(0.3, 5)];
  const [a, start] = origin ?? [0, 0];
  const problem = { equation, initial, parameters, window, time, ...(odes && { odes }) };
  if (origin) Object.assign(problem, { window: [a, a + window], time: [start, start + time] });
  if (others || drawn.hasRate)
    problem.initial = { q: initial, ...others, ...(drawn.hasRate && { q_t: applied("q_t", exact) }) };
  problem.boundary = boundary ?? pick(left).map((side) => metBy(side, exact));
  if (right && (drawn.isBounded || random() < 0.2)) problem.right = right.map((side) => metBy(side, exact));
  const times = pick([[1], [0.25, 1], [0, 0.1, 0.37, 0.5, 0.81, 1]]).map((part) => start + part * time);
  return { name, problem, exact, options: { tolerance: 10 ** draw(-9, -3), times } };
}

/** The error that `tolerance` bounds, on and between the nodes. `valueOf(x, t)` is the exact solution. */
export function trueError(solution, { window, time }, valueOf) {
  const grid = (span, count) => {
    const [from, to] = Array.isArray(span) ? span : [0, span];
    return Array.from({ length: count + 1 }, (_, j) => from + ((to - from) * j) / count);
  };
  const sizes = grid(time, 200).flatMap((t) => grid(window, 100).map((x) => valueOf(x, Math.max(t, 1e-9)).abs()));
  const scale = sizes.reduce((a, b) => Math.max(a, b));
  const errors = solution.t
    .filter((t) => t > 0)
    .flatMap((t) => grid(window, 333).map((x) => solution.at(x, t, "q").sub(valueOf(x, t)).abs()));
  return Math.max(...errors) / scale;
}
