import { isLevel } from "../expression/tree.js";
import { extentOf } from "../plot/axes.js";
import { linePanel, type Line } from "../plot/lines.js";
import { nodesPanel } from "../plot/nodes.js";
import { seriesPanel, spaceTimePanel } from "../plot/solution.js";
import { AREA, figure, PANEL } from "../plot/svg.js";
import { profilesOf, startsFromDelta, timeText, viewsOf, type Profile } from "../plot/views.js";
import { quantityOf } from "../solution/quantity.js";
import { LatticeSolution, type Solution } from "../solution/solution.js";
import { clamp, largestMagnitude, nearestIndex, planesOf } from "../support/arrays.js";
import { HalflineError } from "../support/errors.js";
import { brief } from "../support/wording.js";
import { element } from "./dom.js";
import { savable } from "./downloads.js";
import { showError } from "./form.js";
import { offer } from "./link.js";

const MILLISECONDS_A_FRAME = 50;
/** A film of more stored times than this skips some. */
const MOST_FRAMES = 600;
/** The choice that stands for a typed expression. */
const OTHER = "…";

/** What is drawn, once it has been worked out. */
interface Shown {
  solution: Solution;
  what: string;
  /** Undefined for an expression in time alone. */
  profiles?: Profile[];
  span: [number, number];
}

export const valueText = ({ re, im }: { re: number; im: number }, digits: number = 6): string =>
  brief(re, digits) + (im === 0 ? "" : ` ${im < 0 ? "−" : "+"} ${brief(Math.abs(im), digits)}i`);

/** Plays a solution's profiles beside its space–time map. The figures' own code escapes all the user's text in them. */
export class Player {
  isPlaying = true;
  private readonly frame = element<HTMLInputElement>("frame");
  private readonly place = element<HTMLInputElement>("place");
  private readonly choice = element<HTMLSelectElement>("view");
  private readonly expression = element<HTMLInputElement>("expression");
  private readonly against = element<HTMLSelectElement>("against");
  private readonly showsNodes = element<HTMLInputElement>("nodes");
  private solution?: Solution;
  private shown?: Shown;
  private drawFrame?: () => void;

  /** `onChange` is told of each change to the view. */
  constructor(onChange: () => void) {
    this.setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    const on = (control: HTMLElement, type: string, act: (event: PointerEvent) => void): void =>
      control.addEventListener(type, (event) => {
        act(event as PointerEvent);
        onChange();
      });
    on(element("play"), "click", () => this.setPlaying(!this.isPlaying));
    for (const control of [this.choice, this.expression, this.against, this.showsNodes])
      on(control, "change", () => this.draw());
    on(this.place, "input", () => this.drawSeries());
    on(this.frame, "input", () => {
      this.setPlaying(false);
      this.drawFrame?.();
    });
    on(element("map"), "click", (event) => {
      this.place.valueAsNumber = clamp(this.pointIn("map", event)[0], 0, 1);
      this.drawSeries();
    });
    for (const id of ["profile", "map", "series"]) {
      for (const type of ["pointermove", "pointerdown"])
        element(id).addEventListener(type, (event) => this.readOut(id, event as PointerEvent));
      element(id).after(savable(id, element(id)));
    }
    element("paths").after(savable("nodes", element("paths")));
    setInterval(() => {
      const count = this.solution?.t.length ?? 0;
      if (!this.isPlaying || count < 2) return;
      this.frame.valueAsNumber = (this.frame.valueAsNumber + Math.ceil(count / MOST_FRAMES)) % count;
      this.drawFrame?.();
    }, MILLISECONDS_A_FRAME);
  }

  /** The expression that is shown. */
  get what(): string {
    return this.choice.value === OTHER ? this.expression.value.trim() : this.choice.value;
  }

  setPlaying(isPlaying: boolean): void {
    this.isPlaying = isPlaying;
    element("play").textContent = isPlaying ? "Pause" : "Play";
  }

  show(solution: Solution): void {
    const { outputs = [], ofTimeAlone, definitions } = LatticeSolution.dataOf(solution).scope;
    const entries = (names: readonly string[]): [string, string][] => names.map((name) => [name, name]);
    this.solution = solution.t.length > 0 ? solution : undefined;
    offer("view", [...entries([...solution.fields, ...definitions.keys()]), [OTHER, "an expression…"]]);
    offer("against", [["", "time"], ...entries([...ofTimeAlone, ...outputs])]);
    this.frame.max = String(solution.t.length - 1);
    if (this.frame.dataset.wanted) this.frame.value = this.frame.dataset.wanted;
    delete this.frame.dataset.wanted;
    this.draw();
  }

  /** Where the pointer is in a figure, as parts of its width and its height. */
  private pointIn(id: string, { clientX, clientY }: PointerEvent): [number, number] {
    const { left, top, width } = element(id).getBoundingClientRect();
    const scale = PANEL.width / width;
    return [
      ((clientX - left) * scale - PANEL.left) / AREA.width,
      1 - ((clientY - top) * scale - PANEL.top) / AREA.height,
    ];
  }

