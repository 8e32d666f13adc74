import { HalflineError, solve, type Options, type Solution } from "halfline";
import { linePanel } from "../dist/plot/lines.js";
import { figure } from "../dist/plot/svg.js";
import { save } from "../examples/save.js";
import { secondsOf } from "./measure.js";
import { externalPeers, latticeFor, odexAt } from "./peers.js";
import { errorAtEnd, NAMES, PROBLEMS, tuningOf } from "./problems.js";

const TARGETS = [1e-3, 3e-5, 1e-6, 3e-8, 1e-9];

type Point = Record<"error" | "seconds", number>;

async function measured(name: string, options: Options): Promise<Point> {
  const run = (): Solution => solve(PROBLEMS[name].problem, options);
  return { error: errorAtEnd(name, run()), seconds: await secondsOf(run, 0.2) };
}

/** The tuned options, on the scaled lattice, with the longest step that reaches the error. */
async function tunedFor(name: string, target: number): Promise<Point | undefined> {
  const { problem } = PROBLEMS[name];
  const lattice = latticeFor(name, target);
  for (
    let steps = Math.ceil(problem.time / tuningOf(name).dt / 4), refined = 1;
    steps < 5000;
    steps = Math.ceil(1.15 * steps)
  ) {
    if (steps > (problem.time / tuningOf(name).dt) * Math.max(1, (1e-6 / target) ** (1 / 6))) refined *= 1.03;
    const options = { ...tuningOf(name), ...lattice, h: lattice.h / refined, dt: problem.time / steps };
    try {
      if (errorAtEnd(name, solve(problem, options)) <= target) return await measured(name, options);
    } catch (error) {
      if (!(error instanceof HalflineError)) throw error;
    }
  }
  return undefined;
}

/** Draws time against error for every solver. */
export async function precision(): Promise<void> {
  const curves: Record<string, Record<string, Point[]>> = Object.fromEntries(NAMES.map((name) => [name, {}]));
  for (const target of TARGETS) {
    const peers = Object.entries({ ...externalPeers("smooth", { target }), odex: await odexAt(target) });
    for (const name of NAMES) {
      const ours = {
        tuned: await tunedFor(name, target),
        "tolerance only": await measured(name, { tolerance: target, times: [PROBLEMS[name].problem.time] }),
      };
      for (const [label, point] of [
        ...Object.entries(ours),
        ...peers.map(([peer, results]) => [peer, results[name]] as const),
      ]) {
        if (point) (curves[name][label] ??= []).push(point);
      }
    }
  }
  const panels = NAMES.map((name) => {
    const lines = Object.entries(curves[name]).map(([label, points]) => ({
      label,
      x: points.map(({ error }) => error),
      y: points.map(({ seconds }) => 1000 * seconds),
      hasMarkers: true,
    }));
    return linePanel(name, { label: "maximum error", isLog: true }, { label: "milliseconds", isLog: true }, lines);
  });
  save("work-precision.svg", figure("Work against precision", panels));
}
