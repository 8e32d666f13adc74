export { readProblem } from "./files/problemFile.js";
export { readResult, writeResult } from "./files/results.js";
export { mergeSweeps, sweep, type SweepRequest, type SweepSummary } from "./sweep/sweep.js";
