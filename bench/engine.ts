import { spawnSync } from "node:child_process";
import { solve, type Options, type Problem } from "halfline";
import { f64x2, forOffsets, FunctionBuilder, i32 } from "../dist/kernels/assembler.js";
import { modelOf, splitFor } from "../dist/problem/model.js";
import { settingsOf } from "../dist/solver/options.js";
import { runOnEvenMesh } from "../dist/solver/evenRun.js";
import { roughTimeline } from "../dist/survey/timeline.js";
import { fastestOf, milliseconds, secondsOf, show, times } from "./measure.js";
import { NAMES, PROBLEMS, tuningOf } from "./problems.js";

type Method = "strang" | "adams";
type Sized = Options & Required<Pick<Options, "h" | "length" | "times">>;

const METHODS: Method[] = ["strang", "adams"];

/** The tuned mesh and step, on a longer lattice and for a given number of steps. */
function sized(name: string, nodes: number, steps: number, method: Method): [Problem, Sized] {
  const { h, dt, stencil, order } = tuningOf(name);
  const time = (steps * dt) / 2;
  const problem = { ...PROBLEMS[name].problem, time };
  return [
    problem,
    {
      h,
      dt: dt / 2,
      stencil,
      length: (nodes - 1) * h,
      times: [time],
      ...(method === "adams" ? { order } : { method }),
    },
  ];
}

/** The heap of the kernels, and what the run holds outside it. */
function bytesOf(problem: Problem, options: Sized): number {
  const model = modelOf(problem);
  const settings = settingsOf(options, model);
  const run = runOnEvenMesh(
    splitFor("An even mesh", model),
    settings,
    { h: options.h, stepTolerance: 0, buffer: 0 },
    { length: options.length, rough: [], timeline: roughTimeline(model) },
    { times: settings.times, scales: [1], maxWork: Infinity },
  );
  const [positions, initialData] = [8, 16];
  return run.bytes + run.nodes * (positions + initialData);
}

export async function kernels(): Promise<void> {
  const rows = [];
  for (const name of ["burgers", "nls"]) {
    for (const method of METHODS) {
      const [problem, options] = sized(name, 1000, 200, method);
      const [simd, scalar] = [
        await secondsOf(() => solve(problem, options)),
        await secondsOf(() => solve(problem, { ...options, kernel: "scalar" })),
      ];
      rows.push([name, method, milliseconds(simd), milliseconds(scalar), times(scalar / simd)]);
    }
  }
  show("1000 nodes and 200 steps, in milliseconds", [["problem", "method", "simd", "scalar", "ratio"], ...rows]);
}

/** Nodes and steps. */
const SHORT = [
  [1e3, 100],
  [1e3, 10_000],
  [1e4, 100],
];
const LONG = [
  [1e5, 100],
  [1e6, 100],
];

export function scaling(): void {
  const rows = [];
  for (const [name, method] of METHODS.flatMap((each) => ["burgers", "nls"].map((of) => [of, each] as const))) {
    // Every sample has as many nodes × steps as those of its kind, so that noise meets them alike.
    const costsOf = (sizes: number[][], total: number): number[] => {
      const calls = sizes.map(([nodes, steps]) => () => {
        for (let done = 0; done < total; done += nodes * steps) solve(...sized(name, nodes, steps, method));
      });
      return fastestOf(calls, 5, Infinity).map(({ seconds }) => (1e9 * seconds) / total);
    };
    const [short, long] = [costsOf(SHORT, 1e7), costsOf(LONG, 1e8)];
    const cells = [...[...short, ...long].map((cost) => cost.toFixed(0)), times((10 * long[1]) / long[0])];
    const memory = [
      [1e3, 10],
      [1e3, 10_000],
      [1e6, 10],
    ].map(([nodes, steps]) => (bytesOf(...sized(name, nodes, steps, method)) / nodes).toFixed(0));
    rows.push([`${name}, ${method}`, ...cells, memory.join(" / ")]);
  }
  const header = [
    "nodes × steps",
    ...[...SHORT, ...LONG].map((size) => size.join("×")),
    "ten times the nodes",
    "bytes a node at 1e3×10 / 1e3×1e4 / 1e6×10",
  ];
  show("Nanoseconds for a node and step", [header, ...rows]);
}

