import { InvalidArgumentError, Option, type Command } from "commander";
import { readProblem, withStateRead, withTableRead, type ProblemFile } from "../files/problemFile.js";
import { numberOrText, readNumber, spanIn } from "../files/text.js";
import { KERNEL_NAMES } from "../kernels/kernels.js";
import { CLOSURES } from "../lattice/closures.js";
import { DOMAINS } from "../problem/ends.js";
import { METHOD_NAMES, OPTION_KEYS, RUNGE_KUTTA_NAMES, STENCIL_NAMES } from "../solver/options.js";
import { evenPoints } from "../support/arrays.js";
import { TIME_UNITS } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";

export type Flags = Record<string, unknown>;

export function number(text: string): number {
  if (Number.isFinite(readNumber(text))) return readNumber(text);
  throw new InvalidArgumentError("It must be a number, such as 0.5 or 1e-6.");
}

/** `1,2,5`, or `from:to:count` for even values. */
export function numbers(text: string): number[] {
  if (!text.includes(":")) return text.split(",").map(number);
  const [from, to, count, ...extra] = text.split(":").map(number);
  if (extra.length > 0 || !Number.isInteger(count) || count < 2 || count > LIMITS.sweepPoints) {
    throw new InvalidArgumentError(
      `A range is from:to:count, with a count from 2 to the limit of ${LIMITS.sweepPoints}.`,
    );
  }
  return evenPoints(from, to, count - 1).map((value) => Number(value.toPrecision(15)));
}

function absoluteTolerance(text: string, earlier?: number | Record<string, number>): number | Record<string, number> {
  return text.includes("=") ? named(number)(text, typeof earlier === "object" ? earlier : {}) : number(text);
}

export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Makes the reader of a repeatable `name=value` flag. */
export function named<Value>(
  read: (text: string) => Value,
): (text: string, earlier?: Record<string, Value>) => Record<string, Value> {
  return (text, earlier) => {
    const cut = text.indexOf("=");
    if (cut < 1) throw new InvalidArgumentError("Write it as name=value.");
    return { ...earlier, [text.slice(0, cut).trim()]: read(text.slice(cut + 1)) };
  };
}

/** The problem file, and the flags that stand in for its keys or override them. */
export function withProblemFlags(command: Command): Command {
  const choice = (flag: string, text: string, names: readonly string[]): Option =>
    new Option(flag, `${text}: ${names.join(", ")}`);
  return command
    .argument("[file]", "a problem file, JSON or YAML; flags override its keys")
    .option("--json", "print the result, or the error, as JSON")
    .optionsGroup("Problem:")
    .option("--equation <text>", 'such as "q_t = nu*q_xx - q*q_x"; repeat for a system', collect)
    .option(
      "--initial <text>",
      'the data at time 0, or a result to go on from, as earlier.json; for a system, repeat as "u=…"',
      collect,
    )
    .option("--boundary <text>", 'a condition at the left end, such as "q = sin(t)"; may be repeated', collect)
    .option("--right <text>", "a condition at x = window, for a finite interval; may be repeated", collect)
    .addOption(choice("--domain <kind>", "a ring or the whole line, with no conditions", DOMAINS))
    .option("--odes <text>", 'an equation in time alone, such as "v_t = q_x(0, t)"; may be repeated', collect)
    .option("--interface <text>", 'a condition inside, such as "c(1+, t) = 3*c(1-, t)"; may be repeated', collect)
    .option("--window <span>", "results are wanted from x = 0 to here, or with a,b from a to b", spanIn)
    .option("--time <span>", "the end time, or start,end, or steady", spanIn)
    .option(
      "-p, --parameter <name=value>",
      "a named number, or an expression in others; may be repeated",
      named(numberOrText),
    )
    .option("--definition <name=text>", "a named expression; may be repeated", named(String))
    .option(
      "--output <name=text>",
      "a named expression in time alone, to be written too; may be repeated",
      named(String),
    )
    .option("--function <name=file>", "a table from a CSV file; may be repeated", named(String))
    .option("--coordinates <space,time>", "their names, such as z,t")
    .addOption(choice("--time-unit <unit>", "the unit of time, for dated tables", TIME_UNITS))
    .option("--start <date>", "the date at time 0 (default: the first row of the first dated table)")
    .optionsGroup("Method:")
    .option("--tolerance <number>", "the error allowed, relative to the largest value (default 1e-6)", number)
    .option("--times <list>", "when to store the solution: 0,1,2 or from:to:count (default 101 even times)", numbers)
    .option("--places <list>", "where to store it, in the same forms (default: an even grid)", numbers)
    .option("--dense", "let the JSON result be read at any time of the run")
    .option("--until <text>", 'end the run when this holds, as in "q(1, t) = 0.5"')
    .option(
      "--absolute-tolerance <number>",
      "an error that is always small enough; for a system, repeat as u=1e-9",
      absoluteTolerance,
    )
    .option("--h <number>", "the mesh spacing", number)
    .option("--dt <number>", "the time step", number)
    .option("--length <number>", "the length of the lattice", number)
    .addOption(choice("--method <name>", "the method", METHOD_NAMES))
    .option("--split <text>", "a part of the right-hand side, for a splitting scheme; repeat for each", collect)
    .addOption(choice("--stencil <name>", "the stencil", STENCIL_NAMES))
    .addOption(choice("--closure <name>", "the ghost values", CLOSURES))
    .addOption(choice("--linear-step <name>", "the linear step", ["resummed", "series"]))
    .option("--terms <count>", "the terms of the series step", number)
    .addOption(choice("--runge-kutta <name>", "the nonlinear step", RUNGE_KUTTA_NAMES))
    .option("--no-correction", "use the textbook splitting")
    .option("--order <count>", "fix the order of adams", number)
    .addOption(choice("--kernel <name>", "the kernels", KERNEL_NAMES))
    .option("--max-work <number>", "the most work to spend on the tolerance, in nodes × steps", number)
    .optionsGroup("This command:");
}

