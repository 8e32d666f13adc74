import { located } from "../expression/scope.js";
import type { Source } from "../expression/tokens.js";
import { branches, constant, fieldsIn, isLevel, type Expr } from "../expression/tree.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import type { Typed } from "./conditions.js";
import { FAR_END, isSamePlace, startingPlace, type System } from "./system.js";

/** A place at which the domain is cut or ends, counted from the origin. It may move. */
export interface Cut {
  place: Expr;
  /** At the start. */
  start: number;
  /** The conditions of an interface. */
  conditions: Typed[];
}

function refuse({ key }: Source, message: string): never {
  throw new HalflineError("invalid-problem", message, { key });
}

/** The places that a relation reads, the one-sided ones first. */
function placesIn(relation: Expr): { place: Expr; isSided: boolean }[] {
  return branches(relation)
    .flatMap((part) => {
      if (part.kind === "at") return { place: part.args[1], isSided: part.side !== 0 };
      return part.kind === "field" && typeof part.place === "number" && part.place !== FAR_END
        ? { place: constant(part.place), isSided: false }
        : [];
    })
    .sort((a, b) => Number(b.isSided) - Number(a.isSided));
}

/** The ends of the window, and between them in order every place that a relation reads. */
export function cutsOf(system: System): Cut[] {
  const { scope, initials, window } = system;
  const cutAt = (place: Expr, source: Source): Cut => {
    const start = startingPlace(place, initials);
    if (
      !isLevel(place) ||
      fieldsIn(place).some((leaf) => leaf.place !== "anywhere" || leaf.dt > 0) ||
      !Number.isFinite(start)
    )
      refuse(
        source,
        `A place in ${describe(source.text)} must be a finite formula in ${scope.coordinates.time}, the parameters and the unknowns of "odes".`,
      );
    return { place, start, conditions: [] };
  };
  const ends = window.map((place) => cutAt(place, { key: "window", text: "window" }));
  if (ends[1].start < ends[0].start)
    refuse(
      { key: "window", text: "" },
      'At the start the right end of "window" lies before the left one. Check the initial values.',
    );
  const inner: Cut[] = [];
  for (const typed of [...system.interfaces, ...system.equations, ...system.ends]) {
    const { relation, source } = typed;
    const isInterface = system.interfaces.includes(typed);
    const places = placesIn(relation);
    if (isInterface && (!places[0]?.isSided || !isLevel(relation))) {
      const [{ space, time }, [name]] = [scope.coordinates, scope.fields];
      refuse(
        source,
        `The interface condition ${describe(source.text)} must name a side for its fields, as in "${name}(a+, ${time}) = 2*${name}(a-, ${time})", and must not hold ${space}.`,
      );
    }
    places.forEach(({ place }, j) => {
      const known = [...ends, ...inner].find((each) => isSamePlace(each.place, place, scope));
      const cut = known ?? cutAt(place, source);
      const isAtEnd = ends.includes(cut) && scope.domain !== "periodic";
      if (cut.start < ends[0].start || cut.start > ends[1].start || (isInterface && j === 0 && isAtEnd))
        refuse(
          source,
          `${describe(source.text)} is at ${located(scope, "space", cut.start)}, which is ${isAtEnd ? "an end of the window, and not inside it" : "outside the window"}. Move the place, or widen "window".`,
        );
      if (!known) inner.push(cut);
      if (isInterface && j === 0) (cut === ends[1] ? ends[0] : cut).conditions.push(typed);
    });
  }
  const soon = ({ place }: Cut): number => startingPlace(place, initials, 1e-6 * scope.extent.time);
  return [ends[0], ...inner.sort((a, b) => a.start - b.start || soon(a) - soon(b)), ends[1]];
}
