/** A small WebAssembly assembler: typed expressions that are their own bytes. Addresses are in doubles. */

type Bytes = readonly number[];
type Type = "i32" | "f64" | "v128";

export interface Code<T extends Type | "void"> {
  readonly type: T;
  readonly bytes: Bytes;
}
export type Int = Code<"i32">;
export type Double = Code<"f64">;
/** Two doubles. */
export type Vector = Code<"v128">;
export type Statement = Code<"void">;

export interface Variable<T extends Type> extends Code<T> {
  set(value: Code<T>): Statement;
}

const TYPE_CODES: Record<Type, number> = { i32: 0x7f, f64: 0x7c, v128: 0x7b };
const SECTIONS = { type: 1, import: 2, function: 3, export: 7, code: 10 };
const OPS = {
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  return: 0x0f,
  call: 0x10,
  get: 0x20,
  set: 0x21,
  simd: 0xfd,
  noResult: 0x40,
};
/** A call with more may overflow the stack. */
const MOST_ARGUMENTS = 4096;
const [INT_ALIGNMENT, DOUBLE_ALIGNMENT] = [2, 3];

function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)];
}

function signed(value: number): number[] {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...signed(value >> 7)];
}

/** Many times quicker than `flat`, which counts in a first solve. */
function joined(pieces: readonly Bytes[]): number[] {
  if (pieces.length <= MOST_ARGUMENTS) return ([] as number[]).concat(...pieces);
  return joined(pieces.slice(0, pieces.length >> 1)).concat(joined(pieces.slice(pieces.length >> 1)));
}

function code<T extends Type | "void">(type: T, operands: readonly { bytes: Bytes }[], ...opcode: number[]): Code<T> {
  return { type, bytes: ([] as number[]).concat(...operands.map(({ bytes }) => bytes), opcode) };
}

const simd = (opcode: number): number[] => [OPS.simd, ...unsigned(opcode)];
const place = (doubles: number): number[] => [DOUBLE_ALIGNMENT, ...unsigned(8 * doubles)];

export const i32 = {
  constant: (value: number): Int => code("i32", [], 0x41, ...signed(value)),
  add: (a: Int, b: Int): Int => code("i32", [a, b], 0x6a),
  sub: (a: Int, b: Int): Int => code("i32", [a, b], 0x6b),
  atLeast: (a: Int, b: Int): Int => code("i32", [a, b], 0x4f),
  mul: (a: Int, b: Int): Int => code("i32", [a, b], 0x6c),
  above: (a: Int, b: Int): Int => code("i32", [a, b], 0x4a),
  /** `offset` counts integers. */
  load: (address: Int, offset: number): Int => code("i32", [address], 0x28, INT_ALIGNMENT, ...unsigned(4 * offset)),
  store: (address: Int, value: Int, offset: number): Statement =>
    code("void", [address, value], 0x36, INT_ALIGNMENT, ...unsigned(4 * offset)),
  max: (a: Int, b: Int): Int => code("i32", [a, b, i32.above(a, b)], 0x1b),
  /** From a count of doubles to bytes. */
  bytes: (doubles: Int): Int => code("i32", [doubles, i32.constant(3)], 0x74),
};

export const f64 = {
  of: (a: Int): Double => code("f64", [a], 0xb8),
  load: (address: Int, offset: number = 0): Double => code("f64", [address], 0x2b, ...place(offset)),
  add: (a: Double, b: Double): Double => code("f64", [a, b], 0xa0),
  mul: (a: Double, b: Double): Double => code("f64", [a, b], 0xa2),
  abs: (a: Double): Double => code("f64", [a], 0x99),
  above: (a: Double, b: Double): Int => code("i32", [a, b], 0x64),
  constant: (value: number): Double => code("f64", [], 0x44, ...new Uint8Array(Float64Array.of(value).buffer)),
  store: (address: Int, value: Double, offset: number = 0): Statement =>
    code("void", [address, value], 0x39, ...place(offset)),
  max: (a: Double, b: Double): Double => code("f64", [a, b], 0xa5),
  /** The module's one import: (which, a, b) → a double. */
  callHost: (which: Int, a: Double, b: Double): Double => code("f64", [which, a, b], OPS.call, 0),
};

const unary =
  (opcode: number) =>
  (a: Vector): Vector =>
    code("v128", [a], ...simd(opcode));
const binary =
  (opcode: number) =>
  (a: Vector, b: Vector): Vector =>
    code("v128", [a, b], ...simd(opcode));
const laneBytes = (lane: number): number[] => Array.from({ length: 8 }, (_, byte) => 8 * lane + byte);

export const f64x2 = {
  constant: (value: number): Vector =>
    code("v128", [], ...simd(0x0c), ...new Uint8Array(Float64Array.of(value, value).buffer)),
  load: (address: Int, offset: number = 0): Vector => code("v128", [address], ...simd(0x00), ...place(offset)),
  loadBoth: (address: Int, offset: number = 0): Vector => code("v128", [address], ...simd(0x0a), ...place(offset)),
  store: (address: Int, value: Vector, offset: number = 0): Statement =>
    code("void", [address, value], ...simd(0x0b), ...place(offset)),
  lane: (a: Vector, lane: 0 | 1): Double => code("f64", [a], ...simd(0x21), lane),
  of: (a: Double, b: Double): Vector => code("v128", [code("v128", [a], ...simd(0x14)), b], ...simd(0x22), 1),
  /** The same lane of a and of b. */
  zip: (a: Vector, b: Vector, lane: 0 | 1): Vector =>
    code("v128", [a, b], ...simd(0x0d), ...laneBytes(lane), ...laneBytes(lane + 2)),
  swap: (a: Vector): Vector => code("v128", [a, a], ...simd(0x0d), ...laneBytes(1), ...laneBytes(0)),
  abs: unary(0xec),
  neg: unary(0xed),
  sqrt: unary(0xef),
  add: binary(0xf0),
  sub: binary(0xf1),
  mul: binary(0xf2),
  div: binary(0xf3),
  /** These two pass over a NaN in b, and are quicker than the next two, which are those of `Math`. */
  min: binary(0xf6),
  max: binary(0xf7),
  strictMin: binary(0xf4),
  strictMax: binary(0xf5),
  floor: unary(0x75),
  /** A comparison sets all the bits of a lane where it holds. */
  differs: binary(0x48),
  below: binary(0x49),
  atMost: binary(0x4b),
};

