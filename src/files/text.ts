import { HalflineError } from "../support/errors.js";

/** Its characters 80 to 9F, which Node 20 leaves as those of Latin-1. */
const WINDOWS_1252 = "€ ‚ƒ„…†‡ˆ‰Š‹Œ Ž  ‘’“”•–—˜™š›œ žŸ";

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a mark, UTF-16 shows in the zero byte of each plain character.
  const head = bytes.subarray(0, 256);
  const zerosAt = (parity: number): number => head.filter((byte, j) => byte === 0 && j % 2 === parity).length;
  return zerosAt(1) > head.length / 4 ? "utf-16le" : zerosAt(0) > head.length / 4 ? "utf-16be" : "utf-8";
}

/**
 * The text of a file however it was saved, with plain spaces and line ends.
 * A legacy code page is read as Windows-1252: digits and signs are the same in all of them.
 */
export function decodeText(bytes: Uint8Array, name: string): string {
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252")
      .decode(bytes)
      .replace(/[\u0080-\u009F]/g, (code) => WINDOWS_1252[code.charCodeAt(0) - 0x80]);
  }
  if (text.includes("\0"))
    throw new HalflineError("invalid-file", `${name} is not a text file. Save it as CSV, JSON or YAML text.`);
  const plain = text
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00A0\u2007\u2009\u202F]/g, " ")
    .replace(/[\uFEFF\u200B]/g, "");
  // DOS programs end a file with Ctrl-Z.
  return plain.endsWith("\u001A") ? plain.slice(0, -1) : plain;
}

const PLAIN_NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

/** The number in a text, with any of the usual minus signs; NaN if it is none. */
export function readNumber(text: string): number {
  const plain = text.trim().replace(/[−–]/g, "-");
  return PLAIN_NUMBER.test(plain) ? Number(plain) : NaN;
}

/** A number, or else an expression for the solver to read. */
export const numberOrText = (text: string): number | string =>
  Number.isNaN(readNumber(text)) ? text.trim() : readNumber(text);

/** `3` or `2*pi`, or `1, 3` for a start and an end. */
export function spanIn(text: string): number | string | (number | string)[] {
  const ends = text
    .replace(/^\s*\[|\]\s*$/g, "")
    .split(/,(?![^(]*\))/)
    .map(numberOrText);
  return ends.length === 1 ? ends[0] : ends;
}
