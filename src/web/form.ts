import { readNumber } from "../files/text.js";
import type { FitRequest } from "../fit/request.js";
import type { Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";
import { HalflineError, type ErrorDetails } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { create, element } from "./dom.js";

const KEYS = [
  "equation",
  "initial",
  "boundary",
  "right",
  "parameters",
  "definitions",
  "odes",
  "until",
  "window",
  "time",
  "tolerance",
  "coordinates",
] as const;
type Key = (typeof KEYS)[number];

/** The text in each field. A shared link holds exactly this. */
export type FormText = Record<Key, string>;

/** What the worker is asked for: a solve, or with `fit` a fit. */
export interface Request {
  problem: Problem;
  options: Options;
  fit?: FitRequest;
}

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

export function fillForm(text: FormText): void {
  for (const key of KEYS) field(key).value = text[key];
  element<HTMLDetailsElement>("more").open ||= [text.definitions, text.odes, text.right, text.until].some(Boolean);
}

export function textOfLink(hash: string): FormText | undefined {
  const entries = new URLSearchParams(hash.slice(1));
  return entries.has("equation") ? eachKey((key) => entries.get(key)) : undefined;
}

export function textOfProblem(problem: Problem): FormText {
  return eachKey((key) => {
    const value = key === "tolerance" || key === "until" ? undefined : problem[key];
    if (typeof value !== "object") return value?.toString();
    if (key === "coordinates" || key === "window" || key === "time") return Object.values(value).join(", ");
    return (Array.isArray(value) ? value : Object.entries(value).map((entry) => entry.join(" = "))).join("\n");
  });
}

export const linesOf = (text: string): string[] => text.split("\n").filter((line) => line.trim() !== "");

export function numberIn(key: string, text: string): number {
  if (Number.isFinite(readNumber(text))) return readNumber(text);
  throw new HalflineError(
    "invalid-problem",
    `${describe(text.trim())} is not a number. Write one such as 0.5 or 1e-6.`,
    { key },
  );
}

function assignmentsIn(key: Key, text: string): [string, string][] {
  return linesOf(text).map((line) => {
    const cut = line.indexOf("=");
    if (cut < 1) throw new HalflineError("invalid-problem", `Write ${describe(line)} as name = value.`, { key });
    return [line.slice(0, cut).trim(), line.slice(cut + 1)];
  });
}

/** Numbers, and expressions in them. */
export function parametersIn(text: string): Record<string, number | string> {
  const valueOf = (value: string): number | string =>
    Number.isNaN(readNumber(value)) ? value.trim() : numberIn("parameters", value);
  return Object.fromEntries(assignmentsIn("parameters", text).map(([name, value]) => [name, valueOf(value)]));
}

/** Rewrites the text of the parameters with some other values. */
export function setParameters(values: Readonly<Record<string, number>>): void {
  const entries = Object.entries({ ...parametersIn(field("parameters").value), ...values });
  field("parameters").value = entries.map((entry) => entry.join(" = ")).join("\n");
}

function spanIn(key: Key, text: string): number | number[] {
  return text.includes(",") ? text.split(",").map((part) => numberIn(key, part)) : numberIn(key, text);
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
  const linesOrNone = (key: Key): string[] | undefined =>
    linesOf(text[key]).length > 0 ? linesOf(text[key]) : undefined;
  const isSteady = text.time.trim().toLowerCase() === "steady";
  const problem = {
    equation: linesOf(text.equation),
    initial: isSteady && text.initial.trim() === "" ? undefined : initialIn(text.initial),
    boundary: linesOf(text.boundary),
    right: linesOrNone("right"),
    odes: linesOrNone("odes"),
    parameters: parametersIn(text.parameters),
    definitions: Object.fromEntries(assignmentsIn("definitions", text.definitions)),
    coordinates: coordinatesIn(text.coordinates),
    window: spanIn("window", text.window),
    time: isSteady ? ("steady" as const) : spanIn("time", text.time),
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
const PLACES: Record<string, string> = { functions: "file", timeUnit: "timeUnit", fit: "fitted" };

/** Shows an error beside the field at fault, or beside the equation if no one field is; with none, clears it. */
export function showError(error?: { message: string } & ErrorDetails): void {
  document.getElementById("error")?.remove();
  for (const input of Array.from(document.querySelectorAll("[aria-invalid]")))
    for (const name of ["aria-invalid", "aria-describedby"]) input.removeAttribute(name);
  if (!error) return;
  const input = element(KEYS.find((key) => key === error.key) ?? PLACES[error.key ?? ""] ?? "equation");
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", "error");
  input.closest("details")?.setAttribute("open", "");
  const textContent = error.place ? error.message.replace(/ In \S+, at column \d+:\n[^]*$/, "") : error.message;
  const note = create("span", { id: "error", className: "error", role: "alert", textContent });
  if (error.place) note.prepend(markedText(error.place));
  input.after(note);
}
