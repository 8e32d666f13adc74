import { solveAndReply } from "../files/reply.js";
import type { Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";

self.onmessage = ({ data }: MessageEvent<{ problem: Problem; options: Options }>): void => {
  solveAndReply(data.problem, data.options, (reply) => self.postMessage(reply));
};
