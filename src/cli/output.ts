import { once } from "node:events";
import { accessSync, constants, existsSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import cliProgress from "cli-progress";
import { fileError, writeAtomically } from "../files/disk.js";
import { endingOf } from "../files/results.js";
import type { PlotOptions } from "../plot/render.js";
import type { Problem } from "../problem/problem.js";
import { readingsOf } from "../problem/reading.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";

export const PLOT_ENDINGS = [".svg", ".html"] as const;
/** Work shorter than this shows no progress bar. */
const QUIET_MILLISECONDS = 400;

/** Data go to standard output. */
export async function print(chunks: Iterable<string>): Promise<void> {
  for (const chunk of chunks) if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
}

export async function printJson(value: unknown): Promise<void> {
  await print([`${JSON.stringify(value, undefined, 2)}\n`]);
}

/** Messages go to standard error, without any control characters from the user's files. */
export function tell(message: string): void {
  process.stderr.write(`${message.replace(/[^\P{Cc}\n]/gu, " ")}\n`);
}

/** Shows how the equations of a solved problem were read. */
export function tellReading(solution: Solution): void {
  const { scope, given } = LatticeSolution.dataOf(solution);
  for (const { text } of readingsOf(given.problem as Problem, scope)) tell(`Read as: ${text}`);
}

/** Refuses an output path before the work is done, not after. */
export function checkOutput(path: unknown, endings: readonly string[], input: string | undefined): void {
  if (typeof path !== "string") return;
  endingOf(path, endings);
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError("write", path, error);
  }
  if (input !== undefined && existsSync(path) && realpathSync(path) === realpathSync(input)) {
    throw new HalflineError(
      "invalid-argument",
      `${path} is the problem file, and would be overwritten. Choose another name.`,
    );
  }
}

/** The plotting libraries load only when a plot is asked for. */
export async function writePlot(
  path: unknown,
  draw: (plots: typeof import("../plot/index.js"), options: PlotOptions) => string,
): Promise<void> {
  if (typeof path !== "string") return;
  writeAtomically(path, [
    draw(await import("../plot/index.js"), { format: endingOf(path, PLOT_ENDINGS) === ".svg" ? "svg" : "html" }),
  ]);
}

/** Runs work with a progress bar, which appears only on a terminal and only if the work takes a while. */
export async function withProgress<Result>(
  work: (report: (fraction: number, note: string) => void) => Result | Promise<Result>,
): Promise<Result> {
  const started = Date.now();
  let bar: cliProgress.SingleBar | undefined;
  let drawn = 0;
  try {
    return await work((fraction, note) => {
      const now = Date.now();
      if (!process.stderr.isTTY || now - started < QUIET_MILLISECONDS || now - drawn < 100) return;
      drawn = now;
      if (!bar) {
        bar = new cliProgress.SingleBar(
          { format: "{bar} {percentage}% {note}", clearOnComplete: true, linewrap: true, gracefulExit: false },
          cliProgress.Presets.shades_classic,
        );
        bar.start(1000, 0, { note });
      }
      bar.update(Math.floor(1000 * fraction), { note });
    });
  } finally {
    bar?.stop();
  }
}