/** The rate of independent two-lane multiplications and additions, which is all the arithmetic that the kernels have. */
async function peakOperationsPerSecond(): Promise<number> {
  const fn = new FunctionBuilder(1);
  const one = fn.define(f64x2.load(i32.constant(0)));
  const values = Array.from({ length: 12 }, (_, j) => fn.define(f64x2.load(i32.constant(0), 2 * j)));
  const round = values.map((value, j) => value.set((j < 7 ? f64x2.mul : f64x2.add)(value, one)));
  fn.add(
    forOffsets(fn.variable("i32"), fn.parameters[0], 1, [...round, ...round, ...round, ...round]),
    ...values.map((value, j) => f64x2.store(i32.constant(0), value, 2 * j)),
  );
  const { run } = new WebAssembly.Instance(fn.compile(), {
    env: { host: () => 0, memory: new WebAssembly.Memory({ initial: 1 }) },
  }).exports as { run: (count: number) => void };
  return (1e5 * 4 * 12 * 2) / (await secondsOf(() => run(8e5)));
}

/** Floating-point operations for a node in one step of adams, with k past values and a stencil of reach r. */
function operationsOf(name: string): number {
  const { order, stencil } = tuningOf(name);
  const [k, half, parts] = [order - 1, Number(stencil.at(-1)) / 2, name === "nls" ? 2 : 1];
  const reach = half + (name === "kdv" ? 1 : 0);
  const [solve, gather, ofF] = [2 * (16 * reach + 6), 4, 4 + (["burgers", "kdv"].includes(name) ? 4 * half : 0)];
  return parts * (2 * (solve + gather + ofF) + 8 * (k + 2) + 2 * (k + 1) + 3);
}

export async function arithmetic(): Promise<void> {
  const peak = await peakOperationsPerSecond();
  const rows = [];
  for (const name of NAMES) {
    const { problem } = PROBLEMS[name];
    const { nodes, steps } = solve(problem, tuningOf(name)).stats;
    const [long, options] = sized(name, 4000, 500, "adams");
    const costs = [
      (await secondsOf(() => solve(problem, tuningOf(name)))) / (nodes * steps),
      (await secondsOf(() => solve(long, options))) / 2e6,
      operationsOf(name) / peak,
    ];
    rows.push([name, `${nodes} × ${steps}`, operationsOf(name), ...costs.map((seconds) => (1e9 * seconds).toFixed(0))]);
  }
  show(`Nanoseconds for a node and step, on a core that peaks at ${(peak / 1e9).toFixed(1)} GFLOP/s in WebAssembly`, [
    ["", "tuned size", "operations", "tuned", "4000 nodes", "at peak"],
    ...rows,
  ]);
}

/** What a function in F adds to a step. Each F is about q·(1 − q), so that all have much the same solution. */
export function functions(): void {
  const reactions = [
    "q*(1 - q)",
    "q*(exp(1 - q) - 1)",
    "q*sin(1 - q)",
    "q*log(2 - q)",
    "q*tanh(1 - q)",
    "q*(1 - abs(q)^1.3)",
  ];
  const [nodes, steps] = [4000, 200];
  const rows = METHODS.map((method) => {
    const [problem, options] = sized("fisher", nodes, steps, method);
    const calls = reactions.map((each) => () => solve({ ...problem, equation: `q_t = q_xx + ${each}` }, options));
    const [plain, ...others] = fastestOf(calls).map(({ seconds }) => seconds);
    return [method, ((1e9 * plain) / (nodes * steps)).toFixed(0), ...others.map((seconds) => times(seconds / plain))];
  });
  show("A step of q_t = q_xx + F: nanoseconds a node for the first F, and the others against it", [
    ["", ...reactions],
    ...rows,
  ]);
}

export function startUp(): void {
  const program = `import { solve } from "halfline"; solve(${JSON.stringify(PROBLEMS.burgers.problem)});`;
  const timeOf = (...args: string[]): number => {
    const started = performance.now();
    if (spawnSync(process.execPath, args).status !== 0) throw new Error("The new process failed.");
    return (performance.now() - started) / 1000;
  };
  const pairs = Array.from({ length: 11 }, () => [timeOf("-e", "0"), timeOf("--input-type=module", "-e", program)]);
  const [bare, whole] = [0, 1].map((side) => pairs.map((pair) => pair[side]).sort((a, b) => a - b)[5]);
  show("A new process, median of 11, in milliseconds", [
    ["node -e 0", "import and solve Burgers", "ratio"],
    [milliseconds(bare), milliseconds(whole), times(whole / bare)],
  ]);
}
