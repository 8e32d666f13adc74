import { range } from "../support/arrays.js";
import { numericCount, type Row } from "./cells.js";

// Which column a heading stands over.

/** The cells of a row of headings, each at the index of its column; undefined if that cannot be told. */
export function alignedWith(
  heading: Row,
  rows: readonly Row[],
  dateColumn: number,
  delimiter: string,
): string[] | undefined {
  const [names, sample] = [heading.cells, rows.slice(0, 50)];
  const width = Math.max(...sample.map(({ cells }) => cells.findLastIndex(Boolean) + 1));
  const joined = sample[0].joined ?? 0;
  // "Date Time" heads the two words of one date.
  const extra = names.length - width;
  if (delimiter === " " && extra > 0) return extra <= joined ? names.toSpliced(dateColumn + 1, extra) : undefined;
  if (extra >= 0) return names;
  // R writes no heading over the names of its rows, which rise in steps of 1 or are words.
  const firsts = sample.map(({ cells }) => cells[0]);
  const isCounted = firsts.every(
    (cell, j) => /^\d+$/.test(cell) && (j === 0 ? cell === "1" : Number(cell) > Number(firsts[j - 1])),
  );
  const isNamed = dateColumn === 0 ? !/date|time|day|stamp|zeit|datum/i.test(names[0]) : numericCount(firsts) === 0;
  const isAlways = sample.every(({ cells }) => cells.findLastIndex(Boolean) + 1 === width);
  if (extra === -1 && (isCounted || isNamed)) return ["", ...names];
  return isAlways && extra === -1 && dateColumn !== 0 ? undefined : names;
}

/** The index of a heading: as it is spelt, or else in any letter case. −1 if there is none, and NaN if there are several. */
export function indexOfHeading(names: readonly string[], wanted: string): number {
  const tidy = (text: string): string => text.trim().replace(/\s+/g, " ");
  const matches = (same: (name: string) => boolean): number[] =>
    range(0, names.length).filter((j) => same(tidy(names[j])));
  const exact = matches((name) => name === tidy(wanted));
  const found = exact.length > 0 ? exact : matches((name) => name.toLowerCase() === tidy(wanted).toLowerCase());
  return found.length > 1 ? NaN : (found[0] ?? -1);
}

/** Of some rows, the last that holds the most of the wanted headings, as they are spelt. */
export function headingRowOf(rows: readonly Row[], wanted: readonly string[]): Row | undefined {
  const scoreOf = ({ cells }: Row): number =>
    wanted.reduce(
      (total, name) => total + (indexOfHeading(cells, name) < 0 ? 0 : 2) + Number(cells.includes(name.trim())),
      0,
    );
  const best = Math.max(0, ...rows.map(scoreOf));
  return rows.findLast((row) => scoreOf(row) === best);
}
