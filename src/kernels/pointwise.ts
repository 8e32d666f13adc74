import { neededFor, Op, type Instruction, type Program } from "../expression/program.js";
import { range, UNDERFLOW } from "../support/arrays.js";
import {
  bits,
  f64,
  f64x2,
  FunctionBuilder,
  i32,
  leave,
  moveOn,
  until,
  when,
  type Double,
  type Int,
  type Statement,
  type Variable,
  type Vector,
} from "./assembler.js";
import { ELEMENTARY, type Writer } from "./elementary.js";
import { addressesFromTable, TABLE, WEIGHTS } from "./modules.js";

const ARITHMETIC = {
  [Op.Add]: f64x2.add,
  [Op.Sub]: f64x2.sub,
  [Op.Mul]: f64x2.mul,
  [Op.Div]: f64x2.div,
  [Op.Neg]: f64x2.neg,
  [Op.Abs]: f64x2.abs,
  [Op.Sqrt]: f64x2.sqrt,
};

/** A program in WebAssembly. It reads a constant for each instruction, and after those the `numbers` of its functions. */
export interface Compiled {
  module: WebAssembly.Module;
  numbers: number[];
}

const ordering = {
  /**
   * V8 puts all loads first and all arithmetic last, which spills every value. A store holds the work before it in its
   * place, so one value in this many is stored where nothing reads it.
   */
  pinned: 6,
  /**
   * A function is a chain of operations that wait on each other, so this many pairs of nodes take turns in it.
   * Several functions overlap by themselves, and leave fewer registers.
   */
  chains: { ofOne: 3, ofSeveral: 2 },
  /** A longer program is not copied for that: it would compile slowly, and pass the limit on locals. */
  longestChained: 300,
};

const callsIn = (instructions: readonly Instruction[]): number[] =>
  range(0, instructions.length).filter((index) => instructions[index].op === Op.Call);

/** What a program's code reads, wherever it runs. */
interface Surroundings {
  fn: FunctionBuilder;
  constants: Int;
  addresses: readonly Int[];
  numbers: number[];
  isCareful: boolean;
}

/**
 * The steps that compute a program at the two nodes at `offset`: first its functions and their arguments, and then the
 * `rest`. Also its results, and what they rest on.
 */
function translated(
  { instructions, outputs, flagsOverflow }: Program,
  { fn, constants, addresses, numbers, isCareful }: Surroundings,
  offset: Int,
): { steps: Statement[][]; rest: Statement[][]; results: Vector[]; holds?: Vector } {
  const [steps, registers]: [Statement[][], Vector[]] = [[], []];
  let holds: Vector | undefined;
  const known = new Map<Vector, unknown>();

  function keep(value: Vector): Variable<"v128"> {
    const variable = fn.variable("v128");
    const isPinned = (steps.length + 1) % ordering.pinned === 0;
    steps.push([variable.set(value), ...(isPinned ? [f64x2.store(TABLE, variable, WEIGHTS)] : [])]);
    return variable;
  }

  const writer: Writer = {
    keep,
    number(value) {
      if (!numbers.includes(value)) numbers.push(value);
      return f64x2.loadBoth(constants, instructions.length + numbers.indexOf(value));
    },
    once(argument, compute) {
      if (!known.has(argument)) known.set(argument, compute(writer, argument));
      return known.get(argument) as ReturnType<typeof compute>;
    },
  };

  function call(name: string, a: Vector, b: Vector, index: number): Vector {
    const onLane = (lane: 0 | 1): Double => f64.callHost(i32.constant(index), f64x2.lane(a, lane), f64x2.lane(b, lane));
    const ofHost = f64x2.of(onLane(0), onLane(1));
    const attempt = ELEMENTARY[name]?.(writer, a, b);
    const result = keep(attempt?.value ?? ofHost);
    if (attempt?.holds && isCareful) steps.push([when(bits.hasZeroLane(attempt.holds), [result.set(ofHost)])]);
    else if (attempt?.holds) holds = keep(holds ? bits.and(holds, attempt.holds) : attempt.holds);
    return result;
  }

  /** A comparison that holds is all ones, which is a NaN. */
  function flagged(divisor: Vector): Vector {
    const [size, least, most] = [f64x2.abs(divisor), writer.number(UNDERFLOW), writer.number(Infinity)];
    return bits.or(divisor, bits.or(f64x2.atMost(size, least), f64x2.atMost(most, size)));
  }

  function translate({ op, a, b, value, shift, name }: Instruction, index: number): Vector {
    switch (op) {
      case Op.Constant:
        return f64x2.loadBoth(constants, index);
      case Op.Input:
        return keep(f64x2.load(i32.add(addresses[value], offset), shift));
      case Op.Call:
        return call(name, registers[a], registers[b], index);
      default:
        return keep(
          ARITHMETIC[op](registers[a], op === Op.Div && flagsOverflow ? flagged(registers[b]) : registers[b]),
        );
    }
  }

  const isForCall = neededFor(callsIn(instructions), instructions);
  const translateAll = (forCalls: boolean): void =>
    instructions.forEach((instruction, index) => {
      if (Boolean(isForCall[index]) === forCalls) registers[index] = translate(instruction, index);
    });
  translateAll(true);
  const early = steps.length;
  translateAll(false);
  const results = outputs.map((register) => registers[register]);
  return { steps: steps.slice(0, early), rest: steps.slice(early), results, holds };
}