  private placeAt(part: number, { span: [from, to] }: Shown): number {
    return Number((from + part * (to - from)).toPrecision(6));
  }

  /** Shows the value under the pointer, at the nearest stored time. */
  private readOut(id: string, event: PointerEvent): void {
    const [{ shown }, [across, up]] = [this, this.pointIn(id, event)];
    if (!shown || Math.min(across, up) < 0 || Math.max(across, up) > 1 || (id === "series" && this.against.value))
      return;
    const { solution, what, profiles } = shown;
    const nearest = (part: number): number =>
      nearestIndex(solution.t, solution.t[0] + part * ((solution.t.at(-1) as number) - solution.t[0]));
    const index = id === "profile" ? this.frame.valueAsNumber : nearest(id === "map" ? up : across);
    const x = this.placeAt(id === "series" ? this.place.valueAsNumber : across, shown);
    const [nodes, where] = [profiles?.[index].x, profiles ? `${solution.coordinates.space} = ${x}, ` : ""];
    const isInside = !nodes || (x >= nodes[0] && x <= nodes[nodes.length - 1]);
    const value = isInside ? `= ${valueText(solution.at(x, solution.t[index], what))}` : "has no value";
    element("readout").textContent = `${what} ${value} at ${where}${timeText(solution, index)}`;
  }

  private drawSeries(): void {
    if (!this.shown) return;
    const [{ solution, what, profiles }, share] = [this.shown, this.place.valueAsNumber];
    const x = profiles && clamp(this.placeAt(share, this.shown), ...this.shown.span);
    element("series").innerHTML = figure("", [seriesPanel(solution, what, x, this.against.value || undefined)]);
    element("map").style.setProperty("--place", `${(100 * (PANEL.left + share * AREA.width)) / PANEL.width}%`);
  }

  private draw(): void {
    const { solution, what } = this;
    (this.expression.parentElement as HTMLElement).hidden = this.choice.value !== OTHER;
    if (this.expression.hasAttribute("aria-invalid")) showError();
    try {
      if (solution && what) this.drawAll(solution, what);
      element("figures").classList.toggle("unknown", !what);
    } catch (error) {
      if (!(error instanceof HalflineError)) throw error;
      [this.shown, this.drawFrame] = [undefined, undefined];
      element("figures").classList.add("unknown");
      showError({ ...error, message: error.message, key: "expression" });
    }
  }

  private drawAll(solution: Solution, what: string): void {
    const data = LatticeSolution.dataOf(solution);
    const profiles = isLevel(quantityOf(data, what, 0)) ? undefined : profilesOf(solution, what);
    const span = extentOf(profiles?.map(({ x }) => [x[0], x[x.length - 1]]) ?? [solution.x]);
    const hasTime = solution.t.length > 1 || !profiles;
    const parts = {
      profile: profiles,
      map: profiles && hasTime,
      series: hasTime,
      paths: hasTime && this.showsNodes.checked,
    };
    for (const [id, isShown] of Object.entries(parts)) (element(id).parentElement as HTMLElement).hidden = !isShown;
    (this.place.parentElement as HTMLElement).hidden = !parts.map;
    (this.against.parentElement as HTMLElement).hidden = this.against.length === 1;
    element("film").hidden = !parts.map;
    element("readout").textContent = "Point at a figure to read a value.";
    [this.shown, this.drawFrame] = [{ solution, what, profiles, span }, undefined];
    element("paths").innerHTML = parts.paths ? figure("", [nodesPanel(solution)]) : "";
    if (hasTime) this.drawSeries();
    if (!profiles) return;
    const views = viewsOf({ isComplex: profiles.some(({ values }) => largestMagnitude(values.im) > 0) }, what);
    const rows = views.map((view) => profiles.map(({ values }) => view.of(values)));
    const up = { label: what, domain: extentOf(rows.flatMap((own) => own.slice(Number(startsFromDelta(solution))))) };
    if (hasTime) element("map").innerHTML = figure("", [spaceTimePanel(solution, profiles, views[0])]);
    this.drawFrame = (): void => {
      const index = Math.max(this.frame.valueAsNumber, Number(startsFromDelta(solution)));
      const lines = views.map(({ label }, j): Line => ({ label, x: profiles[index].x, y: rows[j][index] }));
      if (this.showsNodes.checked) {
        const nodes = solution.mesh(solution.t[index]);
        const y = views[0].of(planesOf(nodes.map((place) => solution.at(place, solution.t[index], what))));
        lines.push({ label: "nodes", x: nodes, y, colour: "#c2410c", isDotted: true });
      }
      element("profile").innerHTML = figure("", [
        linePanel(timeText(solution, index), { label: solution.coordinates.space, domain: span }, up, lines),
      ]);
    };
    this.drawFrame();
  }
}
