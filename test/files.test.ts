import { execFileSync } from "node:child_process";
import { cpSync, lstatSync, rmSync, statSync, symlinkSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { findPython } from "../scripts/tools.js";
import { EXAMPLES } from "../src/files/catalog.js";
import { writeAtomically } from "../src/files/disk.js";
import { readTable } from "../src/files/table.js";
import { decodeText } from "../src/files/text.js";
import { fromJson, solve, toCsv, toJson } from "../src/index.js";
import { readProblem, readResult, writeResult } from "../src/node.js";
import { sweep } from "../dist/node.js";
import { errorOf, problemOf, heat, maxError, NLS, scratchFolder, valuesOf } from "./helpers.js";
import { erfc } from "./rough.js";

const ROWS = [
  [0, 0],
  [0.5, -1.25],
  [1, 1500.5],
];
const CLEAN = "t,u\n0,0\n0.5,-1.25\n1,1500.5\n";
const utf16 = (text) => Buffer.from(text, "utf16le");
const tableOf = (content, layout?) => readTable(decodeText(Buffer.from(content), "u.csv"), "u.csv", layout);

test.each([
  ["no header", CLEAN.slice(4)],
  ["a byte-order mark", `\uFEFF${CLEAN.slice(4)}`],
  ["UTF-16", utf16(`\uFEFF${CLEAN}`)],
  ["big-endian UTF-16 without a mark", utf16(CLEAN).swap16()],
  ["a legacy code page", Buffer.from(CLEAN.replace("u", "°C"), "latin1")],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["semicolons with decimal commas", "sep=;\nt;u\n0;0\n0,5;-1,25\n1;1.500,5\n"],
  ["tabs with decimal commas", "t\tu\n0\t0\n0,5\t-1,25\n1\t1 500,5"],
  ["spaces", "# t u\n  0   0\n  0.5 -1.25\n  1   1.5005E+03\n"],
  ["quotes and grouping", '"t","u"\n"0","0"\n"0.5","-1.25"\n"1","1,500.5"\n'],
  ["a title and empty rows", `Gauge 7, March\n,\n\n${CLEAN.replace("\n1,", "\n,\n\n1,")},\n`],
  ["a Unicode minus, padding and empty columns", "t , u,\n0, 0,\n0.5, −1.25,\n1, 1500.5,\n"],
])("a table with %s reads as the clean one", (_, content) => expect(tableOf(content)).toEqual(ROWS));

test.each([
  ["t,u\n0,0\n0.5,wet\n1,2", /line 3: "wet" is not a number/],
  ["t,u\n0,O\n0.5,1\n1,2", /line 2: "O" is not a number/],
  ["t,u\n0,0\n\n0.5,\n1,2", /line 4: a value is missing/],
  ["t,u\n#DIV/0!,0\n0.5,1\n1,2", /line 2: "#DIV\/0!" is not a number/],
  ["0,0\n2,1\n1,2", /line 3: .*must increase/],
  ["0,0,1\n1,1,1", /line 1: there are 3 columns/],
  ["0\t1,250\n1\t2,500", /line 1: .*decimal mark or may group thousands/],
  ["t;u\n0;0,5\n1;2.5", /line 3: "2.5" is not a number/],
])("the table %j is refused by its line and cause", (content, message) =>
  expect(errorOf(() => tableOf(content)).message).toMatch(message),
);

test("columns and a doubtful decimal mark can be named", () => {
  expect(tableOf("id\tTime\tu\n7\t0\t1,250\n7\t1\t2,500", { columns: ["time", 3], decimal: "," })).toEqual([
    [0, 1.25],
    [1, 2.5],
  ]);
});

test("a problem file reads the same as YAML, as JSON and in UTF-16, with its table beside it", () => {
  const folder = scratchFolder();
  const problem = heat({ boundary: "q = a*u(t)", parameters: { a: -2 }, functions: { u: "u.csv" } });
  const yaml =
    "equation: q_t = q_xx\r\ninitial: 0\r\nboundary: q = a*u(t)\r\nright:\r\nwindow: 2\r\ntime: '1'\r\nparameters: {a: −2}\r\nfunctions:\r\n  u: u.csv\r\noptions:\r\n  tolerance: 1e-4\r\n";
  const files = {
    "u.csv": CLEAN,
    "a.yaml": utf16(`\uFEFF${yaml}`),
    "b.json": `\uFEFF${JSON.stringify({ ...problem, options: { tolerance: 1e-4 } }, undefined, "\t")}`,
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  for (const name of ["a.yaml", "b.json"])
    expect(readProblem(join(folder, name))).toEqual({
      problem: { ...problem, functions: { u: ROWS } },
      options: { tolerance: 1e-4 },
    });
});

test.each([
  ['{\n"window": 1\n"time": 2}', "invalid-file", /line [23]/],
  ["time: 1\ntime: 2", "invalid-file", /line 2.*unique/],
  ["tolerance: 1", "invalid-file", /Unknown key "tolerance"/],
  ["", "invalid-file", /no keys/],
  ["[".repeat(100_000), "limit", /nests/],
  [" ".repeat(9 * 2 ** 20), "limit", /8 MiB/],
  [
    `a: &a [${"1,".repeat(9)}]\nb: &b [${"*a,".repeat(20)}]\nc: &c [${"*b,".repeat(20)}]\nd: [${"*c,".repeat(20)}]`,
    "invalid-file",
    /alias/,
  ],
])("bad problem file %# is refused with its cause", (content, code, message) => {
  const path = join(scratchFolder(), "p.yaml");
  writeFileSync(path, content);
  const error = errorOf(() => readProblem(path));
  expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
});

test("the published schema accepts the examples and rejects a misspelling", () => {
  const isValid = new Ajv().compile(JSON.parse(readFileSync("schema/problem.schema.json", "utf8")));
  expect(Object.values(EXAMPLES).filter((example) => !isValid({ ...example, options: { method: "strang" } }))).toEqual(
    [],
  );
  expect(isValid({ ...EXAMPLES.nls, options: { method: "strng" } })).toBe(false);
});

test("a JSON result loads as the same solution, with its problem and options", () => {
  const solution = solve(NLS.problem, { tolerance: 1e-4, times: [0, 2, 4] });
  const path = join(scratchFolder(), "result.json");
  writeResult(path, solution);
  const loaded = readResult(path);
  expect(JSON.parse(readFileSync(path, "utf8"))).toMatchObject({
    version: 1,
    problem: NLS.problem,
    options: { tolerance: 1e-4 },
  });
  expect(maxError(loaded, valuesOf(solution))).toBe(0);
  expect(toJson(loaded)).toBe(toJson(solution));
  expect(loaded.integral("abs(q)^2", 4)).toEqual(solution.integral("abs(q)^2", 4));
});

test("a result whose problem held functions still loads, and a damaged or newer one is refused", () => {
  const solution = solve(heat({ boundary: "q = u(t)", functions: { u: Math.sin } }), { times: [1] });
  const text = toJson(solution);
  expect(fromJson(text).at(0.123, 1)).toEqual(solution.at(0.123, 1));
  expect(errorOf(() => fromJson(text.slice(0, 200))).message).toMatch(/cut short/);
  expect(errorOf(() => fromJson(text.replace(/"version":\d/, '"version":99'))).message).toMatch(/Upgrade/);
  expect(errorOf(() => fromJson(text.replace('"t":[1]', '"t":[0,1]'))).message).toMatch(/damaged/);
});

test("a result saved in format version 1 still opens", () => {
  expect(readResult("test/saved/result-v1.json").at(0.3, 1).re).toBeCloseTo(Math.exp(-1) * Math.sin(0.3), 4);
});

test("CSV has its header and every digit", () => {
  const solution = solve(NLS.problem, { tolerance: 1e-3, times: [4] });
  const [header, , second] = toCsv(solution).split("\n");
  const { re, im } = solution.at(solution.x[1], 4);
  expect([header, second.split(",").map(Number)]).toEqual(["t,x,q_re,q_im", [4, solution.x[1], re, im]]);
});

test.each([
  ["real", heat({ boundary: "q = sin(t)" }), "float64"],
  ["complex", NLS.problem, "complex128"],
])("NumPy reads a %s result", (_, problem, type) => {
  const solution = solve(problem, { tolerance: 1e-3, times: [0, 0.5, 1] });
  const path = join(scratchFolder(), "result.npy");
  writeResult(path, solution);
  const script =
    "import numpy, json, sys; a = numpy.load(sys.argv[1]); print(json.dumps([str(a.dtype), a.shape, a[1, 2].real, a[1, 2].imag]))";
  const { re, im } = solution.at(solution.x[2], 0.5);
  expect(JSON.parse(execFileSync(findPython("numpy"), ["-c", script, path], { encoding: "utf8" }))).toEqual([
    type,
    [3, solution.x.length],
    expect.closeTo(re, 14),
    expect.closeTo(im, 14),
  ]);
});

test("a write that fails halfway leaves the old file and nothing else", () => {
  const folder = scratchFolder();
  const path = join(folder, "result.csv");
  writeFileSync(path, "old");
  function* failing() {
    yield "new";
    throw new Error("stopped");
  }
  expect(() => writeAtomically(path, failing())).toThrow("stopped");
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["result.csv"], "old"]);
});

