export { plotFit } from "./fit.js";
export type { PlotOptions } from "./render.js";
export { plotSolution } from "./solution.js";
export { plotComparison, plotConvergence } from "./studies.js";
