import { didYouMean } from "../support/wording.js";
import { FUNCTION_NAMES } from "./macros.js";
import { CONSTANTS, derivativeName, type Scope } from "./scope.js";

/** Longer names are not searched for a product. */
const LONGEST_PRODUCT = 24;

function valueNames(scope: Scope): string[] {
  const derivatives = scope.fields.flatMap((_, index) => [
    ...[0, 1, 2, 3, 4].map((dx) => derivativeName(scope, index, dx)),
    derivativeName(scope, index, 0, 1),
  ]);
  const { parameters, definitions, coordinates } = scope;
  return [
    ...parameters.keys(),
    ...definitions.keys(),
    ...derivatives,
    ...Object.values(coordinates),
    ...CONSTANTS.keys(),
  ];
}

/** The fewest known names that spell a word. */
function factorsOf(word: string, known: ReadonlySet<string>): string[] | undefined {
  const best: (string[] | undefined)[] = [[]];
  for (let end = 1; end <= Math.min(word.length, LONGEST_PRODUCT); end++) {
    const ways = best.flatMap((head, start) =>
      head && known.has(word.slice(start, end)) ? [[...head, word.slice(start, end)]] : [],
    );
    best[end] = ways.sort((a, b) => a.length - b.length)[0];
  }
  return best[word.length];
}

/** What to say of a name that has no value. */
export function unknownValue(name: string, scope: Scope): string {
  if (FUNCTION_NAMES.includes(name) || scope.functions.has(name))
    return name === "delta"
      ? `Unknown name "delta". If it is a number, give its value under "parameters". A point source is delta(${scope.coordinates.space} - a).`
      : `"${name}" is a function. Give it an argument, as in ${name}(${scope.coordinates.time}).`;
  const known = valueNames(scope);
  const factors = factorsOf(name, new Set(known));
  if (factors)
    return `Unknown name "${name}": names that run together are ambiguous. For the product, write ${factors.join("*")} or ${factors.join(" ")}; if it is one number, give its value under "parameters".`;
  const base = name.split("_")[0];
  const merged = scope.fields.find(
    (field) => field.endsWith(base) && factorsOf(field.slice(0, -base.length), new Set(known))?.length,
  );
  if (merged)
    return `Unknown name "${name}": the field was read as "${merged}". If that is a product, write ${merged.slice(0, -base.length)}*${base}.`;
  const cure = name.includes("_")
    ? ' A field needs an equation of its own, and other coordinates need "coordinates".'
    : "";
  return `Unknown name "${name}".${didYouMean(name, known)} If it is a number, give its value under "parameters".${cure}`;
}

export function unknownFunction(name: string, scope: Scope): string {
  const hint = didYouMean(name, [...scope.functions.keys(), ...FUNCTION_NAMES]);
  return `Unknown function "${name}".${hint} Data of your own go under "functions", and a number under "parameters".`;
}
