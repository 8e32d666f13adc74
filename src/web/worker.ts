import { toRecord } from "../files/record.js";
import { reply } from "../files/reply.js";
import { fit } from "../fit/fit.js";
import type { Problem } from "../problem/problem.js";
import { isAliased, resolvingTimes } from "../solution/aliasing.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import type { Options } from "../solver/options.js";
import { solve } from "../solver/solve.js";
import { HalflineError } from "../support/errors.js";
import type { Answer, Probe, Request } from "./work.js";

const MILLISECONDS_BETWEEN_LOOKS = 100;

const send = (answer: Answer): void => self.postMessage(answer);
let last: Solution | undefined;

/** A solve never yields, so no message can reach it. The page revokes an address instead, which works on any static host. */
function signalOf(alive: string): { aborted: boolean } {
  let [looked, aborted] = [Date.now(), false];
  return {
    get aborted(): boolean {
      if (aborted || Date.now() - looked < MILLISECONDS_BETWEEN_LOOKS) return aborted;
      try {
        const request = new XMLHttpRequest();
        request.open("GET", alive, false);
        request.send();
        aborted = request.status !== 200;
      } catch {
        aborted = true;
      }
      looked = Date.now();
      return aborted;
    },
  };
}

/** Solves, with as many stored times as the pictures need. */
function solveToDraw(problem: Problem, options: Options): Solution {
  const solution = solve(problem, options);
  const data = LatticeSolution.dataOf(solution);
  if (!isAliased(data)) return solution;
  return solve(problem, { ...options, times: resolvingTimes(data).map((t) => data.scope.origin.time + t) });
}

function work({ problem, options, fit: request, alive }: Request): void {
  last = undefined;
  reply({ ...options, signal: alive ? signalOf(alive) : undefined }, send, (watched) => {
    if (!request) return { record: toRecord((last = solveToDraw(problem, watched)), true) };
    const { solutions, ...rest } = fit(problem, request, watched);
    return { record: toRecord((last = solutions[0]), true), fit: { ...rest, solution: undefined } };
  });
}

function answer(probe: Probe): Answer["probed"] {
  if (!last) return { probe, message: "There is no finished solution to read." };
  const [data, { x, t, what }] = [LatticeSolution.dataOf(last), probe];
  try {
    const isBetween = t !== undefined && t > last.t[0] && t < (last.t.at(-1) as number) && !last.t.includes(t);
    const again =
      isBetween &&
      solve(data.given.problem as Problem, {
        ...data.given.options,
        signal: undefined,
        onProgress: undefined,
        times: [t],
      });
    const { re, im } = (again || last).at(x, t, what);
    return { probe, value: { re, im } };
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    return {
      probe,
      message:
        error.key === "t" ? `The run goes from ${last.t[0]} to ${last.t.at(-1)}. Give a time in it.` : error.message,
    };
  }
}

self.onmessage = ({ data }: MessageEvent<Request | Probe>): void =>
  "what" in data ? send({ probed: answer(data) }) : work(data);
