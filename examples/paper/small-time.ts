// The paper's comparison of the small-time series with the full integrals.
import { solve, type Options, type Solution } from "halfline";
import { orderPanel } from "../../dist/plot/studies.js";
import { figure } from "../../dist/plot/svg.js";
import { distanceFrom, referenceTo } from "../../dist/studies/differences.js";
import { save } from "../save.js";
import { SMALL_TIME } from "./examples.js";

function after(tau: number, h: number, options: Options): Solution {
  return solve({ ...SMALL_TIME, time: tau }, { h, times: [tau], stencil: "backward1", closure: "paper", ...options });
}

const series = (tau: number, h: number, terms: number): Solution =>
  after(tau, h, { method: "lie", linearStep: "series", terms, dt: tau, length: 2 });
const full = (tau: number, h: number): Solution => after(tau, h, { method: "sd-utm" });

export function drawSmallTime(): void {
  const spacings = [0.04, 0.02, 0.01, 0.005, 0.0025];
  const exact = referenceTo(after(1e-5, 0.01, { method: "utm" }));
  const inSpace = [
    { label: "SD-UTM", x: spacings, y: spacings.map((h) => distanceFrom(full(1e-5, h), exact)) },
    { label: "series, r = 2", x: spacings, y: spacings.map((h) => distanceFrom(series(1e-5, h, 2), exact)) },
  ];
  const steps = [4e-3, 2e-3, 1e-3, 5e-4, 2.5e-4];
  const inTime = [1, 2, 3].map((r) => ({
    label: `r = ${r}`,
    x: steps,
    y: steps.map((tau) => distanceFrom(series(tau, 0.01, r), referenceTo(full(tau, 0.01)))),
  }));
  for (const { label, y } of inTime)
    console.log(`small-time series, ${label}: order ${Math.log2(y[3] / y[4]).toFixed(2)} in τ`);
  const panels = [
    orderPanel("Against the exact solution, τ = 1e-5", "h", inSpace),
    orderPanel("Against SD-UTM, h = 0.01", "τ", inTime),
  ];
  save("paper/small-time.svg", figure("The small-time series for backward advection", panels));
}
