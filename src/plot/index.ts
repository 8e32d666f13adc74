export { plotSolution, type PlotOptions } from "./solution.js";
export { plotComparison, plotConvergence } from "./studies.js";
