import { expect, test } from "vitest";
import { readTable } from "../src/files/table.js";
import { fromJson, solve, toCsv, toJson } from "../src/index.js";
import { plotSolution } from "../src/plot/index.js";
import { errorOf, heat } from "./helpers.js";

const two = (value) => String(value).padStart(2, "0");
/** Sixty hours across a leap day. */
const HOURS = Array.from({ length: 61 }, (_, j) => new Date(Date.UTC(2024, 1, 28, 20 + j)));
const CLEAN = HOURS.map((date, j) => [date.toISOString().slice(0, 19), j / 2]);
const partsOf = (date) => ({
  y: date.getUTCFullYear(),
  m: date.getUTCMonth() + 1,
  d: date.getUTCDate(),
  h: date.getUTCHours(),
  name: ["February", "March"][date.getUTCMonth() - 1],
});
const linesOf = (write) => HOURS.map((date, j) => write(partsOf(date), j / 2, j));
const iso = ({ y, m, d, h }) => `${y}-${two(m)}-${two(d)} ${two(h)}:00`;

test.each([
  ["ISO dates", linesOf((date, v) => `${iso(date).replace(" ", "T")}:00,${v}`)],
  ["a space after the comma", linesOf((date, v) => `${iso(date)}, ${v}`)],
  ["spaces alone", linesOf((date, v) => `${iso(date)}   ${v}`)],
  [
    "the day first, and decimal commas",
    [
      "Datum;Wert",
      ...linesOf(({ y, m, d, h }, v) => `${two(d)}.${two(m)}.${y} ${h}:00;${String(v).replace(".", ",")}`),
    ],
  ],
  [
    "the month first, two-digit years, AM and PM",
    linesOf(({ m, d, h }, v) => `${m}/${d}/24 ${h % 12 || 12}:00:00 ${h < 12 ? "AM" : "PM"},${v}`),
  ],
  ["the year first in two digits", linesOf((date, v) => `${iso(date).slice(2)}\t${v}`)],
  ["short month names", linesOf(({ name, d, h }, v) => `${d}-${name.slice(0, 3)}-24 ${h}:00,${v}`)],
  ["month names between spaces", linesOf(({ name, d, y, h }, v) => `${d} ${name} ${y} ${h}:00,${v}`)],
  ["long month names", linesOf(({ name, d, y, h }, v) => `"${name} ${d}, ${y} ${h}:00",${v}`)],
  ["a bare date at midnight", linesOf((date, v) => `${iso(date).replace(" 00:00", "")},${v}`)],
  ["date and time in two columns", ["Date,Time,T", ...linesOf((date, v) => `${iso(date).replace(" ", ",")},${v}`)]],
  ["the newest row first", linesOf((date, v) => `${iso(date)},${v}`).reverse()],
  [
    "a header with numbers and a date",
    ["Logger,1234,5678", "Exported 2024-03-05 10:00", "time,T", "UTC,°C", ...linesOf((date, v) => `${iso(date)},${v}`)],
  ],
  ["an event at the time of a row", linesOf((date, v, j) => `${j === 7 ? `${iso(date)}\n` : ""}${iso(date)},${v}`)],
])("a log with %s reads as the clean one", (_, lines) => expect(readTable(lines.join("\n"), "log.csv")).toEqual(CLEAN));

test("a column is chosen by a heading in any header row", () => {
  const lines = [
    '"TOA5","1234","5678"',
    '"TIMESTAMP","RECORD","T"',
    '"TS","RN","Deg C"',
    ...linesOf((date, v, j) => `"${iso(date)}",${j},${v}`),
  ];
  expect(readTable(lines.join("\n"), "log.dat", { columns: ["TIMESTAMP", "T"] })).toEqual(CLEAN);
  expect(readTable(lines.join("\n"), "log.dat", { columns: ["RECORD", "T"] })[4]).toEqual([4, 2]);
});

test("an order of day and month that stays open is asked for", () => {
  const text = "01/02/2024,1\n02/02/2024,2\n03/02/2024,3";
  expect(errorOf(() => readTable(text, "log.csv")).message).toMatch(/dates: dmy.*dates: mdy/);
  expect(["dmy", "mdy"].map((dates) => readTable(text, "log.csv", { dates })[2][0])).toEqual([
    "2024-02-03T00:00:00",
    "2024-03-02T00:00:00",
  ]);
});

test.each([
  ["2024-10-27 01:30,1\n2024-10-27 02:30,2\n2024-10-27 02:00,3\n2024-10-27 03:00,4", /line 3.*clock changed/],
  ["2024-02-28,1\n2024-02-30,2\n2024-03-01,3", /line 2.*not a date/],
  ["2024-O2-27,1\n2024-02-28,1\n2024-02-29,2\n2024-03-01,3", /line 1.*not a date/],
  ["2024-02-28,1\n2024-02-29,l.5\n2024-03-01,3", /line 2.*not a number/],
])("the log %j is refused by its line and cause", (text, message) =>
  expect(errorOf(() => readTable(text, "log.csv")).message).toMatch(message),
);

const logged = (rows, rest = {}) =>
  heat({ boundary: "q = f(t)", functions: { f: rows }, timeUnit: "h", time: 2, ...rest });

test("zone offsets carry a log across a change of the clock", () => {
  const rows = readTable("2024-10-27T01:00+02:00,0\n2024-10-27T02:00+02:00,1\n2024-10-27T02:00+01:00,2", "log.csv");
  const solution = solve(logged(rows), { times: [1.5] });
  expect([solution.at(0, 1.5).re, solution.dates]).toEqual([expect.closeTo(1.5, 9), ["2024-10-27T02:30:00+02:00"]]);
});

test("missing values are bridged, and the longest gap is named", () => {
  const text = linesOf((date, v, j) => `${iso(date)},${j === 5 ? "NAN" : j >= 20 && j < 23 ? -9999 : v}`).join("\n");
  const solution = solve(logged(readTable(text, "log.csv", { missing: -9999 }), { time: 60 }), { times: [21] });
  expect(solution.at(0, 21).re).toBeCloseTo(10.5, 9);
  expect(solution.warnings).toEqual([expect.stringMatching(/2 gaps. The longest gap is 4 h, from 2024-02-29T15:00/)]);
});

test("start and timeUnit set the clock, and results carry dates", () => {
  const solution = solve(logged(CLEAN, { start: "2024-02-29", timeUnit: "d" }), { times: [0, 1, 2], places: [0] });
  expect(toCsv(solution)).toMatch(/^t,x,q,date\n.*\n1,0,1(4|3\.9{6})[.\d]*,2024-03-01T00:00:00\n/);
  expect(fromJson(toJson(solution)).dates).toEqual(solution.dates);
  expect(plotSolution(solution)).toContain(">03-01</text>");
  expect(errorOf(() => solve(logged(CLEAN, { timeUnit: undefined }))).message).toMatch(/needs "timeUnit"/);
});
