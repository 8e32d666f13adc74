import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { COMMAND, scratchFolder } from "./helpers.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const SCRIPTS = readdirSync("examples", { recursive: true }).filter((name) =>
  /^(gallery\/.*\.ts|extending\/(?!fisher).*|paper\/main\.ts)$/.test(name),
);
const TSX = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;

/** A folder in which the package and its command are installed, with the examples of a checkout. */
function userFolder() {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  symlinkSync(resolve("."), join(folder, "node_modules/halfline"));
  symlinkSync(COMMAND, join(folder, "node_modules/.bin/halfline"));
  symlinkSync(resolve("examples"), join(folder, "examples"));
  return folder;
}

/** Runs a page's blocks in order: js and sh are run, and a block that names a file is saved as that file. */
function runBlocks(page) {
  const cwd = userFolder();
  const env = {
    ...process.env,
    PATH: join(cwd, "node_modules/.bin") + delimiter + process.env.PATH,
    SLURM_ARRAY_TASK_ID: "1",
    SLURM_CPUS_PER_TASK: "1",
  };
  for (const [, language, file, code] of readFileSync(page, "utf8").matchAll(/^```(\w+) ?(\S*)\n([^]*?)^```/gm)) {
    if (file) writeFileSync(join(cwd, file), code);
    // The npm scripts are what runs this test.
    if (language === "sh")
      execFileSync("bash", ["--norc", "-euo", "pipefail", "-c", code.replace(/^npm .*$/gm, "")], {
        cwd,
        env,
        stdio: "pipe",
      });
    if (language !== "js") continue;
    writeFileSync(join(cwd, "block.mjs"), code);
    const printed = execFileSync(process.execPath, ["block.mjs"], { cwd, encoding: "utf8" });
    for (const [, promised] of code.matchAll(/console\.log\(.*\); \/\/ (.*)$/gm))
      expect(printed, page).toContain(promised.replace(/…$/, ""));
  }
}

test.each(PAGES)("the examples in %s run as it says, and its links lead somewhere", (page) => {
  runBlocks(page);
  const links = [...readFileSync(page, "utf8").matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) =>
    join(dirname(page), link),
  );
  expect(links.filter((link) => !existsSync(link))).toEqual([]);
});

test.each(SCRIPTS)("examples/%s ends in a picture", (script) => {
  const cwd = scratchFolder();
  const [, picture] = execFileSync(process.execPath, ["--import", TSX, resolve("examples", script)], {
    cwd,
    encoding: "utf8",
  }).match(/wrote (\S+)/);
  expect(readFileSync(join(cwd, picture), "utf8")).toMatch(/<(polyline|image) /);
});
