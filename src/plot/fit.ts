import { schemeTableau10 } from "d3-scale-chromatic";
import type { Fit } from "../fit/report.js";
import { Checks } from "../support/checks.js";
import { brief } from "../support/wording.js";
import { linePanel, type Line } from "./lines.js";
import { render, type PlotOptions } from "./render.js";
import type { Panel } from "./svg.js";
import { timeAxisOf } from "./views.js";

/** The data with the fitted curves, and the residuals. */
export function fitPanels({ series, solution }: Pick<Fit, "series" | "solution">): Panel[] {
  return [...new Set(series.map(({ field }) => field))].flatMap((field) => {
    const own = series.filter((each) => each.field === field);
    const dots = own.map(({ x, t, values }, j): Line => ({
      label: `${solution.coordinates.space} = ${brief(x, 4)}`,
      x: t,
      y: values,
      colour: schemeTableau10[j % 10],
      isDotted: true,
    }));
    const curves = own.map(({ x }, j): Line => ({
      label: j === 0 ? "fit" : "",
      x: solution.t,
      y: solution.t.map((t) => solution.at(x, t, field).re),
      colour: "#222",
      width: 1.1,
    }));
    const residuals = own.map(({ values, fitted }, j): Line => ({
      ...dots[j],
      y: values.map((value, n) => value - fitted[n]),
    }));
    const zero: Line = { label: "", x: solution.t, y: solution.t.map(() => 0), colour: "#222", isDashed: true };
    return [
      linePanel("Data and fit", timeAxisOf(solution), { label: field }, [...dots, ...curves]),
      linePanel("Residuals", timeAxisOf(solution), { label: "data − fit" }, [...residuals, zero]),
    ];
  });
}

/** Draws the data of a fit, the fitted curves and the residuals. */
export function plotFit(result: Fit, options: PlotOptions = {}): string {
  const check: Checks = new Checks("invalid-argument");
  if (!Array.isArray(result?.series)) check.mustBe("result", "a result of fit", result);
  const values = Object.entries(result.parameters).map(([name, value]) => {
    const error = result.standardErrors[name];
    return `${name} = ${brief(value, 5)}${error < Infinity ? ` ± ${brief(error, 2)}` : ", not determined"}`;
  });
  return render(values.join(";  "), fitPanels(result), options, [
    `The rms residual is ${brief(result.rms, 3)}.`,
    ...result.warnings,
  ]);
}
