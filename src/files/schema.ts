import type { FitRequest } from "../fit/request.js";
import { KERNEL_NAMES } from "../kernels/kernels.js";
import { CLOSURES } from "../lattice/closures.js";
import { DOMAINS } from "../problem/ends.js";
import type { Problem } from "../problem/problem.js";
import { METHOD_NAMES, RUNGE_KUTTA_NAMES, STENCIL_NAMES, type Options } from "../solver/options.js";
import { MOST_VALUES } from "../splitting/adams.js";
import { TIME_UNITS } from "../support/dates.js";
import { LIMITS } from "../support/limits.js";
import { DATE_ORDERS } from "./dates.js";

type Schema = Record<string, unknown>;

const text = { type: "string" };
const number = { type: "number" };
const positive = (description: string): Schema => ({ type: "number", exclusiveMinimum: 0, description });
const list = (items: Schema, rest: Schema = {}): Schema => ({ type: "array", items, ...rest });
const pair = (items: Schema): Schema => list(items, { minItems: 2, maxItems: 2 });
const record = (properties: Record<string, Schema>, required: string[] = []): Schema => ({
  type: "object",
  properties,
  required,
  additionalProperties: false,
});
const byName = (values: Schema): Schema => ({ type: "object", additionalProperties: values });
const texts = (description: string): Schema => ({ description, anyOf: [text, list(text)] });
const span = (description: string): Schema => ({
  description,
  anyOf: [{ type: "number", exclusiveMinimum: 0 }, text, pair({ anyOf: [number, text] })],
});
const scalar = { anyOf: [number, record({ re: number, im: number }, ["re", "im"])] };

const table = {
  anyOf: [
    text,
    list(list({ anyOf: [number, text, { type: "null" }] }, { minItems: 2, maxItems: 3 }), { minItems: 1 }),
    record(
      {
        file: text,
        columns: pair({ anyOf: [text, { type: "integer" }] }),
        decimal: { enum: [".", ","] },
        dates: { enum: DATE_ORDERS },
        missing: { anyOf: [number, text, list({ anyOf: [number, text] })] },
      },
      ["file"],
    ),
  ],
};

const CHANGE = {
  set: { description: "New values of parameters, unknowns or fields", ...byName({ anyOf: [...scalar.anyOf, text] }) },
  boundary: texts("New conditions at the left end"),
  right: texts("New conditions at the right end"),
};

const PROBLEM: Record<keyof Problem, Schema> = {
  equation: texts("The equation, or a list for a system: q_t = nu*q_xx - q*q_x"),
  initial: {
    description: "The data at time 0; for a system, by field name; or a result to go on from, as earlier.json",
    anyOf: [text, number, list(text), byName({ anyOf: [text, number] })],
  },
  boundary: texts("The conditions at x = 0: q = sin(t)"),
  right: texts("Conditions at x = window, which make the domain a finite interval"),
  domain: { description: "A ring whose period is the window, or the whole line", enum: DOMAINS },
  odes: texts("Equations for unknowns of time alone: v_t = q_x(0, t)"),
  interfaces: texts("Conditions inside the domain: c(a+, t) = 3*c(a-, t)"),
  events: list(record({ when: text, once: { type: "boolean" }, ...CHANGE }, ["when"]), {
    description: "Changes that are made each time a condition turns true",
  }),
  stages: list(record({ until: text, for: { anyOf: [number, text] }, ...CHANGE }), { description: "Run in turn" }),
  repeat: {
    description: "How often the stages are run",
    anyOf: [{ type: "integer", minimum: 1 }, { type: "boolean" }],
  },
  window: span("Results are wanted from x = 0 to here, or on [a, b]"),
  time: span('The end time, [start, end], or "steady"'),
  parameters: {
    description: "Named numbers, or expressions in other parameters",
    ...byName({ anyOf: [...scalar.anyOf, text] }),
  },
  definitions: {
    description: "Named expressions in the coordinates and the fields",
    ...byName({ anyOf: [text, number] }),
  },
  outputs: { description: "Named expressions in time alone: D*c_x(0, t)", ...byName(text) },
  coordinates: { description: "The names of space and time", ...record({ space: text, time: text }) },
  functions: {
    description: "Named tables: rows of [argument, value], or a CSV file relative to this one",
    ...byName(table),
  },
  timeUnit: { description: "The unit of time, for dated tables", enum: TIME_UNITS },
  start: { ...text, description: "The date at time 0, as 2024-02-28 20:00" },
};

