// Redraws the pictures in docs/figures from the examples that make them. Those of the benchmarks come from `npm run bench`.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, readFileSync } from "node:fs";

const scripts = [
  ...readdirSync("examples/gallery")
    .filter((name) => name.endsWith(".ts"))
    .map((name) => `gallery/${name}`),
  "start.ts",
  "paper/main.ts",
];
for (const script of scripts)
  execFileSync(process.execPath, ["--import", "tsx", `examples/${script}`], { stdio: "inherit" });
for (const [, command] of readFileSync("docs/gallery.md", "utf8").matchAll(/^halfline (.*)$/gm))
  execFileSync(process.execPath, ["dist/cli/main.js", ...command.replace("--plot ", "--plot out/").split(" ")], {
    stdio: "inherit",
  });
for (const name of readdirSync("docs/figures")) {
  const drawn = [`out/${name}`, `out/paper/${name}`].find((path) => existsSync(path));
  if (drawn) copyFileSync(drawn, `docs/figures/${name}`);
}
