import { extentOf } from "../plot/axes.js";
import { linePanel, type Line } from "../plot/lines.js";
import { nodesPanel } from "../plot/nodes.js";
import { seriesPanel, spaceTimePanel } from "../plot/solution.js";
import { AREA, figure, PANEL } from "../plot/svg.js";
import { profilesOf, timeText, viewsOf } from "../plot/views.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { clamp, planesOf } from "../support/arrays.js";
import { create, element } from "./dom.js";

const MILLISECONDS_A_FRAME = 50;
/** The series starts at this part of the window. */
const FIRST_PLACE = 0.25;

/** Plays a solution's profiles beside its space–time map. The figures' own code escapes all the user's text in them. */
export class Player {
  private readonly frame = element<HTMLInputElement>("frame");
  private readonly place = element<HTMLInputElement>("place");
  private readonly choice = element<HTMLSelectElement>("view");
  private readonly showsNodes = element<HTMLInputElement>("nodes");
  private isPlaying = true;
  private solution?: Solution;
  private drawFrame?: () => void;

  constructor() {
    this.setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    this.place.valueAsNumber = FIRST_PLACE;
    element("play").addEventListener("click", () => this.setPlaying(!this.isPlaying));
    for (const control of [this.choice, this.showsNodes]) control.addEventListener("change", () => this.draw());
    this.place.addEventListener("input", () => this.drawSeries());
    this.frame.addEventListener("input", () => {
      this.setPlaying(false);
      this.drawFrame?.();
    });
    element("map").addEventListener("click", ({ clientX }) => {
      const { left, width } = element("map").getBoundingClientRect();
      this.place.valueAsNumber = clamp((((clientX - left) / width) * PANEL.width - PANEL.left) / AREA.width, 0, 1);
      this.drawSeries();
    });
    setInterval(() => {
      if (!this.isPlaying || !this.solution) return;
      this.frame.valueAsNumber = (this.frame.valueAsNumber + 1) % this.solution.t.length;
      this.drawFrame?.();
    }, MILLISECONDS_A_FRAME);
  }

  private setPlaying(isPlaying: boolean): void {
    this.isPlaying = isPlaying;
    element("play").textContent = isPlaying ? "Pause" : "Play";
  }

  show(solution: Solution): void {
    const chosen = this.choice.value;
    this.solution = solution.t.length > 0 ? solution : undefined;
    this.choice.replaceChildren(
      ...solution.fields.map((name) => create("option", { textContent: name, selected: name === chosen })),
    );
    this.choice.hidden = solution.fields.length === 1;
    this.frame.max = String(solution.t.length - 1);
    this.draw();
  }

  private drawSeries(): void {
    if (!this.solution) return;
    const { origin, extent } = LatticeSolution.dataOf(this.solution).scope;
    const share = this.place.valueAsNumber;
    element("series").innerHTML = figure("", [
      seriesPanel(this.solution, this.choice.value, origin.space + share * extent.space),
    ]);
    element("map").style.setProperty("--place", `${(100 * (PANEL.left + share * AREA.width)) / PANEL.width}%`);
  }

  private draw(): void {
    const { solution } = this;
    if (!solution) return;
    const name = this.choice.value;
    const [profiles, views] = [profilesOf(solution, name), viewsOf(solution, name)];
    const rows = views.map((view) => profiles.map(({ values }) => view.of(values)));
    const up = { label: name, domain: extentOf(rows.flat()) };
    element("map").innerHTML = figure("", [spaceTimePanel(solution, profiles, views[0])]);
    element("paths").innerHTML = this.showsNodes.checked ? figure("", [nodesPanel(solution)]) : "";
    this.drawFrame = (): void => {
      const index = this.frame.valueAsNumber;
      const { x } = profiles[index];
      const lines = views.map(({ label }, j): Line => ({ label, x, y: rows[j][index] }));
      if (this.showsNodes.checked) {
        const nodes = solution.mesh(solution.t[index]);
        const y = views[0].of(planesOf(nodes.map((place) => solution.at(place, solution.t[index], name))));
        lines.push({ label: "nodes", x: nodes, y, colour: "#c2410c", isDotted: true });
      }
      element("profile").innerHTML = figure("", [
        linePanel(timeText(solution, index), { label: solution.coordinates.space }, up, lines),
      ]);
    };
    this.drawFrame();
    this.drawSeries();
  }
}