const observations = list(
  record(
    {
      x: number,
      t: { anyOf: [number, text] },
      field: text,
      data: table,
      weight: positive("Multiplies its squared residuals"),
    },
    ["data"],
  ),
  { minItems: 1 },
);

const FIT: Record<keyof FitRequest, Schema> = {
  parameters: list(text, { description: "The parameters to fit; they start at the problem's values", minItems: 1 }),
  observations,
  experiments: list(
    record(
      {
        observations,
        ...Object.fromEntries(
          (["parameters", "initial", "boundary", "right", "functions", "time"] as const).map((key) => [
            key,
            PROBLEM[key],
          ]),
        ),
      },
      ["observations"],
    ),
    { minItems: 1 },
  ),
  bounds: {
    description: "The least and the greatest value of a parameter",
    ...byName(pair({ anyOf: [number, { type: "null" }] })),
  },
};

const OPTIONS: Record<Exclude<keyof Options, "onProgress" | "signal" | "nonlinearStep">, Schema> = {
  tolerance: { ...positive("The error allowed, relative to the largest value"), exclusiveMaximum: 1 },
  absoluteTolerance: {
    description: "An error that is always small enough; for a system, by field name",
    anyOf: [number, byName(number)],
  },
  times: list(number, { description: "When to store the solution", minItems: 1 }),
  places: list(number, { description: "Where to store the solution", minItems: 1 }),
  dense: { type: "boolean", description: "Lets the result be read at any time of the run" },
  until: { ...text, description: "A condition that ends the run: q(1, t) = 0.5" },
  sensitivities: list(text, { description: "Parameters by which the result can be differentiated" }),
  h: positive("The mesh spacing"),
  dt: positive("The time step"),
  length: positive("The length of the lattice"),
  stencil: { enum: STENCIL_NAMES },
  closure: { enum: CLOSURES },
  method: {
    anyOf: [
      { enum: METHOD_NAMES },
      record({ order: { type: "integer" }, nonlinear: list(scalar), linear: list(scalar), name: text }, [
        "order",
        "nonlinear",
        "linear",
      ]),
      record({ order: { type: "integer" }, parts: list(list(scalar)), name: text }, ["order", "parts"]),
    ],
  },
  split: list(
    { anyOf: [text, list(text), byName(text)] },
    { description: "The parts of the right-hand side", minItems: 2 },
  ),
  order: { type: "integer", minimum: 2, maximum: MOST_VALUES + 1 },
  correction: { type: "boolean" },
  linearStep: { enum: ["resummed", "series"] },
  terms: { type: "integer", minimum: 1, maximum: LIMITS.seriesTerms },
  rungeKutta: {
    anyOf: [
      { enum: RUNGE_KUTTA_NAMES },
      record({ a: list(list(number)), b: list(number), c: list(number) }, ["a", "b"]),
    ],
  },
  kernel: { enum: KERNEL_NAMES },
  maxWork: positive("The most work to spend on the tolerance, in nodes × steps"),
};

/** The JSON Schema of a problem file. */
export const PROBLEM_SCHEMA: Schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "halfline problem",
  ...record(
    {
      $schema: text,
      description: text,
      ...PROBLEM,
      options: record(OPTIONS),
      fit: record(FIT, ["parameters"]),
    },
    ["equation", "window", "time"],
  ),
  if: { properties: { time: { const: "steady" } } },
  else: { required: ["initial"] },
};
