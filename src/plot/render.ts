import { Checks } from "../support/checks.js";
import { figure, page, type Panel } from "./svg.js";

export interface PlotOptions {
  /** Default: the equation. */
  title?: string;
  /** Default `"svg"`. `"html"` is a self-contained page. */
  format?: "svg" | "html";
}

const check: Checks = new Checks("invalid-argument");

export function render(
  title: string,
  panels: readonly Panel[],
  options: PlotOptions,
  notes: readonly string[],
  columns?: number,
  caution?: string,
): string {
  check.ofType("title", options.title ?? title, "string");
  const svg = figure(options.title ?? title, panels, columns, caution);
  return check.choice("format", options.format ?? "svg", ["svg", "html"]) === "svg"
    ? svg
    : page(options.title ?? title, svg, notes);
}
