import { Document, isScalar as isScalarNode, visit } from "yaml";
import type { Reply } from "../files/reply.js";
import { create } from "./dom.js";
import type { Request } from "./work.js";
export function download(name: string, chunks: Iterable<string>): void {
  const href = URL.createObjectURL(new Blob([...chunks]));
  create("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A place for a figure, with a button that saves it as it is then. */
export function savable(name: string, holder: HTMLElement): HTMLElement {
  const button = create("button", {
    type: "button",
    className: "save result",
    textContent: "Save SVG",
    ariaLabel: `Save the ${name} as SVG`,
  });
  button.dataset.figure = name;
  button.addEventListener("click", () =>
    download(`halfline-${name}.svg`, [new XMLSerializer().serializeToString(holder.querySelector("svg") as Node)]),
  );
  return button;
}

export function fitCsv({ parameters, standardErrors, correctedErrors }: NonNullable<Reply["fit"]>): string {
  const rows = Object.entries(parameters).map(([name, value]) => [
    name,
    value,
    standardErrors[name],
    ...(correctedErrors ? [correctedErrors[name]] : []),
  ]);
  return `${[["parameter", "value", "standard error", ...(correctedErrors ? ["corrected error"] : [])], ...rows].join("\n")}\n`;
}

/** A problem file that the command runs, with its tables and its fit written into it. */
export function problemYaml({ problem, options, fit }: Request): string {
  const document = new Document({ ...problem, options, fit });
  visit(document, {
    Seq: (_, list) =>
      void (list.flow =
        list.items.length === 2 && list.items.every((item) => isScalarNode(item) && typeof item.value !== "string")),
  });
  return document.toString({ lineWidth: 0 });
}
