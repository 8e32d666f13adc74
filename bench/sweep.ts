import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { show, times } from "./measure.js";

const problem = { equation: "q_t = nu*q_xx - q*q_x", initial: 0, boundary: "q = sin(pi*t)^2", window: 2, time: 3 };
const vary = { nu: Array.from({ length: 400 }, (_, j) => 0.003 + 0.0000025 * j) };
const ROUNDS = 3;

/** The seconds that so many new processes take over the sweep, each with its shard and so many threads. */
async function secondsWith(processes: number, jobs: number): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "halfline-"));
  const started = performance.now();
  await Promise.all(
    Array.from({ length: processes }, (_, j) => {
      const request = { vary, folder: join(folder, `${j}`), jobs, shard: [j + 1, processes], options: { times: [3] } };
      const program = `import("halfline/node").then(({ sweep }) => sweep(${JSON.stringify(problem)}, ${JSON.stringify(request)}));`;
      return promisify(execFile)(process.execPath, ["-e", program]);
    }),
  );
  const seconds = (performance.now() - started) / 1000;
  rmSync(folder, { recursive: true });
  return seconds;
}

export async function threads(): Promise<void> {
  const ways = [
    { name: "one thread", processes: 1, jobs: 1, seconds: Infinity },
    { name: "two threads", processes: 1, jobs: 2, seconds: Infinity },
    { name: "two processes", processes: 2, jobs: 1, seconds: Infinity },
  ];
  for (let round = 0; round < ROUNDS; round++)
    for (const way of ways) way.seconds = Math.min(way.seconds, await secondsWith(way.processes, way.jobs));
  show(`A sweep of ${vary.nu.length} Burgers problems`, [
    ["", "seconds", "speed"],
    ...ways.map(({ name, seconds }) => [name, seconds.toFixed(1), times(ways[0].seconds / seconds)]),
  ]);
}
