import { differentiate, expanded } from "../expression/differentiate.js";
import type { Scope } from "../expression/scope.js";
import { branches, constant, isDelta, isNonlocal, readAt, substitute, type Expr } from "../expression/tree.js";
import { lengthScaleOf, RegionMap, type Chart } from "./chart.js";
import type { Typed } from "./conditions.js";
import { withoutPointSources } from "./deltas.js";
import { pairedWithUnknowns, type Equation } from "./equation.js";
import { withoutIntegrals } from "./integrals.js";
import { interfaceOf, type Interface } from "./interfaces.js";
import { cutsOf } from "./junctions.js";
import { withRates } from "./quantities.js";
import { relationsIn, startingPlace, type System } from "./system.js";

/** A system with only fixed places, no integrals and no point sources, which is what the solvers take. */
export interface Plain extends Pick<System, "scope" | "initials" | "ends"> {
  equations: Equation[];
  interfaces: Interface[];
  chart?: Chart;
}

const isSpecial = (part: Expr): boolean => isNonlocal(part) || isDelta(part);

/** Rewrites the interfaces, moving places, integrals and point sources of a system, if it has any. */
export function plainFormOf(given: System, paired: Equation[], isBounded: boolean): Plain {
  const isPlain = relationsIn(given).every(({ relation }) => !branches(relation).some(isSpecial));
  if (isPlain && given.interfaces.length === 0 && !given.scope.bounds)
    return { ...given, equations: paired, interfaces: [] };

  const extent = { ...given.scope.extent, ...(given.scope.bounds && { space: lengthScaleOf(given, paired) }) };
  const typedScope = { ...given.scope, extent };
  const system = withoutIntegrals(withoutPointSources({ ...given, scope: typedScope }, paired), isBounded);
  const cuts = cutsOf(system);
  const map = new RegionMap(cuts, system.scope, isBounded);
  const scope: Scope = {
    ...system.scope,
    bounds: undefined,
    outputs: undefined,
    extent: { ...extent, space: map.window },
  };
  const inChart = ({ source, relation }: Typed): Typed => ({ source, relation: expanded(map.inChart(relation)) });
  const equations = pairedWithUnknowns(
    system.equations.map((each) => ({ ...inChart(each), typed: map.inChart(each.relation) })),
    scope,
  );
  const [inner, isMoving] = [
    cuts.filter((cut, j) => cut.conditions.length > 0 || (j > 0 && j < cuts.length - 1)),
    map.isMoving,
  ];
  const speedOf = (place: Expr): number => {
    const speed = withRates(
      differentiate(place, "time"),
      paired.map(({ relation }) => relation),
    );
    const fixed = substitute(speed, (part) =>
      part.kind === "at" ? readAt(part.args[0], constant(startingPlace(part.args[1], given.initials))) : undefined,
    );
    return startingPlace(fixed, given.initials);
  };
  return {
    scope,
    equations,
    initials: system.initials.map((own) =>
      own.map((expr, dt) =>
        dt > 0 && isMoving ? map.rateInChart(own, system.initials, speedOf) : map.initialInChart(expr, system.initials),
      ),
    ),
    ends: system.ends.map(inChart),
    interfaces: inner.map(({ place, conditions }) =>
      interfaceOf(map.knots[map.indexOf(place)], conditions.map(inChart), equations, scope),
    ),
    chart: {
      scope: typedScope,
      equations: paired,
      initials: given.initials,
      regions: isMoving ? map : undefined,
      tail: system.tail,
    },
  };
}
