import { stringify } from "yaml";
import { EXAMPLES } from "../files/catalog.js";
import { Checks } from "../support/checks.js";
import { textTable } from "../support/wording.js";
import type { Flags } from "./flags.js";
import { print, printJson } from "./output.js";

export async function exampleCommand(name: string | undefined, flags: Flags): Promise<void> {
  if (name === undefined) {
    const rows = Object.entries(EXAMPLES).map(([key, { description }]) => [key, description]);
    return flags.json ? printJson(Object.fromEntries(rows)) : print([`${textTable(rows)}\n`]);
  }
  const file = {
    ...EXAMPLES[new Checks("invalid-argument").choice("example", name, Object.keys(EXAMPLES))],
    options: { tolerance: 1e-6 },
  };
  return flags.json ? printJson(file) : print([stringify(file, { lineWidth: 0 })]);
}