test("writing keeps a link and a mode", () => {
  const folder = scratchFolder();
  const [file, link] = [join(folder, "private.csv"), join(folder, "latest.csv")];
  writeFileSync(file, "old", { mode: 0o600 });
  symlinkSync("private.csv", link);
  writeAtomically(link, ["new"]);
  expect([lstatSync(link).isSymbolicLink(), readFileSync(file, "utf8"), statSync(file).mode & 0o777]).toEqual([
    true,
    "new",
    0o600,
  ]);
});

test("NumPy reads an archive by name, with its dates", () => {
  const problem = { ...problemOf(EXAMPLES.tank), start: "2024-02-28 20:00+01:00", timeUnit: "h" };
  const solution = solve(problem, { tolerance: 1e-3, times: [1, 3], places: [0, 0.5, 1] });
  const path = join(scratchFolder(), "result.npz");
  writeResult(path, solution);
  const script =
    "import numpy, json, sys; a = numpy.load(sys.argv[1]); print(json.dumps({k: a[k].astype(str if k == 'dates' else float).tolist() for k in a}))";
  expect(JSON.parse(execFileSync(findPython("numpy"), ["-c", script, path], { encoding: "utf8" }))).toEqual({
    dates: ["2024-02-28T20:00:00.000", "2024-02-28T22:00:00.000"],
    t: [1, 3],
    x: [0, 0.5, 1],
    c: solution.t.map((t) => [...solution.profile(t, "c").re]),
    v: solution.t.map((t) => expect.closeTo(solution.at(0, t, "v").re, 13)),
  });
});

