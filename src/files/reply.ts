import type { Fit } from "../fit/report.js";
import type { Problem } from "../problem/problem.js";
import { UnfinishedError } from "../solver/call.js";
import type { Options, Progress } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import { HalflineError, type ErrorCode, type ErrorDetails } from "../support/errors.js";
import { toRecord, type ResultRecord } from "./record.js";

/** What a worker that solves sends back: progress, and then a result, an error, or an error with the result so far. */
export interface Reply {
  progress?: Progress;
  record?: ResultRecord;
  /** All of a fit but its solution, which is the record. */
  fit?: Omit<Fit, "solution" | "solutions">;
  error?: { code: ErrorCode; message: string } & ErrorDetails;
}

const MILLISECONDS_BETWEEN_REPORTS = 50;

/** Runs work with reports of its progress, and sends its result or its error. */
export function reply(options: Options, send: (reply: Reply) => void, work: (options: Options) => Reply): void {
  let reported = Date.now();
  const onProgress = (progress: Progress): void => {
    if (Date.now() - reported < MILLISECONDS_BETWEEN_REPORTS) return;
    reported = Date.now();
    send({ progress });
  };
  try {
    send(work({ ...options, onProgress }));
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    const { code, key, time, place } = error;
    // The sentence about the error's "solution" is for callers of the library.
    const message = error.message.replace(/ The error's "solution".*$/, "");
    send({
      error: { code, message, key, time, place },
      record: error instanceof UnfinishedError ? toRecord(error.solution, true) : undefined,
    });
  }
}

export function solveAndReply(problem: Problem, options: Options, send: (reply: Reply) => void): void {
  reply(options, send, (watched) => ({ record: toRecord(solve(problem, watched), true) }));
}
