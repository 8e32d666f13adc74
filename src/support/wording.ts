/** Edits (insert, delete, replace, swap two neighbours) that turn one word into the other. */
function editDistance(a: string, b: string): number {
  const table = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const replace = table[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      table[i][j] = Math.min(
        replace,
        table[i - 1][j] + 1,
        table[i][j - 1] + 1,
        swapped ? table[i - 2][j - 2] + 1 : replace,
      );
    }
  }
  return table[a.length][b.length];
}

/** ` Did you mean "…"?` for the known name nearest to `name`, or nothing when none is near. */
export function didYouMean(name: string, known: readonly string[]): string {
  const word = name.slice(0, 40).toLowerCase();
  const ranked = known.map((other) => ({ other, distance: editDistance(word, other.slice(0, 40).toLowerCase()) }));
  const [best] = ranked.sort((a, b) => a.distance - b.distance);
  return best && best.distance <= Math.max(1, word.length / 2) ? ` Did you mean "${best.other}"?` : "";
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A number for people to read. */
export function brief(value: number, digits: number = 6): string {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

/** A user's value, short enough for a message. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}…` : value);
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return value.length === 0 ? "an empty list" : "a list";
  return typeof value === "object" && value !== null ? "a record" : String(value);
}

/** Left-aligned columns of plain text. */
export function textTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

/** The warning of a result that has missed its tolerance. The error gets the digits that tell it from the tolerance. */
export function shortfall(tolerance: number, error: number, reason: string): string {
  const digits = [2, 3, 4, 6].find((count) => Number(error.toPrecision(count)) > tolerance) ?? 17;
  const size =
    error < Infinity ? `the error is estimated at ${brief(error, digits)}` : "the error could not be estimated";
  return `The tolerance ${brief(tolerance)} was not met: ${size}. ${reason}`;
}

export const isShortfall = (warning: string): boolean => /^The tolerance \S+ was not met/.test(warning);
