import { readNumber } from "../files/text.js";
import type { Problem } from "../problem/problem.js";
import type { Options } from "../solver/options.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";
import { create, element } from "./dom.js";

const KEYS = [
  "equation",
  "initial",
  "boundary",
  "right",
  "parameters",
  "window",
  "time",
  "tolerance",
  "coordinates",
] as const;
type Key = (typeof KEYS)[number];

/** The text in each field. A shared link holds exactly this. */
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

export function fillForm(text: FormText): void {
  for (const key of KEYS) field(key).value = text[key];
}

export function textOfLink(hash: string): FormText | undefined {
  const entries = new URLSearchParams(hash.slice(1));
  return entries.has("equation") ? eachKey((key) => entries.get(key)) : undefined;
}

export function textOfProblem(problem: Problem): FormText {
  return eachKey((key) => {
    const value = key === "tolerance" ? undefined : problem[key];
    if (typeof value !== "object") return value?.toString();
    if (key === "coordinates") return Object.values(value).join(", ");
    return (Array.isArray(value) ? value : Object.entries(value).map((entry) => entry.join(" = "))).join("\n");
  });
}

const linesOf = (text: string): string[] => text.split("\n").filter((line) => line.trim() !== "");

function numberIn(key: Key, text: string): number {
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

export function parametersIn(text: string): Record<string, number> {
  return Object.fromEntries(
    assignmentsIn("parameters", text).map(([name, value]) => [name, numberIn("parameters", value)]),
  );
}

export function requestOf(text: FormText): { problem: Problem; options: Options } {
  const [space, time] = text.coordinates.split(",").map((name) => name.trim() || undefined);
  const problem = {
    equation: linesOf(text.equation),
    initial: text.initial.includes("=") ? Object.fromEntries(assignmentsIn("initial", text.initial)) : text.initial,
    boundary: linesOf(text.boundary),
    right: linesOf(text.right).length > 0 ? linesOf(text.right) : undefined,
    parameters: parametersIn(text.parameters),
    coordinates: { space, time },
    window: numberIn("window", text.window),
    time: numberIn("time", text.time),
  };
  return { problem, options: { tolerance: numberIn("tolerance", text.tolerance) } };
}

/** Shows an error beside the field at fault, or beside the equation if no one field is; with none, clears it. */
export function showError(error?: { message: string; key?: string }): void {
  document.getElementById("error")?.remove();
  for (const key of KEYS) for (const name of ["aria-invalid", "aria-describedby"]) field(key).removeAttribute(name);
  if (!error) return;
  const input = field(KEYS.find((key) => key === error.key) ?? "equation");
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", "error");
  input.after(create("span", { id: "error", className: "error", role: "alert", textContent: error.message }));
}
