import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "./helpers.js";

const environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env: environment, encoding: "utf8", stdio: "pipe" });

const PROGRAM = `import { solve, type Problem } from "halfline";
import { plotSolution } from "halfline/plot";
import { writeResult } from "halfline/node";
declare const console: { log(text: string): void };
const problem: Problem = { equation: "q_t = q_xx", initial: "sin(x)", boundary: "q = 0", window: 2, time: 1 };
const solution = solve(problem);
writeResult("result.csv", solution);
// @ts-expect-error The types know the methods.
export const wrong = () => solve(problem, { method: "strng" });
console.log(JSON.stringify([solution.at(1, 1).re, plotSolution(solution).slice(0, 4)]));
`;

/** The working tree as a repository of its own, so that building it cannot disturb the other tests. */
function copyOfProject(folder) {
  const files = run(".", "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    .split("\0")
    .filter((name) => name && existsSync(name));
  for (const name of files) cpSync(name, join(folder, name));
  run(folder, "git", "init", "-q");
  run(folder, "git", "add", ".");
  run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Copy");
  return folder;
}

function packed(project) {
  symlinkSync(resolve("node_modules"), join(project, "node_modules"));
  run(project, "npm", "pack");
  return join(
    project,
    readdirSync(project).find((name) => name.endsWith(".tgz")),
  );
}

test.each([
  ["npm pack", packed],
  ["a git URL", (project) => `git+${pathToFileURL(project)}`],
])("installed from %s, the import, the types and the command work", (_, sourceOf) => {
  const folder = scratchFolder();
  const user = join(folder, "user");
  mkdirSync(user);
  writeFileSync(join(user, "package.json"), '{"type": "module"}');
  writeFileSync(join(user, "main.ts"), PROGRAM);
  run(
    user,
    "npm",
    "install",
    "--no-audit",
    "--no-fund",
    "--prefer-offline",
    sourceOf(copyOfProject(join(folder, "project"))),
  );
  run(
    user,
    process.execPath,
    resolve("node_modules/typescript/bin/tsc"),
    "main.ts",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--lib",
    "es2022",
  );
  expect(JSON.parse(run(user, process.execPath, "main.js"))).toEqual([
    expect.closeTo(Math.exp(-1) * Math.sin(1), 6),
    "<svg",
  ]);
  expect(readFileSync(join(user, "node_modules/halfline/dist/LICENSES.txt"), "utf8")).toMatch(/^ml-matrix$[^]*^yaml$/m);
  const command = join(user, "node_modules/.bin/halfline");
  writeFileSync(join(user, "p.yaml"), run(user, command, "example", "fisher"));
  expect(run(user, command, "solve", "p.yaml", "--times", "1")).toMatch(/^t,x,q\n1,0,0\.58/);
  run(user, command, "sweep", "p.yaml", "--vary", "r=1,2", "--times", "1", "--out", "points");
  expect(readFileSync(join(user, "points/summary.csv"), "utf8").match(/,ok,/g)).toHaveLength(2);
  expect(readdirSync(join(user, "node_modules/halfline")).sort()).toEqual([
    "LICENSE",
    "README.md",
    "dist",
    "package.json",
    "schema",
  ]);
});

test("importing the solver loads nothing from Node, the command line or the plots", async () => {
  const { build } = await import("esbuild");
  const { metafile } = await build({
    entryPoints: ["dist/index.js"],
    bundle: true,
    write: false,
    metafile: true,
    platform: "browser",
    tsconfigRaw: {},
  });
  const packages = Object.keys(metafile.inputs).flatMap((path) => path.match(/node_modules\/([^/]+)/)?.[1] ?? []);
  expect([...new Set(packages)]).toEqual(["complex.js"]);
});

test.each([
  ["esm", "main.mjs"],
  ["cjs", "main.cjs"],
])("halfline/node reads a problem and sweeps it from a bundle in %s", async (format, name) => {
  const [{ build }, folder] = [await import("esbuild"), scratchFolder()];
  writeFileSync(
    join(folder, "p.yaml"),
    "{ equation: u_t = -k*u + u_xx, parameters: { k: 1 }, initial: 1, boundary: u_x = 0, window: 1, time: 1 }",
  );
  const contents = `import { readProblem, sweep } from "./dist/node.js";
    sweep(readProblem("p.yaml").problem, { vary: { k: [1, 2] }, folder: "out", integrals: ["u"] })
      .then(({ points }) => console.log(points[1].measures["integral u"]));`;
  const outfile = join(folder, name);
  await build({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    platform: "node",
    format,
    outfile,
    logLevel: "error",
    tsconfigRaw: {},
  });
  expect(Number(run(folder, process.execPath, name))).toBeCloseTo(Math.exp(-2), 5);
});
