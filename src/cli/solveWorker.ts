import { parentPort, workerData } from "node:worker_threads";
import type { ProblemFile } from "../files/problemFile.js";
import { solveAndReply } from "../files/reply.js";

const { problem, options, stop } = workerData as ProblemFile & { stop: Int32Array };
const signal = {
  get aborted(): boolean {
    return Atomics.load(stop, 0) !== 0;
  },
};
solveAndReply(problem, { ...options, signal }, (reply) => parentPort?.postMessage(reply));
