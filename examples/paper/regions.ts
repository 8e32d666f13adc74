// The paper's pictures of the k-plane: where exp(−WT) is bounded, and where the global relation holds at a symmetry.
import { analyze, type Analysis } from "halfline";
import { regionPanel } from "../../dist/plot/maps.js";
import { figure, type Panel } from "../../dist/plot/svg.js";
import { save } from "../save.js";
import { EXAMPLES } from "./examples.js";

const across = { label: "Re kh", domain: [-Math.PI, Math.PI] as [number, number] };
const up = { label: "Im kh", domain: [-3.5, 3.5] as [number, number] };

function analysisOf(name: string): Analysis {
  const { problem, stencil } = EXAMPLES[name];
  return analyze(problem, { h: 1, stencil, closure: "paper" });
}

function boundedPanel(name: string): Panel {
  const { W } = analysisOf(name);
  return regionPanel(`${name}: exp(−WT) bounded`, across, up, ["Re W ≥ 0"], (re, im) =>
    W({ re, im }).re >= 0 ? 0 : -1,
  );
}

function usablePanel(name: string): Panel {
  const { symmetries, symmetriesAt } = analysisOf(name);
  const regions = symmetries.map((_, j) => `${j + 1} usable`);
  return regionPanel(
    `${name}: symmetries`,
    across,
    up,
    regions,
    (re, im) => symmetriesAt({ re, im }).filter(({ isUsable }) => isUsable).length - 1,
  );
}

/** The solver refuses this stencil, so its symmetry, exp(−iνh) = 2 − exp(−ikh), is written out. */
function backwardHeatPanel(): Panel {
  const isUsable = (re: number, im: number): boolean =>
    Math.hypot(2 - Math.exp(im) * Math.cos(re), Math.exp(im) * Math.sin(re)) <= 1;
  return regionPanel("one-sided backward heat: symmetries", across, up, ["1 usable"], (re, im) =>
    isUsable(re, im) ? 0 : -1,
  );
}

export function drawRegions(): void {
  const bounded = ["forward-advection", "backward-advection", "centred-advection"].map(boundedPanel);
  const paired = ["second-order-backward-advection", "fourth-order-heat"].flatMap((name) => [
    boundedPanel(name),
    usablePanel(name),
  ]);
  save("paper/regions.svg", figure("Regions of the k-plane", [...bounded, backwardHeatPanel(), ...paired]));
}
