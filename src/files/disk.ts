import { randomUUID } from "node:crypto";
import { closeSync, fsyncSync, openSync, readSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { HalflineError } from "../support/errors.js";
import { decodeText } from "./text.js";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file or folder. Check the path",
  EISDIR: "it is a folder. Name a file",
  ENOTDIR: "a part of the path is not a folder. Check the path",
  EACCES: "permission is denied. Check its owner and mode",
  ENOSPC: "the disk is full. Free some space",
};

export function fileError(verb: string, path: string, error: unknown): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  return error instanceof HalflineError || !code
    ? error
    : new HalflineError("invalid-file", `Cannot ${verb} ${path}: ${REASONS[code] ?? message}.`);
}

/** Reads no more than the limit, so that a huge file or an endless pipe is refused quickly. */
export function readText(path: string, limit: number): string {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const chunks: Buffer[] = [];
    for (let total = 0; total <= limit;) {
      const chunk = Buffer.allocUnsafe(2 ** 16);
      const count = readSync(file, chunk);
      if (count === 0) return decodeText(Buffer.concat(chunks), path);
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    throw new HalflineError(
      "limit",
      `${path} is larger than the limit of ${limit / 2 ** 20} MiB. Thin out its data, or keep long tables in CSV files.`,
    );
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Writes beside the target and renames, so that a reader or a crash finds the old file or the whole new one. */
export function writeAtomically(path: string, chunks: Iterable<string | Uint8Array>): void {
  const temporary = join(dirname(path), `.${basename(path)}.${randomUUID()}.tmp`);
  let file: number | undefined;
  try {
    file = openSync(temporary, "wx");
    try {
      for (const chunk of chunks) writeFileSync(file, chunk);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(temporary, path);
  } catch (error) {
    if (file !== undefined) rmSync(temporary, { force: true });
    throw fileError("write", path, error);
  }
}
