import { NAME_PATTERN } from "../expression/tokens.js";
import type { Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { fromRecord, toRecord, type Rows } from "./record.js";

// Results come in chunks, so that a large one never has to be one string.

/** One row for each time and node. */
export function* csvChunks(solution: Solution): Generator<string> {
  const { coordinates, fields, isComplex, x } = solution;
  // Names from a loaded result are untrusted; a spreadsheet would run one that begins with = or the like.
  const cell = (name: string): string => (NAME_PATTERN.test(name) ? name : `"'${name.replaceAll('"', '""')}"`);
  yield `${[coordinates.time, coordinates.space, ...fields.flatMap((name) => (isComplex ? [`${name}_re`, `${name}_im`] : [name]))].map(cell).join()}\n`;
  for (const t of solution.t) {
    const columns = fields
      .map((name) => solution.profile(t, name))
      .flatMap(({ re, im }) => (isComplex ? [re, im] : [re]));
    yield x.map((place, n) => `${t},${place},${columns.map((column) => column[n]).join()}\n`).join("");
  }
}

function* listChunks(list: readonly ArrayLike<number>[]): Generator<string> {
  yield "[";
  for (const [index, row] of list.entries()) yield `${index === 0 ? "" : ","}\n[${Array.from(row).join()}]`;
  yield "]";
}

function* rowChunks(rows: Rows): Generator<string> {
  for (const [j, [name, parts]] of Object.entries(rows).entries()) {
    yield `${j === 0 ? "{" : ","}${JSON.stringify(name)}:`;
    for (const [part, list] of Object.entries(parts)) {
      yield `${part === "re" ? "{" : ","}"${part}":`;
      yield* listChunks(list);
    }
    yield "}";
  }
  yield "}";
}

export function* jsonChunks(solution: Solution): Generator<string> {
  const { values, margin, meshes, onMeshes, ...head } = toRecord(solution);
  yield JSON.stringify(head).slice(0, -1);
  if (meshes) {
    yield ',\n"meshes":';
    yield* listChunks(meshes);
  }
  for (const [key, rows] of Object.entries({ values, margin, onMeshes })) {
    if (!rows) continue;
    yield `,\n"${key}":`;
    yield* rowChunks(rows);
  }
  yield "}\n";
}

/** NumPy's format 1.0, with the shape (times, nodes), or (fields, times, nodes) for a system. */
export function* npyChunks(solution: Solution): Generator<Uint8Array> {
  const { fields, isComplex, t, x } = solution;
  const shape = [...(fields.length > 1 ? [fields.length] : []), t.length, x.length];
  const description = `{'descr': '${isComplex ? "<c16" : "<f8"}', 'fortran_order': False, 'shape': (${shape.join(", ")}), }`;
  const length = 64 * Math.ceil((description.length + 11) / 64) - 10;
  const ascii = (text: string): Uint8Array => new TextEncoder().encode(text);
  yield Uint8Array.from([
    0x93,
    ...ascii("NUMPY"),
    1,
    0,
    length & 0xff,
    length >> 8,
    ...ascii(`${description.padEnd(length - 1)}\n`),
  ]);
  for (const name of fields) {
    for (const time of t) {
      const { re, im } = solution.profile(time, name);
      const row = isComplex
        ? Float64Array.from({ length: 2 * re.length }, (_, j) => (j % 2 === 0 ? re : im)[j >> 1])
        : re;
      yield new Uint8Array(row.buffer);
    }
  }
}

export function toCsv(solution: Solution): string {
  return [...csvChunks(solution)].join("");
}

export function toJson(solution: Solution): string {
  return [...jsonChunks(solution)].join("");
}

/** The solution that `toJson` wrote. */
export function fromJson(text: string): Solution {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    throw new HalflineError(
      "invalid-file",
      "The result is not valid JSON; it may have been cut short. Solve the problem again.",
    );
  }
  return fromRecord(parsed);
}
