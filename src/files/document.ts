import { isMap, isScalar as isScalarNode, LineCounter, parseDocument, visit } from "yaml";
import { isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { describe } from "../support/wording.js";
import { readNumber } from "./text.js";

/** The YAML parser gives lines and finds repeated keys, but it is slow; larger files must be plain JSON. */
const LARGEST_YAML = 2 ** 19;
/** Keys whose texts are names or expressions, even when they look like numbers. */
const TEXT_KEYS = [
  "equation",
  "initial",
  "boundary",
  "right",
  "odes",
  "coordinates",
  "description",
  "file",
  "columns",
  "until",
  "field",
  "outputs",
  "split",
  "interfaces",
  "when",
];

function tooDeep(name: string): never {
  throw new HalflineError(
    "limit",
    `${name} nests deeper than the limit of ${LIMITS.fileNesting} levels. A problem file needs six at most.`,
  );
}

/** Refuses deep nesting before a parser recurses into it. */
function checkNesting(text: string, name: string): void {
  let depth = 0;
  for (const [mark] of text.matchAll(/[[\]{}]/g)) {
    depth = Math.max(0, depth + ("[{".includes(mark) ? 1 : -1));
    if (depth > LIMITS.fileNesting) tooDeep(name);
  }
  if (new RegExp(`^ *([-?] +){${LIMITS.fileNesting}}`, "m").test(text)) tooDeep(name);
}

function parseYaml(text: string, name: string): unknown {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, logLevel: "silent" });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const { line, col } = lineCounter.linePos(fault.pos[0]);
    throw new HalflineError(
      "invalid-file",
      `${name}, line ${line}, column ${col}: ${fault.message}. Mend the JSON or YAML there; put expressions in quotes, and indent with spaces.`,
    );
  }
  visit(document, {
    Pair(_, { key, value }, path) {
      const parent = path.at(-1);
      if (value !== null || !isMap(parent) || !parent.flow || !isScalarNode(key)) return;
      const { line, col } = lineCounter.linePos(key.range?.[0] ?? 0);
      const cure = String(key.source).includes(":")
        ? "Put a space after the colon."
        : "Inside { }, a comma ends a value: write decimals with a point, and put an expression in quotes.";
      throw new HalflineError(
        "invalid-file",
        `${name}, line ${line}, column ${col}: ${describe(key.source)} is read as a key with no value. ${cure}`,
      );
    },
  });
  try {
    return document.toJS({ maxAliasCount: 100 });
  } catch (error) {
    throw new HalflineError(
      "invalid-file",
      `${name}: ${(error as Error).message}. Write the values out instead of using aliases.`,
    );
  }
}

function parseLargeJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new HalflineError(
      "limit",
      `${name} is over the limit of ${LARGEST_YAML} characters for YAML, and is not JSON (${(error as Error).message}). Move long tables to CSV files.`,
    );
  }
}

/** Drops keys left empty, and reads numbers that were quoted or have a typeset minus. */
function tidied(value: unknown, name: string, depth: number, isText: boolean): unknown {
  if (depth > LIMITS.fileNesting) tooDeep(name);
  if (typeof value === "string") return isText || Number.isNaN(readNumber(value)) ? value : readNumber(value);
  if (Array.isArray(value)) return value.map((item) => tidied(item, name, depth + 1, isText));
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([, item]) => item !== null);
  return Object.fromEntries(
    entries.map(([key, item]) => [
      key,
      tidied(item, name, depth + 1, isText || (depth !== 1 && TEXT_KEYS.includes(key))),
    ]),
  );
}

/** The keys of a JSON or YAML file. */
export function readDocument(text: string, name: string): Record<string, unknown> {
  checkNesting(text, name);
  const value = tidied(text.length > LARGEST_YAML ? parseLargeJson(text, name) : parseYaml(text, name), name, 0, false);
  if (isRecord(value)) return value;
  throw new HalflineError(
    "invalid-file",
    `${name} holds no keys such as "equation". Run "halfline example burgers" for a file to start from.`,
  );
}
