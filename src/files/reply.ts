import type { Problem } from "../problem/problem.js";
import type { Options, Progress } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import { UnfinishedError } from "../solver/call.js";
import { HalflineError, type ErrorCode } from "../support/errors.js";
import { toRecord, type ResultRecord } from "./record.js";

/** What a worker that solves sends back: progress, and then a result, an error, or an error with the result so far. */
export interface Reply {
  progress?: Progress;
  record?: ResultRecord;
  error?: { code: ErrorCode; message: string; key?: string; time?: number };
}

const MILLISECONDS_BETWEEN_REPORTS = 50;

export function solveAndReply(problem: Problem, options: Options, send: (reply: Reply) => void): void {
  let [calls, reported] = [0, Date.now()];
  const onProgress = (progress: Progress): void => {
    if (++calls % 4 !== 0 || Date.now() - reported < MILLISECONDS_BETWEEN_REPORTS) return;
    reported = Date.now();
    send({ progress });
  };
  try {
    send({ record: toRecord(solve(problem, { ...options, onProgress })) });
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    const { code, key, time } = error;
    // The sentence about the error's "solution" is for callers of the library.
    const message = error.message.replace(/ The error's "solution".*$/, "");
    send({
      error: { code, message, key, time },
      record: error instanceof UnfinishedError ? toRecord(error.solution) : undefined,
    });
  }
}
