import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import Papa from "papaparse";
import { fileError, readText, writeAtomically } from "../files/disk.js";
import { isRecord } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { parametersAt, pointCount, SWEEP_FORMAT, type SweepPlan } from "./plan.js";

/** A row of the summary. It is written after the point's result, and so marks the point as finished. */
export interface PointSummary {
  point: number;
  parameters: Record<string, number>;
  status: "ok" | "failed";
  errorEstimate?: number;
  seconds?: number;
  /** Each field's largest modulus, and the integrals asked for. */
  measures: Record<string, number>;
  /** The warnings, or why the point failed. */
  message: string;
}

export function pointPath(folder: string, point: number, kind: "result" | "summary"): string {
  return join(folder, "points", `${String(point).padStart(6, "0")}.${kind}.json`);
}

function readJson(path: string): unknown {
  try {
    return JSON.parse(readText(path, LIMITS.resultFileBytes));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function readPlan(folder: string): SweepPlan {
  const path = join(folder, "sweep.json");
  const plan = readJson(path);
  if (!isRecord(plan) || plan.format !== SWEEP_FORMAT.format || !isRecord(plan.vary))
    throw new HalflineError(
      "invalid-file",
      `${path} does not describe a sweep. Use a folder that halfline sweep wrote.`,
    );
  if (plan.version !== SWEEP_FORMAT.version)
    throw new HalflineError(
      "invalid-file",
      `${path} has a newer format version than this halfline reads. Upgrade halfline.`,
    );
  return plan as unknown as SweepPlan;
}

/** Makes a folder for a plan, or checks that an existing one is for the same plan. */
export function claimFolder(folder: string, plan: SweepPlan): void {
  const path = join(folder, "sweep.json");
  if (existsSync(path)) {
    const saved = readPlan(folder);
    if (!isDeepStrictEqual(saved, plan) || Object.keys(saved.vary).join() !== Object.keys(plan.vary).join()) {
      throw new HalflineError(
        "invalid-argument",
        `${folder} holds a different sweep: its problem, options or values differ. Use another folder, or repeat the original command to resume it.`,
      );
    }
  }
  try {
    mkdirSync(join(folder, "points"), { recursive: true });
  } catch (error) {
    throw fileError("create", folder, error);
  }
  if (!existsSync(path)) writeAtomically(path, [`${JSON.stringify(plan)}\n`]);
}

/** The finished points, in order. One whose files are damaged or gone counts as not done. */
export function finishedPoints(folder: string, plan: SweepPlan): PointSummary[] {
  const names = existsSync(join(folder, "points")) ? readdirSync(join(folder, "points")) : [];
  const points = names
    .filter((name) => /^\d{6}\.summary\.json$/.test(name))
    .map((name) => parseInt(name, 10))
    .filter((point) => point >= 1 && point <= pointCount(plan));
  return points
    .sort((a, b) => a - b)
    .flatMap((point) => {
      const summary = readJson(pointPath(folder, point, "summary")) as PointSummary | undefined;
      const isWhole =
        summary?.point === point && (summary.status === "failed" || existsSync(pointPath(folder, point, "result")));
      return isWhole ? [{ ...summary, parameters: parametersAt(plan, point) }] : [];
    });
}

export function summaryCsv(plan: SweepPlan, points: readonly PointSummary[]): string {
  const measures = [...new Set(points.flatMap((point) => Object.keys(point.measures)))];
  const rows = points.map((each) => [
    each.point,
    ...Object.values(each.parameters),
    each.status,
    ...measures.map((name) => each.measures[name]),
    each.errorEstimate,
    each.seconds,
    each.message,
  ]);
  const header = ["point", ...Object.keys(plan.vary), "status", ...measures, "errorEstimate", "seconds", "message"];
  // A cell that begins as a formula does is marked as text, so that a spreadsheet never runs it.
  return `${Papa.unparse([header, ...rows], { escapeFormulae: /^[=+\-@\t\r]/, newline: "\n" })}\n`;
}
