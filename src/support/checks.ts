import { HalflineError, type ErrorCode } from "./errors.js";
import { describe, didYouMean } from "./wording.js";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Checks of users' values, which all fail with one error code. */
export class Checks {
  constructor(private readonly code: ErrorCode) {}

  fail(key: string, message: string): never {
    throw new HalflineError(this.code, message, { key: key.split(".")[0] });
  }

  mustBe(key: string, wanted: string, value: unknown): never {
    this.fail(
      key,
      value === undefined
        ? `"${key}" is missing. It must be ${wanted}.`
        : `"${key}" must be ${wanted}, not ${describe(value)}.`,
    );
  }

  record(key: string, value: unknown, known?: readonly string[]): Record<string, unknown> {
    if (!isRecord(value)) this.mustBe(key, "a record of names and values", value);
    const stray = known && Object.keys(value).find((name) => !known.includes(name));
    if (known && stray !== undefined) {
      this.fail(
        key,
        `Unknown key ${describe(stray)} in ${key}.${didYouMean(stray, known)} The keys are ${known.join(", ")}.`,
      );
    }
    return value;
  }

  positive(key: string, value: unknown): number {
    if (typeof value !== "number" || !(value > 0 && value < Infinity))
      this.mustBe(key, "a finite number above 0", value);
    return value;
  }

  integer(key: string, value: unknown, least: number, most: number): number {
    if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > most) {
      this.mustBe(key, `a whole number from ${least} to the limit of ${most}`, value);
    }
    return value;
  }

  choice<Name extends string>(key: string, value: unknown, known: readonly Name[]): Name {
    if (known.includes(value as Name)) return value as Name;
    const hint = typeof value === "string" ? didYouMean(value, known) : "";
    this.fail(key, `Unknown ${key} ${describe(value)}.${hint} The choices are ${known.join(", ")}.`);
  }

  ofType(key: string, value: unknown, type: "boolean" | "function" | "string"): void {
    if (typeof value !== type) this.mustBe(key, type === "boolean" ? "true or false" : `a ${type}`, value);
  }
}
