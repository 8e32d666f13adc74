import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";
import { expect, test, vi } from "vitest";
import { findParallel } from "../scripts/tools.js";
import { readResult } from "../src/node.js";
import { COMMAND, halfline, heat, scratchFolder } from "./helpers.js";

function project(options = {}) {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, "p.json"),
    JSON.stringify({
      ...heat({ equation: "q_t = k*q_xx", initial: "a*sin(x)", parameters: { a: 1, k: 1 } }),
      options: { times: [1], ...options },
    }),
  );
  return folder;
}

const summaryOf = (folder) =>
  Papa.parse(readFileSync(join(folder, "summary.csv"), "utf8").trim(), { header: true, dynamicTyping: true }).data;
const massOf = ({ a = 1, k }) => a * Math.exp(-k) * (1 - Math.cos(2));

test("a sweep solves every combination, and records a failed point without stopping", () => {
  const folder = project();
  halfline(folder, "sweep", "p.json", "--vary", "a=1,2", "--vary", "k=-1,0.5,1", "--integral", "q", "--out", "runs");
  const rows = summaryOf(join(folder, "runs"));
  expect(rows.map(({ a, k, status }) => `${a} ${k} ${status}`)).toEqual([
    "1 -1 failed",
    "1 0.5 ok",
    "1 1 ok",
    "2 -1 failed",
    "2 0.5 ok",
    "2 1 ok",
  ]);
  expect(rows[0].message).toMatch(/ill-posed/);
  for (const row of rows.filter(({ k }) => k > 0)) expect(row["integral q"]).toBeCloseTo(massOf(row), 5);
  expect(readResult(join(folder, "runs/points/000005.result.json")).at(1, 1).re).toBeCloseTo(
    2 * Math.exp(-0.5) * Math.sin(1),
    5,
  );
});

test("a killed sweep resumes with nothing lost or done twice, and a different one is refused", async () => {
  const folder = project({ h: 0.05, dt: 1e-4, length: 20 });
  const args = ["sweep", "p.json", "--vary", "k=0.1:1:16", "--integral", "q", "--out", "runs"];
  const points = join(folder, "runs/points");
  const finished = () =>
    existsSync(points) ? readdirSync(points).filter((name) => name.endsWith("summary.json")) : [];
  const child = spawn(process.execPath, [COMMAND, ...args], { cwd: folder });
  await vi.waitUntil(() => finished().length > 0, { timeout: 60_000, interval: 5 });
  child.kill("SIGKILL");
  await once(child, "exit");
  const stamps = (names) => names.map((name) => statSync(join(points, name)).mtimeMs);
  const [kept, before] = [finished(), stamps(finished())];
  expect(kept.length).toBeLessThan(16);
  expect(halfline(folder, ...args).status).toBe(0);
  expect(stamps(kept)).toEqual(before);
  expect(
    summaryOf(join(folder, "runs")).filter((row) => Math.abs(row["integral q"] - massOf(row)) < 1e-6),
  ).toHaveLength(16);
  expect(halfline(folder, ...args, "--time", "2").stderr).toMatch(/different sweep/);
});

test("shards run under GNU parallel, and merge", () => {
  const folder = project();
  const shard = [
    process.execPath,
    COMMAND,
    "sweep",
    "p.json",
    "--vary",
    "k=0.2:1:5",
    "--integral",
    "q",
    "--jobs",
    "1",
    "--shard",
    "{}/3",
    "--out",
    "shard{}",
  ];
  execFileSync(findParallel(), ["--quote", ...shard, ":::", "1", "2", "3"], { cwd: folder, stdio: "ignore" });
  expect(summaryOf(join(folder, "shard2")).map(({ point }) => point)).toEqual([2, 5]);
  expect(halfline(folder, "merge", "shard1", "shard2", "--out", "all").status).toBe(1);
  expect(halfline(folder, "merge", "shard1", "shard2", "shard3", "--out", "all").status).toBe(0);
  expect(summaryOf(join(folder, "all")).map((row) => row["integral q"] - massOf(row))).toEqual(
    new Array(5).fill(expect.closeTo(0, 5)),
  );
});

test("a mistake that every point would share is refused before any work", () => {
  const folder = project();
  for (const args of [
    ["--vary", "kk=1,2"],
    ["--vary", "k=1,2", "--shard", "0/2"],
    ["--vary", "k=1,2", "--integral", "p"],
  ]) {
    expect(halfline(folder, "sweep", "p.json", "--out", "runs", ...args).status).toBe(2);
  }
  expect(existsSync(join(folder, "runs"))).toBe(false);
});
