import type { Model } from "../problem/model.js";
import type { FarBuffer } from "./farBuffer.js";
import { interfacesOf } from "./interfaces.js";

/** Where a region begins or ends: at conditions of the user's, at another region, where a half-line is cut off, or at a fold. */
export interface Junction {
  kind: "end" | "interface" | "far" | "fold";
  x: number;
}

/** The line as regions in which the equations are smooth. Region s lies between junctions s and s + 1, and has its own ξ. */
export interface Domain {
  junctions: Junction[];
  far: FarBuffer;
}

export function domainOf(model: Model, far: FarBuffer): Domain {
  const interfaces = interfacesOf(model, Math.min(far.end, far.start + 2 * far.width));
  const end = model.fold ? "fold" : "end";
  return {
    far,
    junctions: [
      { kind: end, x: 0 },
      ...interfaces.map((x): Junction => ({ kind: "interface", x })),
      { kind: model.hasRightEnd ? end : "far", x: far.end },
    ],
  };
}
