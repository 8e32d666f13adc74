import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sweep } from "halfline/node";
import { show, times } from "./measure.js";

const problem = { equation: "q_t = nu*q_xx - q*q_x", initial: 0, boundary: "q = sin(pi*t)^2", window: 2, time: 3 };
const vary = { nu: Array.from({ length: 48 }, (_, j) => 0.003 + 0.00002 * j) };

async function secondsWith(jobs: number): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "halfline-"));
  const started = performance.now();
  await sweep(problem, { vary, folder, jobs, options: { times: [3] } });
  const seconds = (performance.now() - started) / 1000;
  rmSync(folder, { recursive: true });
  return seconds;
}

export async function threads(): Promise<void> {
  const [one, two] = [await secondsWith(1), await secondsWith(2)];
  show("A sweep of 48 Burgers problems, in seconds", [
    ["one thread", "two threads", "ratio"],
    [one.toFixed(1), two.toFixed(1), times(one / two)],
  ]);
}
