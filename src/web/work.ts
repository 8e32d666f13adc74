import type { Reply } from "../files/reply.js";
import type { FitRequest } from "../fit/request.js";
import type { Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";

// What the page asks of its worker.

/** A solve, or with `fit` a fit. It goes on while the address `alive` can be read. */
export interface Request {
  problem: Problem;
  options: Options;
  fit?: FitRequest;
  alive?: string;
}

/** A value of the last solution, at any time of its run. */
export interface Probe {
  x: number;
  t?: number;
  what: string;
}

export interface Answer extends Reply {
  probed?: { probe: Probe; value?: { re: number; im: number }; message?: string };
}
