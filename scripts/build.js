// Builds dist/: the library and command, the static page, and the schema of problem files.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { buildSync } from "esbuild";
import { bundleEntries } from "./bundle.js";

rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });

buildSync({
  entryPoints: ["dist/web/app.js", "dist/web/worker.js"],
  outdir: "dist/page",
  bundle: true,
  minify: true,
  format: "esm",
  logLevel: "warning",
  tsconfigRaw: {},
});
bundleEntries();
chmodSync("dist/cli/main.js", 0o755);
for (const name of ["index.html", "style.css"]) copyFileSync(`src/web/${name}`, `dist/page/${name}`);

const { PROBLEM_SCHEMA } = await import("../dist/files/schema.js");
mkdirSync("schema", { recursive: true });
writeFileSync("schema/problem.schema.json", `${JSON.stringify(PROBLEM_SCHEMA, undefined, 2)}\n`);
