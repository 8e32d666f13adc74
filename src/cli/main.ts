#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { PLOT_KINDS } from "../plot/kinds.js";
import { REFINED } from "../studies/convergence.js";
import { HalflineError, isBadInput } from "../support/errors.js";
import { exampleCommand } from "./examples.js";
import { fitCommand } from "./fit.js";
import { collect, named, number, numbers, withProblemFlags, type Flags } from "./flags.js";
import { printJson, tell } from "./output.js";
import { pageCommand } from "./page.js";
import { solveCommand } from "./solve.js";
import { analyzeCommand, compareCommand, convergeCommand } from "./studies.js";

const EXIT = { failed: 1, badInput: 2 };
const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")) as {
  version: string;
};

function shard(text: string): number[] {
  if (/^\d+\/\d+$/.test(text)) return text.split("/").map(Number);
  throw new InvalidArgumentError("Write it as K/N, such as 2/8, with K from 1 to N.");
}

const program = new Command("halfline")
  .description("Solves nonlinear PDEs on x > 0 that are driven through their boundary.")
  .version(version)
  .exitOverride()
  .showHelpAfterError("Add --help for the usage.")
  .addHelpText(
    "after",
    "\nStart with:\n  halfline example burgers > burgers.yaml\n  halfline solve burgers.yaml --out result.csv --plot figure.html\n\nExit status: 0, 1 when the solve failed, 2 for bad input.",
  );

withProblemFlags(program.command("solve").description("solve a problem; without --out or --plot, print it as CSV"))
  .option("-o, --out <file>", "write the result as .csv, .json, .npy or .npz")
  .option("--plot <file>", "draw it as .svg or .html")
  .addOption(new Option("--plot-kind <kind>", "what to draw").choices(PLOT_KINDS).default("overview"))
  .option("--plot-what <text>", 'an expression to draw in place of the fields, such as "-k*T_x"')
  .option("--plot-against <text>", "an expression in time alone, such as an output, to draw against")
  .addHelpText(
    "after",
    '\nCtrl-C saves the solution so far.\n\nExample:\n  halfline solve --equation "q_t = q_xx" --initial 0 --boundary "q = sin(t)" --window 5 --time 10 --plot heat.svg',
  )
  .action(solveCommand);

withProblemFlags(program.command("fit").description('fit parameters to the measurements under the key "fit" of a file'))
  .option("-o, --out <file>", "write the fitted solution as .csv, .json, .npy or .npz")
  .option("--plot <file>", "draw the data, the fit and the residuals as .svg or .html")
  .action(fitCommand);

withProblemFlags(
  program.command("converge").description("refine dt, h or the tolerance, and print errors, observed orders and costs"),
)
  .addOption(new Option("--refine <what>", "what to refine").choices(REFINED).default("dt"))
  .option(
    "--values <list>",
    "the steps, spacings or tolerances (default: four, from --dt, --h or --tolerance down)",
    numbers,
  )
  .option("--methods <list>", "the methods to set side by side, such as lie,strang")
  .option("--exact <text>", 'the exact solution (default: a finer run); for a system, repeat as "u=…"', collect)
  .option("--plot <file>", "draw the errors against the step and the cost as .svg or .html")
  .action(convergeCommand);

withProblemFlags(
  program.command("compare").description("for a linear problem, separate the error in time from the error in space"),
)
  .option("--plot <file>", "draw the solutions and errors as .svg or .html")
  .action(compareCommand);

withProblemFlags(
  program
    .command("analyze")
    .description("print the dispersion relation, symmetries, ghost formulas and modified equation"),
)
  .option("--field <name>", "the field of a system to analyse")
  .action(analyzeCommand);

withProblemFlags(
  program.command("sweep").description("solve at many parameter values on all cores; run it again to resume"),
)
  .requiredOption(
    "--vary <name=list>",
    "a parameter and its values, as nu=0.1,0.2 or nu=from:to:count; may be repeated",
    named(numbers),
  )
  .requiredOption("-o, --out <folder>", "where the results and summary.csv go")
  .option(
    "--integral <text>",
    "add this expression's integral at the last time to the summary; may be repeated",
    collect,
  )
  .option("--shard <K/N>", "run only every N-th point, from the K-th", shard)
  .option("-j, --jobs <count>", "worker threads (default: one for each core)", number)
  .action(async (file: string | undefined, flags: Flags) => (await import("./sweep.js")).sweepCommand(file, flags));

program
  .command("merge")
  .description("gather the shards of a sweep, and write its summary")
  .argument("<folders...>", "the shards' folders")
  .option("-o, --out <folder>", "where to gather them (default: the first)")
  .option("--json", "print the summary as JSON")
  .action(async (folders: string[], flags: Flags) => (await import("./sweep.js")).mergeCommand(folders, flags));

program
  .command("example")
  .description("print a problem file to start from, or list the examples")
  .argument("[name]", "such as burgers")
  .option("--json", "print JSON, not YAML")
  .action(exampleCommand);

program
  .command("page")
  .description("open the browser page")
  .option("--port <number>", "the port on 127.0.0.1; 0 for any free one", number, 8642)
  .option("--no-open", "only print the address")
  .action(pageCommand);

// A reader that has had enough, as head does, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.badInput;
  else if (error instanceof HalflineError) {
    if (process.argv.includes("--json"))
      await printJson({ error: { code: error.code, message: error.message, key: error.key } });
    tell(`halfline: ${error.message}`);
    process.exitCode = isBadInput(error) ? EXIT.badInput : EXIT.failed;
  } else throw error;
}
