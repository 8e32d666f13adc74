import { numberOrText, readNumber, spanIn } from "../files/text.js";
import { bareScopeOf, numberFor } from "../problem/names.js";
import { ENDS, type End } from "../problem/needs.js";
import type { Problem } from "../problem/problem.js";
import { HalflineError, type ErrorDetails } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { create, element } from "./dom.js";
import { lineOf, scriptIn } from "./script.js";
import type { Request } from "./work.js";

const KEYS = [
  ...["equation", "initial", "domain", "boundary", "right", "parameters", "definitions", "odes", "interfaces"],
  ...["events", "stages", "outputs", "until", "window", "time", "tolerance", "coordinates"],
] as const;
type Key = (typeof KEYS)[number];

/** The text in each field of the problem. */
export type FormText = Record<Key, string>;

const DEFAULTS: Partial<FormText> = { tolerance: "1e-5", coordinates: "x, t" };

export function field(key: Key): HTMLInputElement {
  return element<HTMLInputElement>(key);
}

function eachKey(textOf: (key: Key) => string | undefined | null): FormText {
  return Object.fromEntries(KEYS.map((key) => [key, textOf(key) ?? DEFAULTS[key] ?? ""])) as FormText;
}

export function readForm(): FormText {
  return eachKey((key) => field(key).value);
}

/** A ring and the whole line have no ends. What was typed for those stays, out of sight. */
export function showEnds(): void {
  for (const key of ENDS) (field(key).closest("label") as HTMLElement).hidden = field("domain").value !== "";
}

/** Fills the form, and unfolds the parts of it that hold something. */
export function fillForm(text: FormText): void {
  for (const key of KEYS) field(key).value = text[key];
  for (const part of document.querySelectorAll<HTMLDetailsElement>("details.problem"))
    part.open = KEYS.some((key) => part.contains(field(key)) && text[key] !== (DEFAULTS[key] ?? ""));
  showEnds();
}

export function textOfLink(entries: URLSearchParams): FormText | undefined {
  return entries.has("equation") ? eachKey((key) => entries.get(key)) : undefined;
}

export function textOfProblem(problem: Problem): FormText {
  return eachKey((key) => {
    if (key === "events" || key === "stages") return problem[key]?.map(lineOf).join("\n");
    const value = key === "tolerance" || key === "until" ? undefined : problem[key];
    if (typeof value !== "object") return value?.toString();
    if (key === "coordinates" || key === "window" || key === "time") return Object.values(value).join(", ");
    return (Array.isArray(value) ? value : Object.entries(value).map((entry) => entry.join(" = "))).join("\n");
  });
}

export const linesOf = (text: string): string[] => text.split("\n").filter((line) => line.trim() !== "");

/** A number, or an expression in pi and the parameters. `key` names the field that holds it. */
export function numberIn(key: string, text: string): number {
  if (Number.isFinite(readNumber(text))) return readNumber(text);
  if (text.trim() === "")
    throw new HalflineError("invalid-problem", "A number is missing. Write one such as 0.5 or pi/2.", { key });
  return numberFor(
    key,
    text,
    bareScopeOf({ window: 1, time: 1, parameters: parametersIn(field("parameters").value) }),
  ) as number;
}

function assignmentsIn(key: Key, text: string): [string, string][] {
  return linesOf(text).map((line) => {
    const cut = line.indexOf("=");
    if (cut < 1) throw new HalflineError("invalid-problem", `Write ${describe(line)} as name = value.`, { key });
    return [line.slice(0, cut).trim(), line.slice(cut + 1).trim()];
  });
}

/** Numbers, and expressions in them. */
export function parametersIn(text: string): Record<string, number | string> {
  return Object.fromEntries(assignmentsIn("parameters", text).map(([name, value]) => [name, numberOrText(value)]));
}

/** Rewrites the text of the parameters with some other values. */
export function setParameters(values: Readonly<Record<string, number>>): void {
  const entries = Object.entries({ ...parametersIn(field("parameters").value), ...values });
  field("parameters").value = entries.map((entry) => entry.join(" = ")).join("\n");
}

