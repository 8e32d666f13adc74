import { extname } from "node:path";
import type { Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { readText, writeAtomically } from "./disk.js";
import { csvChunks, fromJson, jsonChunks } from "./formats.js";
import { npyChunks, npzChunks } from "./numpy.js";

const WRITERS = { ".csv": csvChunks, ".json": jsonChunks, ".npy": npyChunks, ".npz": npzChunks };
export const RESULT_ENDINGS = Object.keys(WRITERS) as (keyof typeof WRITERS)[];

export function endingOf<Ending extends string>(path: string, known: readonly Ending[]): Ending {
  const ending = known.find((each) => each === extname(path).toLowerCase());
  if (ending) return ending;
  throw new HalflineError(
    "invalid-argument",
    `Cannot tell the format of ${path}. End its name with ${known.join(" or ")}.`,
  );
}

/** Writes a solution atomically, as CSV, JSON, NPY or NPZ by the ending of the path. */
export function writeResult(path: string, solution: Solution): void {
  writeAtomically(path, WRITERS[endingOf(path, RESULT_ENDINGS)](solution));
}

/** Loads a JSON result as a solution. */
export function readResult(path: string): Solution {
  return fromJson(readText(path, LIMITS.resultFileBytes));
}
