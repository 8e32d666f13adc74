import { randomUUID } from "node:crypto";
import {
  closeSync,
  fchmodSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { HalflineError } from "../support/errors.js";
import { decodeText } from "./text.js";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file or folder. Check the path",
  EISDIR: "it is a folder. Name a file",
  ENOTDIR: "a part of the path is not a folder. Check the path",
  EACCES: "permission is denied. Check its owner and mode",
  ELOOP: "its links lead in a circle. Name the file itself",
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

/** Systems give up on a chain of links at about this length. */
const MOST_LINKS = 40;

/** The file that a path leads to through any links, which need not exist yet. */
function targetOf(path: string): string {
  let target = path;
  for (let links = 0; links < MOST_LINKS && lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink(); links++)
    target = resolve(realpathSync(dirname(target)), readlinkSync(target));
  return target;
}

function writeTo(file: number, chunks: Iterable<string | Uint8Array>, finish: () => void): void {
  try {
    for (const chunk of chunks) writeFileSync(file, chunk);
    finish();
  } finally {
    closeSync(file);
  }
}

/**
 * Writes beside the target and renames, so that a reader or a crash finds the old file or the whole new one.
 * A link stays a link, and a file keeps its mode. A pipe or a device cannot be replaced, and is written to.
 */
export function writeAtomically(path: string, chunks: Iterable<string | Uint8Array>): void {
  let temporary: string | undefined;
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old && !old.isFile()) return writeTo(openSync(path, "w"), chunks, () => undefined);
    const target = targetOf(path);
    const beside = join(dirname(target), `.${basename(target)}.${randomUUID()}.tmp`);
    const file = openSync(beside, "wx", old ? 0o600 : 0o666);
    temporary = beside;
    writeTo(file, chunks, () => {
      if (old) fchmodSync(file, old.mode & 0o7777);
      fsyncSync(file);
    });
    renameSync(beside, target);
  } catch (error) {
    if (temporary) rmSync(temporary, { force: true });
    throw fileError("write", path, error);
  }
}
