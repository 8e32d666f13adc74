/** For each row of a small square table, its column in the pairing of the greatest total; undefined if all hold −∞. */
export function bestPairing(weights: readonly (readonly number[])[]): number[] | undefined {
  const size = weights.length;
  // best[set] is the greatest total of the first rows on that set of columns.
  const best = new Float64Array(2 ** size).fill(-Infinity, 1);
  const [lastColumn, rowOf] = [new Uint8Array(best.length), new Uint8Array(best.length)];
  for (let set = 0; set < best.length - 1; set++) {
    for (let column = 0; column < size && best[set] > -Infinity; column++) {
      const [next, total] = [set | (1 << column), best[set] + weights[rowOf[set]][column]];
      if (next !== set && total > best[next])
        [best[next], lastColumn[next], rowOf[next]] = [total, column, rowOf[set] + 1];
    }
  }
  if (best[best.length - 1] === -Infinity) return undefined;
  const columns: number[] = [];
  for (let set = best.length - 1; set > 0; set ^= 1 << lastColumn[set]) columns.unshift(lastColumn[set]);
  return columns;
}

/**
 * Gives each place, in turn, one of the items that it lists, best first; an earlier place may change its item but never
 * loses it (Kuhn's algorithm). Returns the place of each item that has one.
 */
export function fillPlaces(choices: readonly (readonly number[])[]): Map<number, number> {
  const placeOf = new Map<number, number>();
  function fill(place: number, tried: Set<number>): boolean {
    const canMove = (item: number): boolean => !tried.has(item) && fill(placeOf.get(item) as number, tried.add(item));
    const item = choices[place].find((each) => !placeOf.has(each)) ?? choices[place].find(canMove);
    if (item !== undefined) placeOf.set(item, place);
    return item !== undefined;
  }
  choices.forEach((_, place) => fill(place, new Set()));
  return placeOf;
}
