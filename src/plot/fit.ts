import { schemeTableau10 } from "d3-scale-chromatic";
import type { Fit } from "../fit/report.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { evenPoints } from "../support/arrays.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { extentOf } from "./axes.js";
import { linePanel, type Line } from "./lines.js";
import { render, type PlotOptions } from "./render.js";
import type { Panel } from "./svg.js";
import { timeAxisOf } from "./views.js";

const CURVE_POINTS = 200;

type Fitted = Fit["series"][number];

/** What the fitted problem gives all along the axis of a series. */
function curveOf({ x, t, field, places }: Fitted, solution: Solution): Pick<Line, "x" | "y"> {
  const { isSteady, bounds } = LatticeSolution.dataOf(solution).scope;
  const along = places ? evenPoints(Math.min(...places), Math.max(...places), CURVE_POINTS) : bounds ? t : solution.t;
  return {
    x: along,
    y: along.map((at) => solution.at(places ? at : x, isSteady ? undefined : places ? t[0] : at, field).re),
  };
}

/** The data with the fitted curves, and the residuals: series against time, and profiles against the place. */
export function fitPanels({
  series,
  solution,
  solutions = [solution],
}: Pick<Fit, "series" | "solution"> & Partial<Pick<Fit, "solutions">>): Panel[] {
  const { space, time } = solution.coordinates;
  const kindOf = ({ field, places }: Fitted): string => `${places ? space : time} ${field}`;
  const labelOf = ({ x, t, places, experiment }: Fitted): string =>
    `${solutions.length > 1 ? `${experiment + 1}: ` : ""}${places ? `${time} = ${brief(t[0], 4)}` : `${space} = ${brief(x, 4)}`}`;
  return [...new Set(series.map(kindOf))].flatMap((kind) => {
    const own = series.filter((each) => kindOf(each) === kind);
    const dots = own.map((each, j): Line => ({
      label: labelOf(each),
      x: each.places ?? each.t,
      y: each.values,
      colour: schemeTableau10[j % 10],
      isDotted: true,
    }));
    const curves = own.map((each, j): Line => ({
      label: j === 0 ? "fit" : "",
      ...curveOf(each, solutions[each.experiment]),
      colour: "#222",
      width: 1.1,
    }));
    const residuals = own.map(({ values, fitted }, j): Line => ({
      ...dots[j],
      y: values.map((value, n) => value - fitted[n]),
    }));
    const zero: Line = { label: "", x: extentOf(curves.map(({ x }) => x)), y: [0, 0], colour: "#222", isDashed: true };
    const across = own[0].places ? { label: space } : timeAxisOf(solution);
    return [
      linePanel("Data and fit", across, { label: own[0].field }, [...dots, ...curves]),
      linePanel("Residuals", across, { label: "data − fit" }, [...residuals, zero]),
    ];
  });
}

/** Draws the data of a fit, the fitted curves and the residuals. */
export function plotFit(result: Fit, options: PlotOptions = {}): string {
  const check: Checks = new Checks("invalid-argument");
  if (!Array.isArray(result?.series)) check.mustBe("result", "a result of fit", result);
  const values = Object.entries(result.parameters).map(([name, value]) => {
    const error = (result.correctedErrors ?? result.standardErrors)[name];
    return `${name} = ${brief(value, 5)}${error < Infinity ? ` ± ${brief(error, 2)}` : ", not determined"}`;
  });
  return render(values.join(";  "), fitPanels(result), options, [
    `The rms residual is ${brief(result.rms, 3)}.`,
    ...result.warnings,
  ]);
}