function initialIn(text: string): Problem["initial"] {
  if (!/[^<>=]=/.test(text)) return text;
  return /^[^=]*\(/m.test(text) ? linesOf(text) : Object.fromEntries(assignmentsIn("initial", text));
}

export function coordinatesIn(text: string): Problem["coordinates"] {
  const [space, time] = text.split(",").map((name) => name.trim() || undefined);
  return { space, time };
}

export function requestOf(text: FormText): Request {
  const isSteady = text.time.trim().toLowerCase() === "steady";
  const lists = (["boundary", "right", "odes", "interfaces"] as const).map((key) => [key, linesOf(text[key])] as const);
  const records = (["definitions", "outputs"] as const).map((key) => [key, assignmentsIn(key, text[key])] as const);
  const problem = {
    equation: linesOf(text.equation),
    parameters: parametersIn(text.parameters),
    ...Object.fromEntries(
      records.flatMap(([key, entries]) => (entries.length > 0 ? [[key, Object.fromEntries(entries)]] : [])),
    ),
    initial: isSteady && text.initial.trim() === "" ? undefined : initialIn(text.initial),
    ...(text.domain && { domain: text.domain as Problem["domain"] }),
    ...Object.fromEntries(
      lists.filter(([key, lines]) => lines.length > 0 && !(text.domain && ENDS.includes(key as End))),
    ),
    ...scriptIn(linesOf(text.events), linesOf(text.stages)),
    coordinates: coordinatesIn(text.coordinates),
    window: spanIn(text.window),
    time: isSteady ? "steady" : spanIn(text.time),
  };
  return {
    problem,
    options: { tolerance: numberIn("tolerance", text.tolerance), until: text.until.trim() || undefined },
  };
}

/** A text with the word or sign at fault marked. */
function markedText({ text, index }: NonNullable<ErrorDetails["place"]>): HTMLElement {
  const [word] = /^([\p{L}\d_.]+|[^]?)/u.exec(text.slice(index)) as string[];
  const line = create("code", { className: "marked" });
  line.append(text.slice(0, index), create("mark", { textContent: word || "…" }), text.slice(index + word.length));
  return line;
}

/** Where errors go whose key is no field of the form. */
const PLACES: Record<string, string> = {
  functions: "file",
  fit: "fitted",
  when: "events",
  for: "stages",
  repeat: "stages",
  field: "expression",
};

/** The field that holds the text at fault, or else the one that the error names. */
function fieldAtFault({ key = "", place, message }: { message: string } & ErrorDetails): HTMLElement {
  const scripted = (["events", "stages"] as const).filter((each) => field(each).value.trim() !== "");
  const quoted = place?.text ?? /"([^"]+)"/.exec(message)?.[1];
  const isOwn = KEYS.includes(key as Key) && quoted !== undefined && field(key as Key).value.includes(quoted);
  const holder =
    !isOwn && ["set", "until", ...ENDS].includes(key)
      ? scripted.find((each) => quoted && field(each).value.includes(quoted))
      : undefined;
  const id = holder ?? PLACES[key] ?? (key === "set" ? scripted[0] : key);
  return (
    document.querySelector<HTMLElement>(`:is(input, textarea, select)[id="${CSS.escape(id ?? "")}"]`) ??
    field("equation")
  );
}

/** Shows an error beside the field at fault, or beside the equation if no one field is; with none, clears it. */
export function showError(error?: { message: string } & ErrorDetails): void {
  document.getElementById("error")?.remove();
  for (const input of Array.from(document.querySelectorAll("[aria-invalid]")))
    for (const name of ["aria-invalid", "aria-describedby"]) input.removeAttribute(name);
  if (!error) return;
  const input = fieldAtFault(error);
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", "error");
  input.closest("details")?.setAttribute("open", "");
  const textContent = error.place ? error.message.replace(/ In \S+, at column \d+:\n[^]*$/, "") : error.message;
  const note = create("span", { id: "error", className: "error", role: "alert", textContent });
  if (error.place) note.prepend(markedText(error.place));
  input.after(note);
}
