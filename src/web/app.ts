import { EXAMPLES } from "../files/catalog.js";
import { LatticeSolution } from "../solution/solution.js";
import { clamp } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { create, element } from "./dom.js";
import { download, problemYaml } from "./downloads.js";
import {
  field,
  fillForm,
  numberIn,
  parametersIn,
  readForm,
  requestOf,
  setParameters,
  showEnds,
  textOfLink,
  textOfProblem,
  type FormText,
} from "./form.js";
import { linkNow, restoreView } from "./link.js";
import { Logger } from "./logger.js";
import { Player, valueText } from "./player.js";
import { Results } from "./results.js";
import { buildSliders } from "./sliders.js";
import { typeset } from "./typeset.js";
import type { Answer, Request } from "./work.js";

const TYPING_PAUSE = 350;
const SLIDING_PAUSE = 40;

const [player, logger] = [new Player(() => viewChanged()), new Logger()];
const results = new Results(player);
const examples = element<HTMLSelectElement>("example");
let worker: Worker | undefined;
/** While a solve runs, the address that keeps it going. */
let alive: string | undefined;
let timer: ReturnType<typeof setTimeout> | undefined;
/** True until the problem of a link or an example has been edited. The first edit is then a step that Back undoes. */
let isPristine = true;

function saveInLink(isNewStep: boolean = false): void {
  history[isNewStep ? "pushState" : "replaceState"](null, "", linkNow(player.isPlaying));
  element("link").hidden = true;
}

/** Runs a step that the user's input may make fail, and then shows why. */
async function guarded(step: () => void | Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    results.show({ error });
  }
}

function probe(): void {
  const [x, t] = ["probe-x", "probe-t"].map((id) => element<HTMLInputElement>(id).value.trim());
  element("probed").textContent = "";
  if (!results.solution || alive || x + t === "" || !player.what) return;
  try {
    worker?.postMessage({
      x: x ? numberIn("probe-x", x) : results.solution.x[0],
      t: t ? numberIn("probe-t", t) : undefined,
      what: player.what,
    });
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    element("probed").textContent = error.message.split(" In ")[0];
  }
}

function viewChanged(): void {
  saveInLink();
  probe();
}

function endWork(): void {
  if (alive) URL.revokeObjectURL(alive);
  alive = undefined;
}

function receive(answer: Answer): void {
  const { progress, probed, fit } = answer;
  if (progress) return void (element<HTMLProgressElement>("progress").value = progress.fraction);
  if (probed) {
    const { probe: asked, value, message } = probed;
    const digits = clamp(1 - Math.floor(Math.log10(results.solution?.errorEstimate ?? 1e-5)), 3, 12);
    if (!element("result").classList.contains("stale"))
      element("probed").textContent = value ? `${asked.what} = ${valueText(value, digits)}` : (message ?? "");
    return;
  }
  endWork();
  results.show(answer);
  if (results.solution) typeset(readForm(), LatticeSolution.dataOf(results.solution).scope);
  if (fit) {
    setParameters(
      Object.fromEntries(Object.entries(fit.parameters).map(([name, value]) => [name, Number(value.toPrecision(8))])),
    );
    buildSliders(parametersIn(field("parameters").value));
    saveInLink(true);
  }
  probe();
}

function startWorker(): Worker {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.onmessage = ({ data }: MessageEvent<Answer>): void => receive(data);
  started.onerror = ({ message }): void =>
    receive({ error: { code: "limit", message: `The solver stopped: ${message}` } });
  return started;
}

/** The form has changed, so what is shown, and any solve that is running or about to, is out of date. */
function outdate(): void {
  clearTimeout(timer);
  results.setStale(true);
  results.setStatus("Out of date.", false);
  if (!alive) return;
  worker?.terminate();
  worker = undefined;
  endWork();
}

function requestNow(isFit: boolean): Request {
  const text = readForm();
  const { problem, options } = requestOf(text);
  return {
    problem: { ...problem, ...logger.keysFor(text, isFit) },
    options,
    fit: isFit ? logger.fitRequest(player.what) : undefined,
  };
}