/**
 * run(from, count, constants), two nodes at a time. The constants are read from memory, so that one module serves all
 * parameter values. What the lanes cannot compute is asked of the host, by the index of the instruction.
 * A call that might be made slows all the code around it. So unless it `isCareful`, a run ends before an argument that
 * a function of the lanes cannot take, and gives the node that it has reached.
 */
export function compilePointwise(program: Program, inputCount: number, isCareful: boolean): Compiled {
  const fn = new FunctionBuilder(3);
  const [from, end, constants] = fn.inBytes();
  const addresses = addressesFromTable(fn, inputCount + program.outputs.length);
  const surroundings: Surroundings = { fn, constants, addresses, numbers: [], isCareful };
  const offsets = [fn.define(from)];
  const pairs = [translated(program, surroundings, offsets[0])];
  const isChained = pairs[0].holds !== undefined && program.instructions.length <= ordering.longestChained;
  const chains = ordering.chains[callsIn(program.instructions).length > 1 ? "ofSeveral" : "ofOne"];
  while (isChained && pairs.length < chains) {
    offsets.push(fn.variable("i32"));
    pairs.push(translated(program, surroundings, offsets[pairs.length]));
  }
  // A pair past the end repeats the one before.
  const place = offsets
    .slice(1)
    .flatMap((offset, j) => [
      offset.set(offsets[j]),
      moveOn(offset, 2),
      when(i32.atLeast(offset, end), [offset.set(offsets[j])]),
    ]);
  const functions = pairs[0].steps.flatMap((_, step) => pairs.flatMap(({ steps }) => steps[step]));
  const rest = pairs.flatMap((pair) => pair.rest.flat());
  const write = pairs.flatMap(({ results }, j) =>
    results.map((result, k) => f64x2.store(i32.add(addresses[inputCount + k], offsets[j]), result)),
  );
  const reached = f64.mul(f64.of(offsets[0]), f64.constant(1 / 8));
  const check = pairs.flatMap(({ holds }) => (holds ? [when(bits.hasZeroLane(holds), [leave(reached)])] : []));
  const advance = moveOn(offsets[0], 2 * offsets.length);
  fn.add(until(i32.atLeast(offsets[0], end), [...place, ...functions, ...check, ...rest, ...write, advance]));
  return { module: fn.compile(reached), numbers: surroundings.numbers };
}
