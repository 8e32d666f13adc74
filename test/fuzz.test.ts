import fc from "fast-check";
import { expect, test } from "vitest";
import { readTable } from "../src/files/table.js";
import { HalflineError } from "../src/index.js";
import { modelOf } from "../src/problem/model.js";
import { readingsOf } from "../src/problem/reading.js";
import { heat } from "./helpers.js";

/** Runs a parser on seeded jumbles of words, and on good texts with a few words put in. Counts what it accepts. */
function fuzz(words, samples, parse) {
  const word = fc.constantFrom(...words);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), word), { maxLength: 3 });
  const edited = fc
    .tuple(fc.constantFrom(...samples), edits)
    .map(([sample, all]) =>
      all.reduce(
        (text, [at, cut, put]) =>
          text.slice(0, at % (text.length + 1)) + put + text.slice((at % (text.length + 1)) + cut),
        sample,
      ),
    );
  const jumbled = fc.array(word, { maxLength: 14 }).map((all) => all.join(""));
  let accepted = 0;
  const property = fc.property(fc.oneof(edited, jumbled), (text) => {
    try {
      parse(text);
      accepted++;
    } catch (error) {
      if (!(error instanceof HalflineError)) throw error;
    }
  });
  fc.assert(property, { seed: 13, numRuns: 4000 });
  expect(accepted).toBeGreaterThan(200);
}

const NOTATION =
  "q q_x q_t q_xx _x _ x t 0 1 2.5 1e999 1j i ( ) [ ] { } | , + - * / ^ = < ² ⁻ ∂ d dx /dt √ ν sin diff if mod floor step __proto__ constructor $ & \\ \\frac \\partial \\left \\right \\dot \\sqrt"
    .split(" ")
    .concat(" ", "\ud800");

test("any equation is read or refused", () => {
  const samples = [
    "q_t = q_xx + q(1 - q)",
    "∂q/∂t = d/dx((1 + q²) q_x)",
    "\\frac{\\partial q}{\\partial t} = \\partial_x^2 q - \\left|q\\right|",
  ];
  fuzz(NOTATION, samples, (equation) => readingsOf({ equation }, modelOf(heat({ equation })).scope));
});

test("any condition and any initial data are read or refused", () => {
  fuzz(NOTATION, ["q(0, t) = sin t", "q_x = q^4 - if(t < 1, 1, 0)"], (boundary) => modelOf(heat({ boundary })));
  fuzz(NOTATION, ["q(x, 0) = e^{-x}", "mod(x, 2)|x - 1|"], (initial) => modelOf(heat({ initial })));
});

test("any table, dated or not, is read or refused", () => {
  const words = [
    "\n",
    "\n",
    ",",
    ";",
    "\t",
    " ",
    '"',
    ".",
    "-",
    "/",
    ":",
    "0",
    "1",
    "12",
    "31",
    "2024",
    "9999",
    "Feb",
    "PM",
    "Z",
    "+01:00",
    "NAN",
    "#",
    "T",
    "1e999",
    "2024-02-28",
    "20:00",
  ];
  const samples = [
    "t,u\n0,0\n0.5,1\n1,2",
    "Datum;T\n28.02.24 20:00;0,5\n29.02.24;1\n01.03.24 8:00 PM;2",
    '"2024-02-28T20:00Z",1\n2024-02-29,NAN\n2024-03-01,3',
  ];
  fuzz(words, samples, (text) => modelOf(heat({ functions: { f: readTable(text, "log.csv") }, timeUnit: "h" })));
});