/** Solves what the form holds, or fits it. */
function solveForm(isFit: boolean = false): void {
  outdate();
  saveInLink();
  if (!element("sliders").hasChildNodes()) buildSliders(parametersIn(field("parameters").value));
  const request = requestNow(isFit);
  alive = URL.createObjectURL(new Blob(["alive"]));
  (worker ??= startWorker()).postMessage({ ...request, alive });
  results.setStatus(isFit ? "Fitting…" : "Solving…", true);
}

function readLog(file?: File): void {
  outdate();
  element<HTMLDetailsElement>("data").open = true;
  void guarded(async () => {
    if (file) await logger.load(file);
    logger.read();
    element<HTMLInputElement>("fitted").value ||= Object.keys(parametersIn(field("parameters").value))[0] ?? "";
    solveForm();
  });
}

function load(text: FormText, view: URLSearchParams): void {
  fillForm(text);
  restoreView(view);
  if (view.has("frame")) player.setPlaying(false);
  typeset(text);
  element("sliders").replaceChildren();
  isPristine = true;
  void guarded(() => solveForm());
}

function loadLink(): void {
  const entries = new URLSearchParams(location.hash.slice(1));
  const shared = textOfLink(entries);
  [examples.value, element("undo").hidden] = [shared ? "" : "burgers", true];
  load(shared ?? textOfProblem(EXAMPLES.burgers), entries);
}

function loadExample(name: string): void {
  const { fit } = EXAMPLES[name];
  saveInLink();
  saveInLink(true);
  element("undo").hidden = false;
  if (fit) logger.loadExample(fit);
  element<HTMLDetailsElement>("data").open ||= fit !== undefined;
  load(textOfProblem(EXAMPLES[name]), new URLSearchParams());
}

function edited(input: HTMLInputElement): void {
  const isSlider = input.type === "range";
  showEnds();
  typeset(readForm());
  if (!isSlider) examples.value = "";
  if (input === field("parameters")) element("sliders").replaceChildren();
  if (isPristine) saveInLink(true);
  [isPristine, element("undo").hidden] = [false, true];
  outdate();
  timer = setTimeout(() => guarded(() => solveForm()), isSlider ? SLIDING_PAUSE : TYPING_PAUSE);
}

const onClick = (id: string, act: () => void): void => element(id).addEventListener("click", () => guarded(act));

examples.append(
  create("option", { value: "", textContent: "Your own", disabled: true }),
  ...Object.entries(EXAMPLES).map(([value, { description }]) => create("option", { value, textContent: description })),
);
element("problem").addEventListener("submit", (event) => event.preventDefault());
// A choice of the user's replaces one that was waiting for its list.
addEventListener("input", ({ target }) => delete (target as HTMLElement).dataset.wanted, true);
element("problem").addEventListener("input", ({ target }) => {
  const input = target as HTMLInputElement;
  if (target === examples) loadExample(examples.value);
  else if (input.closest("#fitting")) {
    element("fit-result").hidden = true;
    saveInLink();
  } else if (input.closest("#data")) readLog(input.files?.[0]);
  else edited(input);
});
for (const id of ["probe-x", "probe-t"]) element(id).addEventListener("input", viewChanged);
onClick("fit", () => solveForm(true));
onClick("stop", () => alive && URL.revokeObjectURL(alive));
onClick("undo", () => history.back());
onClick("yaml", () => download("halfline.yaml", [problemYaml(requestNow(results.fit !== undefined))]));
onClick("use-span", () => {
  field("time").value = logger.span ?? field("time").value;
  edited(field("time"));
});
onClick("share", () => {
  saveInLink();
  Object.assign(element<HTMLInputElement>("link"), { hidden: false, value: location.href }).select();
  // If the clipboard is not allowed, the link stays selected for the user to copy.
  navigator.clipboard?.writeText(location.href).catch(() => undefined);
});
addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  readLog(file);
});
addEventListener("popstate", loadLink);
loadLink();
