import type { Comparison } from "../studies/compare.js";
import type { Convergence } from "../studies/convergence.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { linePanel, type Line } from "./lines.js";
import { render, type PlotOptions } from "./render.js";
import type { Panel } from "./svg.js";
import { viewsOf } from "./views.js";

/** Errors against a step on logarithmic axes, with a dashed slope beside each at the nearest whole order. */
export function orderPanel(
  title: string,
  step: string,
  series: readonly { label: string; x: readonly number[]; y: readonly number[] }[],
): Panel {
  const slopes = new Map<number, Line>();
  for (const { x, y } of series.filter(({ x }) => x.length > 1)) {
    const orders = x
      .slice(1)
      .map((value, j) => Math.log(y[j + 1] / y[j]) / Math.log(value / x[j]))
      .sort((a, b) => a - b);
    const order = Math.round(orders[orders.length >> 1]);
    const ends = [x[0], x[x.length - 1]];
    const lift = Math.min(...x.map((value, j) => y[j] / value ** order)) / 2.5;
    if (order > 0 && !slopes.has(order))
      slopes.set(order, {
        label: `slope ${order}`,
        x: ends,
        y: ends.map((value) => lift * value ** order),
        isDashed: true,
      });
  }
  const greys = ["#222", "#777", "#aaa"];
  const lines = [
    ...series.map((line) => ({ ...line, hasMarkers: true })),
    ...[...slopes.values()].map((line, j) => ({ ...line, colour: greys[j % greys.length] })),
  ];
  return linePanel(title, { label: step, isLog: true }, { label: "error in the maximum norm", isLog: true }, lines);
}

const COSTS = ["seconds", "evaluations", "solves", "steps"] as const;

/** Draws the errors against what was refined, and against a `cost`: by default the seconds and the evaluations. */
export function plotConvergence(
  { refine, methods }: Convergence,
  { cost, ...options }: PlotOptions & { cost?: (typeof COSTS)[number] } = {},
): string {
  const seriesOver = (key: "value" | (typeof COSTS)[number]): Parameters<typeof orderPanel>[2] =>
    methods.map(({ label, runs }) => {
      const measured = runs.filter((run) => run.error && run[key]);
      return { label, x: measured.map((run) => run[key] as number), y: measured.map(({ error }) => error as number) };
    });
  const asked = cost === undefined ? undefined : [new Checks("invalid-argument").choice("cost", cost, COSTS)];
  const costs = (asked ?? (["seconds", "evaluations"] as const)).filter((key) =>
    seriesOver(key).some(({ x }) => x.length > 0),
  );
  const panels = costs.map((key) =>
    linePanel(
      `Error against ${key}`,
      { label: key, isLog: true },
      { label: "error in the maximum norm", isLog: true },
      seriesOver(key).map((line) => ({ ...line, hasMarkers: true })),
    ),
  );
  return render(
    `Convergence in ${refine}`,
    asked ? panels : [orderPanel("", refine, seriesOver("value")), ...panels],
    options,
    [],
  );
}

/** The solutions at the last stored time, and their errors along x. */
export function plotComparison({ solutions }: Comparison, options: PlotOptions = {}): string {
  const { splitStep, smallTime, semiDiscrete, continuous } = solutions;
  const { x, coordinates, fields } = semiDiscrete;
  const t = semiDiscrete.t[semiDiscrete.t.length - 1];
  const [view] = viewsOf(semiDiscrete, fields[0]);
  const named = Object.entries({
    continuous,
    "full SD-UTM": semiDiscrete,
    "split-step": splitStep,
    ...(smallTime && { "small-time": smallTime }),
  });
  const profiles = named.map(([label, solution], j): Line => ({
    label,
    x: solution.x,
    y: view.of(solution.profile(t)),
    isDashed: j > 1,
  }));
  const errors = named.slice(1).map(([label, solution], j): Line => {
    const reference = j === 0 ? continuous : semiDiscrete;
    return {
      label: j === 0 ? "in space" : label,
      x,
      y: x.map((place) => Math.max(1e-16, solution.at(place, t).sub(reference.at(place, t)).abs())),
    };
  });
  const across = { label: coordinates.space };
  const panels = [
    linePanel("Solutions", across, { label: view.label }, profiles),
    linePanel("Error in space, and errors in time", across, { label: "error", isLog: true }, errors),
  ];
  return render(`Comparison at ${coordinates.time} = ${brief(t)}`, panels, options, []);
}
