import { fitAndReply, solveAndReply, type Reply } from "../files/reply.js";
import type { Request } from "./form.js";

const send = (reply: Reply): void => self.postMessage(reply);

self.onmessage = ({ data: { problem, options, fit } }: MessageEvent<Request>): void =>
  fit ? fitAndReply(problem, fit, options, send) : solveAndReply(problem, options, send);
