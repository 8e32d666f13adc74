/** Codes for input that is refused before any work is done. */
const INPUT_CODES = [
  "syntax",
  "unknown-name",
  "invalid-problem",
  "invalid-option",
  "invalid-argument",
  "invalid-file",
  "boundary-conditions",
  "ill-posed",
  "unsupported-equation",
  "unsuitable-method",
  "bad-data",
  "limit",
] as const;

export type ErrorCode =
  | (typeof INPUT_CODES)[number]
  | "blow-up"
  | "no-steady-state"
  | "vanished"
  | "chatter"
  | "unstable"
  | "work-limit"
  | "cancelled";

export interface ErrorDetails {
  /** The key of the problem or of the options that is at fault, such as `"boundary"`. */
  key?: string;
  /** The time that an unfinished run reached. */
  time?: number;
  /** The text at fault, and the index of the character at which it goes wrong. */
  place?: { text: string; index: number };
}

export class HalflineError extends Error {
  override readonly name: string = "HalflineError";
  readonly code: ErrorCode;
  readonly key?: string;
  readonly time?: number;
  readonly place?: ErrorDetails["place"];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    this.key = details.key;
    this.time = details.time;
    this.place = details.place;
  }
}

export function isBadInput(error: HalflineError): boolean {
  return (INPUT_CODES as readonly string[]).includes(error.code);
}