test("a result saved in format version 3 still opens, with its stages and the state to go on from", () => {
  const loaded = readResult("test/saved/result-v3.json");
  const exact = (x, t) => erfc(x / 2 / Math.sqrt(t)) - erfc(x / 2 / Math.sqrt(t - 0.5));
  expect(loaded.at(0.5, 1).re).toBeCloseTo(exact(0.5, 1), 3);
  expect([0.5, 1].map((t) => loaded.integral("g", t).re)).toEqual([expect.closeTo(1, 9), 0]);
  const later = solve(
    { equation: "u_t = u_xx", initial: loaded, boundary: "u = 0", window: 1, time: [1, 3] },
    { tolerance: 1e-3 },
  );
  expect([later.at(1).re, later.warnings]).toEqual([expect.closeTo(exact(1, 3), 3), []]);
});

test("a result saved in format version 2 still opens, with its thin front and its unknown of time alone", () => {
  const loaded = readResult("test/saved/result-v2.json");
  expect(loaded.at(0.501, 1, "u").re).toBeCloseTo((1 - Math.tanh(0.25)) / 2, 3);
  expect([loaded.at(1, 1, "v").re, loaded.dates]).toEqual([
    expect.closeTo(0.5 - 0.002 * Math.LN2, 4),
    ["2026-01-01T01:00:00"],
  ]);
});

test("a problem file of the first release still solves, and its sweep folder resumes", async () => {
  expect(solve(readProblem("test/saved/problem-v1.yaml").problem).errorEstimate).toBeLessThan(1e-6);
  const folder = join(scratchFolder(), "sweep");
  cpSync("test/saved/sweep-v1", folder, { recursive: true });
  const before = readResult(join(folder, "points/000002.result.json"));
  rmSync(join(folder, "points/000002.result.json"));
  const { problem, options, vary, integrals } = JSON.parse(readFileSync(join(folder, "sweep.json"), "utf8"));
  const { csv } = await sweep(problem, { options, vary, integrals, folder });
  expect(csv.split("\n").slice(0, 2)).toEqual(
    readFileSync("test/saved/sweep-v1/summary.csv", "utf8").split("\n").slice(0, 2),
  );
  expect(maxError(readResult(join(folder, "points/000002.result.json")), valuesOf(before))).toBeLessThan(2e-4);
});
