// Replaces the entry points in dist/ by bundles that share their chunks. Node loads these five times as fast as the modules.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const ENTRIES = ["index", "node", "plot/index", "cli/main", "cli/solveWorker", "sweep/worker"];

function licenceOf(name) {
  const file = readdirSync(`node_modules/${name}`).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`The package ${name} has no licence file, so it cannot be bundled.`);
  return `${name}\n\n${readFileSync(`node_modules/${name}/${file}`, "utf8").trim()}\n`;
}

/** The package's dependencies stay outside. Any other library is taken in, with its licence. */
export function bundleEntries() {
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const { metafile } = buildSync({
    entryPoints: ENTRIES.map((name) => `dist/${name}.js`),
    outdir: "dist",
    chunkNames: "chunks/halfline-[hash]",
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    format: "esm",
    external: ["node:*", ...Object.keys(dependencies)],
    // Its own entry is one piece, of which nothing could be left out.
    alias: { "ml-matrix": "./node_modules/ml-matrix/src/index.js" },
    // Names are kept for stack traces, and Node prints the whole line of an uncaught error.
    minifyWhitespace: true,
    lineLimit: 160,
    legalComments: "none",
    metafile: true,
    logLevel: "warning",
    tsconfigRaw: {},
  });
  const taken = new Set(Object.keys(metafile.inputs).flatMap((path) => path.match(/node_modules\/([^/]+)/)?.[1] ?? []));
  writeFileSync("dist/LICENSES.txt", [...taken].sort().map(licenceOf).join("\n\n"));
}
