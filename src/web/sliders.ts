import { brief } from "../support/wording.js";
import { create, element } from "./dom.js";
import { setParameters } from "./form.js";

const STEPS = 200;
const MOST_SLIDERS = 12;

/** A slider for each parameter, from near 0 to twice its value. Moving one rewrites the parameters' text. */
export function buildSliders(parameters: Readonly<Record<string, number | string>>): void {
  const rows = Object.entries(parameters)
    .filter((entry): entry is [string, number] => typeof entry[1] === "number")
    .slice(0, MOST_SLIDERS)
    .map(([name, start]) => {
      const valueAt = (position: number): number =>
        Number((start === 0 ? (2 * position) / STEPS - 1 : (2 * start * position) / STEPS).toPrecision(4));
      const caption = create("span", { textContent: `${name} = ${brief(start)}` });
      const slider = create("input", { type: "range", min: "4", max: String(STEPS), name });
      slider.valueAsNumber = STEPS / 2;
      slider.addEventListener("input", () => {
        const value = valueAt(slider.valueAsNumber);
        caption.textContent = `${name} = ${brief(value)}`;
        setParameters({ [name]: value });
      });
      const row = create("label", {});
      row.append(caption, slider);
      return row;
    });
  element("sliders").replaceChildren(...rows);
}
