// Thin fronts, rough starts and long logs, beside the release that has only the even mesh.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { solve, type Solution } from "halfline";
import { seededRandom } from "../test/families.js";
import { fastestOf, milliseconds, show, times } from "./measure.js";
import { burgersWith, NAMES, ONE_FRONT, placesIn, PROBLEMS, TWO_FRONTS, type Plain } from "./problems.js";

const RELEASE = "34a85a5";
const TOLERANCE = 1e-6;

async function releasedSolve(): Promise<typeof solve> {
  const folder = resolve("out", `release-${RELEASE}`);
  if (!existsSync(join(folder, "dist/index.js"))) {
    mkdirSync(folder, { recursive: true });
    execFileSync("tar", ["-xC", folder], { input: execFileSync("git", ["archive", RELEASE], { maxBuffer: 2 ** 26 }) });
    if (!existsSync(join(folder, "node_modules"))) symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.js"], { cwd: folder });
  }
  return (await import(pathToFileURL(join(folder, "dist/index.js")).href)).solve;
}

/** The ground under made-up daily temperatures: the seasons, and weather that lasts a few days. */
function ground(days: number): Plain {
  const random = seededRandom(1);
  let weather = 0;
  const surface = Array.from({ length: days + 1 }, (_, day): [number, number] => {
    if (day > 0) weather = 0.7 * weather + 6 * (random() - 0.5);
    return [day, Math.round(10 * (10 * Math.sin((2 * Math.PI * day) / 365) + weather)) / 10];
  });
  return {
    equation: "T_t = 0.05*T_xx",
    initial: 0,
    boundary: "T = surface(t)",
    functions: { surface },
    window: 5,
    time: days,
  };
}

const CASES: Record<string, Plain> = {
  ...Object.fromEntries(NAMES.map((name) => [name, PROBLEMS[name].problem])),
  "one front, ν = 1e-3": burgersWith(ONE_FRONT, 1e-3),
  "two fronts, ν = 1e-3": burgersWith(TWO_FRONTS, 1e-3),
  "NLS driven from rest": {
    equation: "i*q_t + q_xx/2 + abs(q)^2*q = 0",
    initial: 0,
    boundary: "q = sin(t)",
    window: 10,
    time: 5,
  },
  "ten years of daily temperatures": ground(3650),
};

/** Two results that each meet the tolerance differ by no more than twice that. */
function checkAgreement(name: string, { window, time }: Plain, [before, now]: Solution[]): void {
  const places = placesIn(window);
  const peak = Math.max(...now.t.flatMap((t) => places.filter((_, j) => j % 20 === 0).map((x) => now.at(x, t).abs())));
  const difference = Math.max(...places.map((x) => now.at(x, time).sub(before.at(x, time)).abs())) / peak;
  if (difference > 2 * TOLERANCE || now.warnings.length > 0)
    throw new Error(`${name}: the builds differ by ${difference}. ${now.warnings.join(" ")}`);
}

export async function released(): Promise<void> {
  const solvers = [await releasedSolve(), solve];
  const options = { tolerance: TOLERANCE };
  const rows = Object.entries(CASES).map(([name, problem]) => {
    const [before, now] = fastestOf(solvers.map((each) => () => each(problem, options)));
    checkAgreement(name, problem, [before.result, now.result]);
    return [name, milliseconds(before.seconds), milliseconds(now.seconds), times(before.seconds / now.seconds)];
  });
  const [thin, thinner] = fastestOf([1e-3, 1e-4].map((nu) => () => solve(burgersWith(ONE_FRONT, nu), options)));
  show("Milliseconds with only the tolerance given", [
    ["", RELEASE, "now", "ratio"],
    ...rows,
    [
      "one front, ν = 1e-4",
      "-",
      milliseconds(thinner.seconds),
      `${times(thinner.seconds / thin.seconds)} that at 1e-3`,
    ],
  ]);
}

/** Time and memory against the length of a table, up to the limit. */
export function tables(): void {
  const rows = [1e4, 1e5, 1e6].map((count) => {
    const { stats, warnings } = solve(ground(count - 1));
    if (warnings.length > 0) throw new Error(warnings.join(" "));
    const megabytes = process.resourceUsage().maxRSS / 1024;
    return [count, stats.seconds.toFixed(1), (stats.steps / count).toFixed(2), stats.runs, megabytes.toFixed(0)];
  });
  show("A table at the boundary", [["rows", "seconds", "steps a row", "runs", "peak MiB of the process"], ...rows]);
}
