// Installs and builds whatever is missing or out of date. With --tests, that includes the tests' system packages.
import { execSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { findChromium, findParallel, findPython } from "./tools.js";

const run = (command) => execSync(command, { stdio: ["ignore", process.stderr, process.stderr] });
const changedAt = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

function installSystemPackages() {
  const found = { chromium: findChromium(), parallel: findParallel(), "python3-numpy": findPython("numpy") };
  const missing = Object.keys(found)
    .filter((name) => !found[name])
    .join(" ");
  if (!missing) return;
  const sudo = process.getuid?.() === 0 ? "" : "sudo ";
  try {
    run(`${sudo}apt-get update -qq && ${sudo}env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y ${missing}`);
  } catch {
    console.error(
      `The tests need ${missing}, and apt-get could not install that. Install it, or set CHROMIUM to a browser's path.`,
    );
    process.exit(1);
  }
}

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json"))
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
const sources = [
  "tsconfig.json",
  "scripts/build.js",
  ...readdirSync("src", { recursive: true }).map((name) => `src/${name}`),
];
if (sources.some((path) => changedAt(path) > changedAt("dist/page/style.css"))) run("node scripts/build.js");
if (process.argv.includes("--tests")) installSystemPackages();
