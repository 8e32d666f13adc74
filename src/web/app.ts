import { EXAMPLES } from "../files/catalog.js";
import { csvChunks, jsonChunks } from "../files/formats.js";
import { fromRecord } from "../files/record.js";
import type { Reply } from "../files/reply.js";
import { fitPanels } from "../plot/fit.js";
import { figure } from "../plot/svg.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { brief } from "../support/wording.js";
import { create, element } from "./dom.js";
import {
  field,
  fillForm,
  parametersIn,
  readForm,
  requestOf,
  setParameters,
  showError,
  textOfLink,
  textOfProblem,
  type FormText,
  type Request,
} from "./form.js";
import { Logger } from "./logger.js";
import { Player } from "./player.js";
import { buildSliders } from "./sliders.js";
import { typeset } from "./typeset.js";

const TYPING_PAUSE = 350;
const SLIDING_PAUSE = 40;

const [player, logger] = [new Player(), new Logger()];
const progress = element<HTMLProgressElement>("progress");
const examples = element<HTMLSelectElement>("example");
let worker: Worker | undefined;
let isBusy = false;
let solution: Solution | undefined;
let timer: ReturnType<typeof setTimeout> | undefined;

function setStatus(text: string, busy: boolean): void {
  isBusy = busy;
  element("status").textContent = text;
  progress.classList.toggle("busy", busy);
  progress.value = 0;
}

function showFit(fit: Reply["fit"]): void {
  element("fit-result").hidden = !fit;
  if (!fit || !solution) return;
  element("fit-table").textContent = fit.table;
  element("fit-figures").replaceChildren(
    ...fitPanels({ ...fit, solution }).map((panel) => create("div", { innerHTML: figure("", [panel]) })),
  );
  setParameters(
    Object.fromEntries(Object.entries(fit.parameters).map(([name, value]) => [name, Number(value.toPrecision(6))])),
  );
  buildSliders(parametersIn(field("parameters").value));
  saveInLink(readForm());
}

function finish({ record, error, fit }: Reply): void {
  solution = record && fromRecord(record);
  showError(error);
  showFit(fit);
  element("figures").classList.toggle("stale", !solution);
  for (const id of ["csv", "json"]) element<HTMLButtonElement>(id).disabled = !solution;
  const warnings = error ? [] : ((fit ?? solution)?.warnings ?? []);
  element("warnings").replaceChildren(...warnings.map((textContent) => create("li", { textContent })));
  if (!solution) return setStatus("Not solved: see the message beside the field.", false);
  typeset(readForm(), LatticeSolution.dataOf(solution).scope);
  player.show(solution);
  const { errorEstimate, stats } = solution;
  const estimate = errorEstimate === undefined ? "No error estimate" : `Estimated error ${brief(errorEstimate, 2)}`;
  setStatus(
    error
      ? "Stopped early; this is the solution so far."
      : `${estimate} · ${stats.nodes} nodes · ${stats.steps} steps · ${brief(stats.seconds, 2)} s`,
    false,
  );
}

/** Runs a step that the user's input may make fail, and then shows why. */
async function guarded(step: () => void | Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    finish({ error });
  }
}

function saveInLink(text: FormText): void {
  history.replaceState(null, "", `#${new URLSearchParams(text)}`);
  element("link").hidden = true;
}

function startWorker(): Worker {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.onmessage = ({ data }: MessageEvent<Reply>): void =>
    data.progress ? void (progress.value = data.progress.fraction) : finish(data);
  started.onerror = ({ message }): void =>
    finish({ error: { code: "limit", message: `The solver stopped: ${message}` } });
  return started;
}

/** A solve that is still running, or about to, is out of date. */
function stop(): void {
  clearTimeout(timer);
  if (!isBusy) return;
  worker?.terminate();
  worker = undefined;
}

/** Solves what the form holds, or fits it. */
function solveForm(rebuildsSliders: boolean, fit?: Request["fit"]): void {
  const text = readForm();
  stop();
  saveInLink(text);
  if (rebuildsSliders) buildSliders(parametersIn(text.parameters));
  const { problem, options } = requestOf(text);
  (worker ??= startWorker()).postMessage({
    problem: { ...problem, ...logger.keysFor(text, fit !== undefined) },
    options,
    fit,
  });
  setStatus(fit ? "Fitting…" : "Solving…", true);
}

function readLog(file?: File): void {
  stop();
  element<HTMLDetailsElement>("data").open = true;
  void guarded(async () => {
    if (file) await logger.load(file);
    logger.read();
    element<HTMLInputElement>("fitted").value ||= Object.keys(parametersIn(field("parameters").value))[0] ?? "";
    if (logger.keysFor(readForm(), false).functions) return solveForm(false);
    showError();
    setStatus("The file is read. Use one of its columns in a condition, or fit to one.", false);
  });
}

function load(text: FormText): void {
  fillForm(text);
  typeset(text);
  void guarded(() => solveForm(true));
}

function loadLink(): void {
  const shared = textOfLink(location.hash);
  examples.value = shared ? "" : "burgers";
  load(shared ?? textOfProblem(EXAMPLES.burgers));
}

function download(name: string, chunks: Iterable<string>): void {
  const href = URL.createObjectURL(new Blob([...chunks]));
  create("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

examples.append(
  create("option", { value: "", textContent: "Your own", disabled: true }),
  ...Object.entries(EXAMPLES).map(([value, { description }]) => create("option", { value, textContent: description })),
);
element("problem").addEventListener("submit", (event) => event.preventDefault());
element("problem").addEventListener("input", ({ target }) => {
  if (target === examples) return load(textOfProblem(EXAMPLES[examples.value]));
  const input = target as HTMLInputElement;
  if (input.closest("#fitting")) return;
  if (input.closest("#data")) return readLog(input.files?.[0]);
  typeset(readForm());
  const isSlider = input.type === "range";
  if (!isSlider) examples.value = "";
  if (target === field("parameters")) element("sliders").replaceChildren();
  clearTimeout(timer);
  timer = setTimeout(
    () => guarded(() => solveForm(!element("sliders").hasChildNodes())),
    isSlider ? SLIDING_PAUSE : TYPING_PAUSE,
  );
});
element("fit").addEventListener("click", () => guarded(() => solveForm(false, logger.fitRequest())));
addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  readLog(file);
});
element("csv").addEventListener("click", () => solution && download("halfline.csv", csvChunks(solution)));
element("json").addEventListener("click", () => solution && download("halfline.json", jsonChunks(solution)));
element("share").addEventListener("click", () => {
  const link = Object.assign(element<HTMLInputElement>("link"), { hidden: false, value: location.href });
  link.select();
  // If the clipboard is not allowed, the link stays selected for the user to copy.
  navigator.clipboard?.writeText(location.href).catch(() => undefined);
});
addEventListener("hashchange", loadLink);
loadLink();
