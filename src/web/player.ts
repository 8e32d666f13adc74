import { extentOf } from "../plot/axes.js";
import { linePanel } from "../plot/lines.js";
import { sampled, spaceTimePanel, viewsOf } from "../plot/solution.js";
import { figure } from "../plot/svg.js";
import type { Solution } from "../solution/solution.js";
import { brief } from "../support/wording.js";
import { create, element } from "./dom.js";

const MILLISECONDS_A_FRAME = 50;

/** Plays a solution's profiles beside its space–time map. */
export class Player {
  private readonly frame = element<HTMLInputElement>("frame");
  private readonly choice = element<HTMLSelectElement>("view");
  private isPlaying = true;
  private solution?: Solution;
  private drawFrame?: () => void;

  constructor() {
    this.setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    element("play").addEventListener("click", () => this.setPlaying(!this.isPlaying));
    this.choice.addEventListener("change", () => this.draw());
    this.frame.addEventListener("input", () => {
      this.setPlaying(false);
      this.drawFrame?.();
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
    this.solution = solution;
    this.choice.replaceChildren(
      ...solution.fields.map((name) => create("option", { textContent: name, selected: name === chosen })),
    );
    this.choice.hidden = solution.fields.length === 1;
    this.frame.max = String(solution.t.length - 1);
    this.draw();
  }

  /** The figures' own code escapes all the user's text in them. */
  private draw(): void {
    const { solution } = this;
    if (!solution) return;
    const name = this.choice.value;
    const { x, rows } = sampled(solution, name);
    const views = viewsOf(solution, name);
    const values = views.map((view) => rows.map(view.of));
    const up = { label: name, domain: extentOf(values.flat()) };
    element("map").innerHTML = figure("", [spaceTimePanel(solution, x, views[0], values[0])]);
    this.drawFrame = (): void => {
      const index = this.frame.valueAsNumber;
      const lines = views.map(({ label }, j) => ({ label, x, y: values[j][index] }));
      const title = `${solution.coordinates.time} = ${brief(solution.t[index], 4)}`;
      element("profile").innerHTML = figure("", [linePanel(title, { label: solution.coordinates.space }, up, lines)]);
    };
    this.drawFrame();
  }
}
