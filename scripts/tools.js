// Finds the programs outside Node that the tests and benchmarks use.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

function onPath(names) {
  const candidates = names.flatMap((name) =>
    (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)),
  );
  return candidates.filter((path) => existsSync(path));
}

export function findChromium() {
  return process.env.CHROMIUM ?? onPath(["chromium", "chromium-browser", "google-chrome"])[0];
}

export function findPython(modules) {
  return onPath(["python3"]).find((python) => spawnSync(python, ["-c", `import ${modules}`]).status === 0);
}

export function findParallel() {
  return onPath(["parallel"]).find((path) => /GNU parallel/.test(spawnSync(path, ["--version"]).stdout));
}
