import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** Writes a picture under out/, and says so. */
export function save(name: string, picture: string): void {
  const path = `out/${name}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, picture);
  console.log(`  wrote ${path}`);
}
