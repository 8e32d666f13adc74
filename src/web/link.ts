import { create, element } from "./dom.js";
import { readForm } from "./form.js";

/** The controls, other than the problem's own, that a link holds: of the view, and of the measurements. */
const VIEW = ["view", "expression", "against", "frame", "place", "nodes", "probe-x", "probe-t"];
const MEASUREMENTS = ["timeUnit", "dates", "missing", "fitted", "measured", "kind", "depth"];

const controlOf = (id: string): HTMLInputElement => element<HTMLInputElement>(id);

/** A list whose entries come with a solution or a file keeps what was chosen until they do. */
export function setValue(id: string, value: string): void {
  const control = controlOf(id);
  if (control.type === "checkbox") control.checked = value === "on";
  else control.value = value;
  control.dataset.wanted = value;
}

function valueIn(id: string): string {
  const control = controlOf(id);
  return control.type === "checkbox"
    ? control.checked
      ? "on"
      : ""
    : control.value || (control.tagName === "SELECT" && control.dataset.wanted) || "";
}

/** Fills a list, and keeps its choice if that is still there. */
export function offer(id: string, entries: readonly (readonly [value: string, text: string])[]): void {
  const list = element<HTMLSelectElement>(id);
  const chosen = list.dataset.wanted || list.value;
  list.replaceChildren(
    ...entries.map(([value, textContent]) => create("option", { value, textContent, selected: value === chosen })),
  );
  if (list.value === chosen) delete list.dataset.wanted;
}

/** The address of the page as it is now. A film that plays has no frame to hold. */
export function linkNow(isPlaying: boolean): string {
  const ids = [...VIEW, ...MEASUREMENTS].filter((id) => !(isPlaying && id === "frame"));
  const entries = [...Object.entries(readForm()), ...ids.map((id) => [id, valueIn(id)])];
  return `#${new URLSearchParams(entries.filter(([key, value]) => value !== "" || key === "equation"))}`;
}

/** Sets the view as a link has it, and the measurements too if it names them. */
export function restoreView(entries: URLSearchParams): void {
  for (const id of VIEW) setValue(id, entries.get(id) ?? (id === "place" ? "0.25" : ""));
  for (const id of MEASUREMENTS) if (entries.has(id)) setValue(id, entries.get(id) as string);
}
