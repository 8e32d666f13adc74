import { csvChunks, jsonChunks } from "../files/formats.js";
import { fromRecord } from "../files/record.js";
import type { Reply } from "../files/reply.js";
import { fitPanels } from "../plot/fit.js";
import { figure } from "../plot/svg.js";
import type { Solution } from "../solution/solution.js";
import { brief, plural } from "../support/wording.js";
import { create, element } from "./dom.js";
import { download, fitCsv, savable } from "./downloads.js";
import { showError } from "./form.js";
import { Player } from "./player.js";

type Fitted = NonNullable<Reply["fit"]>;

/** The solution and the fit that the page shows, and whether they still belong to what the form holds. */
export class Results {
  solution?: Solution;
  fit?: Fitted;

  constructor(private readonly player: Player) {
    element("csv").addEventListener("click", () => download("halfline.csv", csvChunks(this.solution as Solution)));
    element("json").addEventListener("click", () => download("halfline.json", jsonChunks(this.solution as Solution)));
    element("fit-csv").addEventListener("click", () => download("halfline-fit.csv", [fitCsv(this.fit as Fitted)]));
  }

  /** What is out of date is faded, and cannot be saved. */
  setStale(isStale: boolean): void {
    element("result").classList.toggle("stale", isStale);
    for (const button of document.querySelectorAll<HTMLButtonElement>("button.result")) button.disabled = isStale;
    if (isStale) element("probed").textContent = "";
  }

  setStatus(text: string, isBusy: boolean): void {
    element("status").textContent = text;
    element("stop").hidden = !isBusy;
    Object.assign(element("progress"), { value: 0 }).classList.toggle("busy", isBusy);
  }

  private showFit(): void {
    const { fit, solution } = this;
    element("fit-result").hidden = !fit;
    if (!fit || !solution) return;
    element("fit-table").textContent = fit.table;
    const figures = fitPanels({ ...fit, solution }).map((panel, j) => {
      const [box, holder] = [create("div", {}), create("div", { innerHTML: figure("", [panel]) })];
      box.append(holder, savable(j % 2 === 0 ? "fit" : "residuals", holder));
      return box;
    });
    element("fit-figures").replaceChildren(...figures);
    element("fit-result").scrollIntoView({ block: "nearest" });
  }

  show({ record, error, fit }: Reply): void {
    const solution = (this.solution = record && fromRecord(record));
    const isStopped = error?.code === "cancelled";
    this.fit = fit;
    showError(isStopped ? undefined : error);
    this.showFit();
    this.setStale(!solution);
    const warnings = error ? [] : ((fit ?? solution)?.warnings ?? []);
    element("warnings").replaceChildren(...warnings.map((textContent) => create("li", { textContent })));
    if (!solution)
      return this.setStatus(isStopped ? "Stopped." : "Not solved: see the message beside the field.", false);
    this.player.show(solution);
    const { errorEstimate, stats, events } = solution;
    const estimate = errorEstimate === undefined ? "No error estimate" : `Estimated error ${brief(errorEstimate, 2)}`;
    const counts = [
      `${stats.nodes} nodes`,
      `${stats.steps} steps`,
      ...(events.length > 0 ? [plural(events.length, "event")] : []),
      `${brief(stats.seconds, 2)} s`,
    ];
    this.setStatus(
      error
        ? "Stopped early. This is the solution so far, and its accuracy is not checked."
        : [estimate, ...counts].join(" · "),
      false,
    );
  }
}
