// Redraws the numerical figures of Cisneros and Deconinck, and prints the observed orders.
import { convergence, solve, type Convergence, type Options, type Solution } from "halfline";
import { linePanel, type Line } from "../../dist/plot/lines.js";
import { orderPanel } from "../../dist/plot/studies.js";
import { figure, type Panel } from "../../dist/plot/svg.js";
import { textTable } from "../../dist/support/wording.js";
import { save } from "../save.js";
import { EXAMPLES, type Example } from "./examples.js";
import { drawRegions } from "./regions.js";
import { drawSmallTime } from "./small-time.js";

const SPACINGS = [0.04, 0.02, 0.01, 0.005, 0.0025];
const PARTS: Record<string, (values: ReturnType<Solution["profile"]>) => Float64Array> = {
  "Re q": ({ re }) => re,
  "Im q": ({ im }) => im,
  "|q|²": ({ re, im }) => re.map((value, n) => value ** 2 + im[n] ** 2),
};

const fullOptions = (stencil: Example["stencil"]): Options => ({ method: "sd-utm", closure: "paper", stencil });

function profilePanels({ problem, stencil }: Example): Panel[] {
  const times = [0, 0.25, 0.5, 0.75, 1].map((part) => part * problem.time);
  const solution = solve(problem, { ...fullOptions(stencil), h: 0.01, times });
  return Object.entries(solution.isComplex ? PARTS : { q: PARTS["Re q"] }).map(([label, of]) => {
    const lines = times.map((t) => ({
      label: `t = ${Number(t.toPrecision(4))}`,
      x: solution.x,
      y: of(solution.profile(t)),
    }));
    return linePanel("SD-UTM, h = 0.01", { label: "x" }, { label }, lines);
  });
}

function errorsOf({ problem, stencil }: Example): Convergence["methods"][number]["runs"] {
  const limit = solve(problem, { method: "utm", times: [problem.time] });
  return convergence(problem, {
    refine: "h",
    values: SPACINGS,
    exact: (x, t) => limit.at(x, t),
    options: fullOptions(stencil),
  }).methods[0].runs;
}

/** The lattice solution beside the continuous one, at several times. */
function drawSlices(name: string, h: number, times: number[]): void {
  const { problem, stencil } = EXAMPLES[name];
  const solutions = [{ method: "utm" } as const, fullOptions(stencil)].map((options) =>
    solve({ ...problem, time: Math.max(...times) }, { ...options, h, times }),
  );
  const linesAt = (t: number): Line[] =>
    solutions.map((solution, j) => ({
      label: ["exact", "SD-UTM"][j],
      x: solution.x,
      y: solution.profile(t).re,
      isDashed: j === 0,
    }));
  save(
    `paper/${name}-slices.svg`,
    figure(
      `${name}, h = ${h}`,
      times.map((t) => linePanel(`t = ${t}`, { label: "x" }, { label: "q" }, linesAt(t))),
    ),
  );
}

const rows = Object.entries(EXAMPLES).map(([name, example]) => {
  const runs = errorsOf(example);
  const errors = orderPanel(`Error at t = ${example.problem.time}`, "h", [
    { label: example.stencil, x: SPACINGS, y: runs.map(({ error = NaN }) => error) },
  ]);
  save(`paper/${name}.svg`, figure(name, [...profilePanels(example), errors]));
  return [
    name,
    example.stencil,
    runs[2].error?.toExponential(1) ?? "",
    runs.at(-1)?.order?.toFixed(2) ?? "",
    String(example.order),
  ];
});
drawSlices("backward-advection", 0.004, [0.1, 0.25, 0.5, 1]);
drawSlices("heat-neumann", 0.01, [0.001, 0.01, 0.1, 0.5]);
drawRegions();
drawSmallTime();
console.log(textTable([["example", "stencil", "error at h = 0.01", "observed order", "stated order"], ...rows]));
