import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { EXAMPLES } from "../src/files/catalog.js";
import { fromJson } from "../src/index.js";
import { readResult } from "../src/node.js";
import { COMMAND, FISHER, halfline, heat, maxError, scratchFolder } from "./helpers.js";

function folderWith(problem) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "p.json"), JSON.stringify(problem));
  return folder;
}

test("data go to standard output and messages to standard error", () => {
  const flags = [
    "--equation",
    "q_t = k*q_xx",
    "-p",
    "k=1",
    "--initial",
    "sin(x)",
    "--boundary",
    "q = 0",
    "--window",
    "2",
    "--time",
    "1",
    "--times",
    "1",
  ];
  const { status, stdout, stderr } = halfline(scratchFolder(), "solve", ...flags);
  const lines = stdout.trim().split("\n");
  expect([status, lines[0], stderr]).toEqual([0, "t,x,q", expect.stringMatching(/^Solved in .*estimated error/)]);
  expect(lines.at(-1).split(",").map(Number)).toEqual([1, 2, expect.closeTo(Math.exp(-1) * Math.sin(2), 6)]);
});

test("flags override the file, and --json prints a result that loads", () => {
  const { stdout } = halfline(
    folderWith({ ...FISHER.problem, options: { tolerance: 0.01 } }),
    "solve",
    "p.json",
    "--tolerance",
    "1e-8",
    "--json",
  );
  expect(maxError(fromJson(stdout), FISHER.exact)).toBeLessThan(1e-8);
});

test.each(Object.keys(EXAMPLES))("the example %s solves as printed", (name) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "p.yaml"), halfline(folder, "example", name).stdout);
  const { stdout } = halfline(folder, "solve", "p.yaml", "--out", "r.npy", "--json");
  expect(JSON.parse(stdout).errorEstimate).toBeLessThanOrEqual(1e-6);
});

test.each([
  [["solve"], /No problem was given/],
  [["solve", "none.yaml"], /no such file/],
  [["solve", "p.json", "--tolerence", "1"], /--tolerance/],
  [["solve", "p.json", "--h", "fine"], /must be a number/],
  [["solve", "p.json", "--equation", "q_t = -q_xx"], /ill-posed/],
  [["solve", "p.json", "--out", "r.xls"], /\.csv/],
  [["solve", "p.json", "--out", "p.json"], /would be overwritten/],
  [["solve", "p.json", "--plot", "no/f.svg"], /Cannot write/],
  [["example", "burger"], /Did you mean "burgers"/],
])("%j is bad input, with status 2", (args, message) => {
  const { status, stdout, stderr } = halfline(folderWith(heat({})), ...args);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(message)]);
});

test("a blow-up has status 1, and the solution so far is saved and drawn", () => {
  const folder = folderWith(heat({ equation: "q_t = q_xx + q^2", initial: 1, boundary: "q_x = 0", time: 2 }));
  const { status, stderr } = halfline(folder, "solve", "p.json", "--out", "r.json", "--plot", "r.svg");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/blows up at t = 1/)]);
  expect(readResult(join(folder, "r.json")).at(1, 0.5).re).toBeCloseTo(2, 4);
  expect(readFileSync(join(folder, "r.svg"), "utf8")).not.toMatch(/="[^"]*NaN[ ,"]/);
});

test("Ctrl-C saves the solution so far", async () => {
  const folder = folderWith({ ...FISHER.problem, options: { method: "strang", h: 0.1, dt: 1e-7, length: 40 } });
  const child = spawn(process.execPath, [COMMAND, "solve", "p.json", "--out", "r.json"], { cwd: folder });
  await setTimeout(5000);
  child.kill("SIGINT");
  const [status] = await once(child, "exit");
  const saved = readResult(join(folder, "r.json"));
  expect([status, saved.t.at(-1) > 0, saved.t.at(-1) < 5]).toEqual([1, true, true]);
  expect(maxError(saved, FISHER.exact)).toBeLessThan(1e-6);
});

test("Ctrl-C during a write finishes it, and leaves no temporary file", async () => {
  const list = Array.from({ length: 700 }, (_, j) => (j + 1) / 700);
  const folder = folderWith(heat({ initial: "x*exp(-x^2)", options: { times: list, places: list } }));
  const child = spawn(process.execPath, [COMMAND, "solve", "p.json", "--out", "r.csv"], { cwd: folder });
  const exited = once(child, "exit");
  while (child.exitCode === null && readdirSync(folder).length === 1) await setTimeout(2);
  child.kill("SIGINT");
  await exited;
  expect(readdirSync(folder).sort()).toEqual(["p.json", "r.csv"]);
  expect(readFileSync(join(folder, "r.csv"), "utf8").trimEnd().split("\n").at(-1)).toMatch(/^1,1,/);
});

test("converge, compare and analyze print JSON", () => {
  const folder = folderWith(heat({ initial: "x*exp(-x^2)" }));
  const json = (...args) => JSON.parse(halfline(folder, ...args, "--stencil", "centered2", "--json").stdout);
  const exact = "x*exp(-x^2/(1 + 4*t))/(1 + 4*t)^1.5";
  expect(json("converge", "p.json", "--refine", "h", "--exact", exact).methods[0].runs[3].order).toBeCloseTo(2, 1);
  const { errors } = json("compare", "p.json");
  expect(errors.time).toBeLessThan(errors.space / 100);
  expect(json("analyze", "--equation", "q_t = q_xxx").conditionsNeeded).toBe(2);
});
