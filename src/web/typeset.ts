import type { Scope } from "../expression/scope.js";
import { bareScopeOf } from "../problem/names.js";
import { readingsOf } from "../problem/reading.js";
import { HalflineError } from "../support/errors.js";
import { create, element } from "./dom.js";
import { coordinatesIn, linesOf, type FormText } from "./form.js";

/** The names that the form defines. That is enough to read the notation while the rest is unfinished. */
function scopeOf(text: FormText): Scope {
  const namesIn = (lines: string): string[] => linesOf(lines).map((line) => line.split("=")[0].trim());
  return {
    ...bareScopeOf({ window: 1, time: 1, coordinates: coordinatesIn(text.coordinates) }),
    parameters: new Map(
      [...namesIn(text.parameters), ...namesIn(text.definitions), ...namesIn(text.outputs)].map((name) => [name, 1]),
    ),
  };
}

/** Typesets the equations as they are read. While they cannot be read, the last reading stays, faded. */
export function typeset(text: FormText, scope?: Scope): void {
  const shown = element("typeset");
  try {
    const readings = readingsOf({ equation: linesOf(text.equation), odes: linesOf(text.odes) }, scope ?? scopeOf(text));
    // The markup has all of the user's text escaped.
    shown.replaceChildren(...readings.map(({ text: title, markup }) => create("div", { title, innerHTML: markup })));
    shown.classList.remove("stale");
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    shown.classList.add("stale");
  }
}
