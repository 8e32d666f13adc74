import { Zip, ZipPassThrough } from "fflate";
import { LatticeSolution, outputColumnsOf, type Solution } from "../solution/solution.js";
import { between, instantAt } from "../support/dates.js";

const ascii = (text: string): Uint8Array => new TextEncoder().encode(text);
const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** An array in NumPy's format 1.0. */
function* arrayChunks(type: string, shape: readonly number[], rows: Iterable<ArrayBufferView>): Generator<Uint8Array> {
  const sizes = shape.length === 1 ? `${shape[0]},` : shape.join(", ");
  const description = `{'descr': '${type}', 'fortran_order': False, 'shape': (${sizes}), }`;
  const length = 64 * Math.ceil((description.length + 11) / 64) - 10;
  yield Uint8Array.from([
    0x93,
    ...ascii("NUMPY"),
    1,
    0,
    length & 0xff,
    length >> 8,
    ...ascii(`${description.padEnd(length - 1)}\n`),
  ]);
  for (const row of rows) yield bytesOf(row);
}

const interleaved = (re: Float64Array, im: Float64Array): Float64Array =>
  Float64Array.from({ length: 2 * re.length }, (_, j) => (j % 2 === 0 ? re : im)[j >> 1]);

/** The first `count` values of each field at each stored time. */
function* rowsOf(solution: Solution, fields: readonly string[], count: number): Generator<Float64Array> {
  for (const name of fields) {
    for (const time of solution.t) {
      const { re, im } = solution.profile(time, name);
      yield solution.isComplex ? interleaved(re.subarray(0, count), im) : re.subarray(0, count);
    }
  }
}

const typeOf = ({ isComplex }: Solution): string => (isComplex ? "<c16" : "<f8");

/** One array, with the shape (times, nodes), or (fields, times, nodes) for a system. */
export function npyChunks(solution: Solution): Generator<Uint8Array> {
  const { fields, t, x } = solution;
  const shape = [...(fields.length > 1 ? [fields.length] : []), t.length, x.length];
  return arrayChunks(typeOf(solution), shape, rowsOf(solution, fields, x.length));
}

/** A zip file of arrays: `t`, `x`, each field and output by name, and `dates` if there are any. */
export function* npzChunks(solution: Solution): Generator<Uint8Array> {
  const { fields, t, x, coordinates } = solution;
  const { calendar, ofTimeAlone } = LatticeSolution.dataOf(solution).scope;
  const arrays = new Map<string, Generator<Uint8Array>>();
  if (calendar) {
    const sinceEpoch = (time: number): bigint =>
      BigInt(Math.round(between({ clock: 0, offset: 0 }, instantAt(calendar, time))));
    arrays.set("dates", arrayChunks("<M8[ms]", [t.length], [BigInt64Array.from(t, sinceEpoch)]));
  }
  // A field may be called x or t if the coordinate is not.
  arrays.set(fields.includes("t") ? coordinates.time : "t", arrayChunks("<f8", [t.length], [Float64Array.from(t)]));
  arrays.set(fields.includes("x") ? coordinates.space : "x", arrayChunks("<f8", [x.length], [Float64Array.from(x)]));
  for (const name of fields) {
    const shape = ofTimeAlone.includes(name) ? [t.length] : [t.length, x.length];
    arrays.set(name, arrayChunks(typeOf(solution), shape, rowsOf(solution, [name], shape[1] ?? 1)));
  }
  for (const { name, re, im } of outputColumnsOf(solution))
    arrays.set(name, arrayChunks(im ? "<c16" : "<f8", [t.length], [im ? interleaved(re, im) : re]));
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  for (const [name, chunks] of arrays) {
    const member = new ZipPassThrough(`${name.replace(/[^\p{L}\d_]/gu, "_")}.npy`);
    zip.add(member);
    for (const chunk of chunks) {
      member.push(chunk);
      yield* ready.splice(0);
    }
    member.push(new Uint8Array(0), true);
  }
  zip.end();
  yield* ready;
}