function initialOf(texts: readonly string[]): unknown {
  if (texts.length === 1 && !/^\s*\p{L}[\p{L}\d_]*\s*=(?!=)/u.test(texts[0])) return texts[0];
  if (texts.some((text) => /^[^=]*\(/.test(text) && text.includes("="))) return texts;
  if (texts.every((text) => text.indexOf("=") > 0)) return texts.reduce((all, text) => named(String)(text, all), {});
  throw new HalflineError(
    "invalid-argument",
    'Give --initial once, or for a system once for each field, as "u=exp(-x)".',
  );
}

export function problemFrom(file: string | undefined, flags: Flags): ProblemFile {
  if (file === undefined && flags.equation === undefined) {
    throw new HalflineError(
      "invalid-argument",
      'No problem was given. Name a file, or use --equation and the other problem flags. "halfline example burgers" prints a file to start from.',
    );
  }
  const base = file === undefined ? undefined : readProblem(file);
  const problem: Flags = { ...base?.problem };
  for (const key of ["equation", "boundary", "right", "domain", "odes", "window", "time", "timeUnit", "start"])
    if (flags[key] !== undefined) problem[key] = flags[key];
  if (flags.initial) problem.initial = withStateRead(initialOf(flags.initial as string[]), ".");
  if (flags.parameter) problem.parameters = { ...base?.problem.parameters, ...flags.parameter };
  if (flags.definition) problem.definitions = { ...base?.problem.definitions, ...flags.definition };
  if (flags.interface) problem.interfaces = flags.interface;
  if (flags.output) problem.outputs = { ...base?.problem.outputs, ...flags.output };
  if (flags.function) {
    const tables = Object.entries(flags.function).map(([name, path]) => [
      name,
      withTableRead(`functions.${name}`, path, "."),
    ]);
    problem.functions = { ...base?.problem.functions, ...Object.fromEntries(tables) };
  }
  if (typeof flags.coordinates === "string") {
    const [space, time] = flags.coordinates.split(",").map((name) => name.trim());
    problem.coordinates = { space, time };
  }
  // The correction flag reads true when it is absent, which must not override the file.
  const given = OPTION_KEYS.filter((key) => flags[key] !== undefined && !(key === "correction" && flags[key]));
  return {
    fit: base?.fit,
    problem: problem as unknown as ProblemFile["problem"],
    options: { ...base?.options, ...Object.fromEntries(given.map((key) => [key, flags[key]])) },
  };
}
