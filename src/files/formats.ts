import { NAME_PATTERN } from "../expression/tokens.js";
import { LatticeSolution, outputColumnsOf, type Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { fromRecord, toRecord, type Rows } from "./record.js";

// Results come in chunks, so that a large one never has to be one string.

const unusedName = (name: string, taken: readonly string[]): string =>
  taken.includes(name) ? unusedName(`${name}_`, taken) : name;

/** One row for each time and node. A steady state has no column of times. */
export function* csvChunks(solution: Solution): Generator<string> {
  const { coordinates, fields, isComplex, x, dates } = solution;
  const { isSteady } = LatticeSolution.dataOf(solution).scope;
  // Names from a loaded result are untrusted; a spreadsheet would run one that begins with = or the like.
  const cell = (name: string): string => (NAME_PATTERN.test(name) ? name : `"'${name.replaceAll('"', '""')}"`);
  const outputs = outputColumnsOf(solution);
  const own = [...Object.values(coordinates), ...fields, ...outputs.map(({ name }) => name)];
  const headings = [...(isSteady ? [] : [coordinates.time]), coordinates.space];
  // The user's own names win, and a heading of ours gives way.
  const ours = (name: string): number => headings.push(unusedName(name, [...own, ...headings]));
  for (const { name, im } of [...fields.map((name) => ({ name, im: isComplex })), ...outputs])
    if (im) ["re", "im"].forEach((part) => ours(`${name}_${part}`));
    else headings.push(name);
  if (dates) ours("date");
  yield `${headings.map(cell).join()}\n`;
  for (const [index, t] of solution.t.entries()) {
    const time = isSteady ? "" : `${t},`;
    const ofTime = [
      ...outputs.flatMap(({ re, im }) => (im ? [re[index], im[index]] : re[index])),
      ...(dates ? [dates[index]] : []),
    ];
    const ending = ofTime.map((value) => `,${value}`).join("");
    const columns = fields
      .map((name) => solution.profile(t, name))
      .flatMap(({ re, im }) => (isComplex ? [re, im] : [re]));
    yield x.map((place, n) => `${time}${place},${columns.map((column) => column[n]).join()}${ending}\n`).join("");
  }
}

function* listChunks(list: readonly ArrayLike<number>[]): Generator<string> {
  yield "[";
  for (const [index, row] of list.entries())
    yield `${index === 0 ? "" : ","}\n[${Array.from(row).join().replaceAll("NaN", "null")}]`;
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
