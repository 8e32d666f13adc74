import { Op, type Instruction, type Program } from "../expression/program.js";
import { UNDERFLOW } from "../support/arrays.js";
import {
  bits,
  f64,
  f64x2,
  forOffsets,
  FunctionBuilder,
  i32,
  when,
  type Double,
  type Statement,
  type Variable,
  type Vector,
} from "./assembler.js";
import { ELEMENTARY, type Writer } from "./elementary.js";
import { addressesFromTable, WEIGHTS } from "./modules.js";

const ARITHMETIC = {
  [Op.Add]: f64x2.add,
  [Op.Sub]: f64x2.sub,
  [Op.Mul]: f64x2.mul,
  [Op.Div]: f64x2.div,
  [Op.Neg]: f64x2.neg,
  [Op.Abs]: f64x2.abs,
  [Op.Sqrt]: f64x2.sqrt,
};

/**
 * V8 puts all loads first and all arithmetic last, which spills every value. A store holds the work before it in its
 * place, so one value in this many is stored where nothing reads it.
 */
const PINNED = 5;

/** A program in WebAssembly. It reads a constant for each instruction, and after those the `numbers` of its functions. */
export interface Compiled {
  module: WebAssembly.Module;
  numbers: number[];
}

/**
 * run(count, constants), two nodes at a time. The constants are read from memory, so that one module serves all
 * parameter values. What the lanes cannot compute is asked of the host, by the index of the instruction.
 */
export function compilePointwise({ instructions, outputs, flagsOverflow }: Program, inputCount: number): Compiled {
  const fn = new FunctionBuilder(2);
  const [end, constants] = fn.inBytes();
  const addresses = addressesFromTable(fn, inputCount + outputs.length);
  const i = fn.variable("i32");
  const [body, numbers, registers]: [Statement[], number[], Vector[]] = [[], [], []];
  const known = new Map<Vector, unknown>();
  let kept = 0;

  function keep(value: Vector): Variable<"v128"> {
    const variable = fn.variable("v128");
    body.push(variable.set(value));
    if (++kept % PINNED === 0) body.push(f64x2.store(i32.constant(0), variable, WEIGHTS));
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
    if (attempt?.holds) body.push(when(bits.hasZeroLane(attempt.holds), [result.set(ofHost)]));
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
        return keep(f64x2.load(i32.add(addresses[value], i), shift));
      case Op.Call:
        return call(name, registers[a], registers[b], index);
      default:
        return keep(
          ARITHMETIC[op](registers[a], op === Op.Div && flagsOverflow ? flagged(registers[b]) : registers[b]),
        );
    }
  }

  instructions.forEach((instruction, index) => registers.push(translate(instruction, index)));
  const write = outputs.map((register, k) => f64x2.store(i32.add(addresses[inputCount + k], i), registers[register]));
  fn.add(forOffsets(i, end, 2, [...body, ...write]));
  return { module: fn.compile(), numbers };
}
