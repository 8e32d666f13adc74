import { EXAMPLES } from "../files/catalog.js";
import { csvChunks, jsonChunks } from "../files/formats.js";
import { fromRecord } from "../files/record.js";
import type { Reply } from "../files/reply.js";
import type { Solution } from "../solution/solution.js";
import { HalflineError } from "../support/errors.js";
import { brief } from "../support/wording.js";
import { create, element } from "./dom.js";
import {
  field,
  fillForm,
  parametersIn,
  readForm,
  requestOf,
  showError,
  textOfLink,
  textOfProblem,
  type FormText,
} from "./form.js";
import { Player } from "./player.js";
import { buildSliders } from "./sliders.js";

const TYPING_PAUSE = 350;
const SLIDING_PAUSE = 40;

const player = new Player();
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

function finish({ record, error }: Reply): void {
  solution = record && fromRecord(record);
  showError(error);
  element("figures").classList.toggle("stale", !solution);
  for (const id of ["csv", "json"]) element<HTMLButtonElement>(id).disabled = !solution;
  element("warnings").replaceChildren(
    ...(error ? [] : (solution?.warnings ?? [])).map((textContent) => create("li", { textContent })),
  );
  if (!solution) return setStatus("Not solved: see the message beside the field.", false);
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

function startWorker(): Worker {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.onmessage = ({ data }: MessageEvent<Reply>): void =>
    data.progress ? void (progress.value = data.progress.fraction) : finish(data);
  started.onerror = ({ message }): void =>
    finish({ error: { code: "limit", message: `The solver stopped: ${message}` } });
  return started;
}

/** Solves what the form holds. A solve that is still running is out of date, and is ended. */
function solveForm(rebuildsSliders: boolean): void {
  const text = readForm();
  history.replaceState(null, "", `#${new URLSearchParams(text)}`);
  element("link").hidden = true;
  if (isBusy) {
    worker?.terminate();
    worker = undefined;
  }
  try {
    if (rebuildsSliders) buildSliders(parametersIn(text.parameters));
    const request = requestOf(text);
    (worker ??= startWorker()).postMessage(request);
    setStatus("Solving…", true);
  } catch (error) {
    if (!(error instanceof HalflineError)) throw error;
    finish({ error });
  }
}

function load(text: FormText): void {
  clearTimeout(timer);
  fillForm(text);
  solveForm(true);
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
  const isSlider = (target as HTMLInputElement).type === "range";
  if (!isSlider) examples.value = "";
  if (target === field("parameters")) element("sliders").replaceChildren();
  clearTimeout(timer);
  timer = setTimeout(() => solveForm(!element("sliders").hasChildNodes()), isSlider ? SLIDING_PAUSE : TYPING_PAUSE);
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