/** The lanes as 64-bit integers. */
export const bits = {
  and: binary(0x4e),
  or: binary(0x50),
  xor: binary(0x51),
  add: binary(0xce),
  sub: binary(0xd1),
  shiftUp: (a: Vector, count: number): Vector => code("v128", [a, i32.constant(count)], ...simd(0xcb)),
  shiftDown: (a: Vector, count: number): Vector => code("v128", [a, i32.constant(count)], ...simd(0xcd)),
  hasZeroLane: (a: Vector): Int => code("i32", [a], ...simd(0xc3), 0x45),
};

export function when(condition: Int, body: readonly Statement[]): Statement {
  return code("void", [code("void", [condition], OPS.if, OPS.noResult), ...body], OPS.end);
}

export const leave = (result: Double): Statement => code("void", [result], OPS.return);

/** Runs the body until the condition holds; perhaps not at all. */
export function until(condition: Int, body: readonly Statement[]): Statement {
  const open = code("void", [], OPS.block, OPS.noResult, OPS.loop, OPS.noResult);
  const exit = code("void", [condition], OPS.brIf, 1);
  return code("void", [open, exit, { bytes: joined(body.map(({ bytes }) => bytes)) }], OPS.br, 0, OPS.end, OPS.end);
}

export const moveOn = (pointer: Variable<"i32">, doubles: number): Statement =>
  pointer.set(i32.add(pointer, i32.constant(8 * doubles)));

/** Runs the body while `offset`, in bytes, steps from 0 to `end`. */
export function forOffsets(
  offset: Variable<"i32">,
  end: Int,
  doublesPerStep: number,
  body: readonly Statement[],
): Statement {
  return code("void", [
    offset.set(i32.constant(0)),
    until(i32.atLeast(offset, end), [...body, moveOn(offset, doublesPerStep)]),
  ]);
}

const list = (items: readonly Bytes[]): number[] => unsigned(items.length).concat(joined(items));
const sized = (bytes: Bytes): number[] => unsigned(bytes.length).concat(bytes);
const text = (name: string): number[] => sized(Array.from(name, (letter) => letter.charCodeAt(0)));
const signature = (parameters: Type[], results: Type[]): number[] => [
  0x60,
  ...[parameters, results].flatMap((types) => sized(types.map((type) => TYPE_CODES[type]))),
];

/** A module with one function, `run`, of integer parameters. It imports `env.memory` and `env.host`. */
export class FunctionBuilder {
  readonly parameters: Variable<"i32">[];
  private readonly types: Type[] = [];
  private readonly body: Bytes[] = [];

  constructor(parameterCount: number) {
    this.parameters = Array.from({ length: parameterCount }, () => this.variable("i32"));
  }

  variable<T extends Type>(type: T): Variable<T> {
    const index = unsigned(this.types.push(type) - 1);
    return { ...code(type, [], OPS.get, ...index), set: (value) => code("void", [value], OPS.set, ...index) };
  }

  /** A variable that is set to a value here. */
  define<T extends Type>(value: Code<T>): Variable<T> {
    const variable = this.variable(value.type);
    this.add(variable.set(value));
    return variable;
  }

  /** The parameters, which count doubles, in bytes. */
  inBytes(): Variable<"i32">[] {
    return this.parameters.map((parameter) => this.define(i32.bytes(parameter)));
  }

  add(...statements: Statement[]): void {
    this.body.push(...statements.map(({ bytes }) => bytes));
  }

  compile(result?: Double): WebAssembly.Module {
    const count = this.parameters.length;
    const locals = list(this.types.slice(count).map((type) => [1, TYPE_CODES[type]]));
    const [isFunction, isMemory, noMaximum] = [0, 2, 0];
    const sections: [number, Bytes[]][] = [
      [
        SECTIONS.type,
        [signature(["i32", "f64", "f64"], ["f64"]), signature(this.types.slice(0, count), result ? ["f64"] : [])],
      ],
      [
        SECTIONS.import,
        [
          [...text("env"), ...text("host"), isFunction, 0],
          [...text("env"), ...text("memory"), isMemory, noMaximum, 1],
        ],
      ],
      [SECTIONS.function, [[1]]],
      [SECTIONS.export, [[...text("run"), isFunction, 1]]],
      [SECTIONS.code, [sized(locals.concat(joined(this.body), result?.bytes ?? [], OPS.end))]],
    ];
    const header = [0, ...text("asm").slice(1), 1, 0, 0, 0];
    return new WebAssembly.Module(
      new Uint8Array(header.concat(...sections.map(([id, items]) => [id].concat(sized(list(items)))))),
    );
  }
}
