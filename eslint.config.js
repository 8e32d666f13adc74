import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** The folders of src/, lowest first. Each may import only from those before it. */
const LAYERS = [
  "support",
  "expression",
  "problem",
  "survey",
  "lattice",
  "mesh",
  "kernels",
  "steps",
  "splitting",
  "ring",
  "integrator",
  "domain",
  "plan",
  "dae",
  "adapt",
  "restart",
  "policies",
  "run",
  "steady",
  "transform",
  "solution",
  "solver",
  "studies",
  "fit",
  "files",
  "plot",
  "sweep",
  "cli",
  "web",
];
const between = (first, last) => LAYERS.slice(LAYERS.indexOf(first), LAYERS.indexOf(last) + 1);
/** The transform is the steps' independent reference, so it shares nothing with them. The integrator knows no mesh. */
const ALSO_BARRED = {
  transform: between("mesh", "steady"),
  integrator: [...between("expression", "mesh"), "steps", "splitting", "ring"],
};
const MAY_USE_NODE = ["files", "sweep", "cli"];

const layerRules = LAYERS.map((layer, index) => {
  const barred = [...LAYERS.slice(index + 1), ...(ALSO_BARRED[layer] ?? [])].map((name) => `../${name}/*`);
  const group = [...barred, "../index.js", ...(MAY_USE_NODE.includes(layer) ? [] : ["node:*"])];
  return { files: [`src/${layer}/**`], rules: { "no-restricted-imports": ["error", { patterns: [{ group }] }] } };
});

export default typescript.config(
  { ignores: ["dist", "out"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { "no-eval": "error", "no-new-func": "error", eqeqeq: "error" } },
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  {
    files: ["{src,bench,examples}/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  { files: ["src/**"], rules: { "no-restricted-properties": ["error", { object: "process", property: "env" }] } },
  layerRules,
);
