import type { Solution } from "../solution/solution.js";
import { evenPoints } from "../support/arrays.js";
import { linePanel, type Line } from "./lines.js";
import type { Panel } from "./svg.js";
import { timeAxisOf } from "./views.js";

const PATHS = 60;

/** The paths of the nodes. Their number changes, so each path has the same share of them to its left at all times. */
export function nodesPanel(solution: Solution): Panel {
  const meshes = solution.t.map((t) => solution.mesh(t));
  const placeIn = (nodes: readonly number[], share: number): number => {
    const position = share * (nodes.length - 1);
    const n = Math.floor(position);
    return nodes[n] + (position - n) * ((nodes[n + 1] ?? nodes[n]) - nodes[n]);
  };
  const paths = evenPoints(0, 1, PATHS).map((share): Line => ({
    label: "",
    x: meshes.map((nodes) => placeIn(nodes, share)),
    y: solution.t,
    colour: "#31688e",
    width: 0.7,
  }));
  const most = meshes.reduce((count, { length }) => Math.max(count, length), 0);
  return linePanel(
    `Paths of the nodes, at most ${most} in the window`,
    { label: solution.coordinates.space },
    timeAxisOf(solution),
    paths,
    0,
  );
}
