/** A part of a figure, drawn in its own box of PANEL size. */
export type Panel = string;

export const PANEL = { width: 520, height: 360, left: 68, right: 96, top: 34, bottom: 50 } as const;
export const AREA = {
  width: PANEL.width - PANEL.left - PANEL.right,
  height: PANEL.height - PANEL.top - PANEL.bottom,
} as const;
const TITLE_HEIGHT = 30;

/** Users' text stays text. Control characters, which XML cannot hold, are dropped. */
function escapeText(text: string): string {
  return text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`).replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");
}

export function round(value: number): number {
  return Math.round(value * 10) / 10;
}

export function label(x: number, y: number, text: string, attributes: string = ""): string {
  return `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escapeText(text)}</text>`;
}

export function shortened(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** Panels in a grid, as one SVG document, perhaps with a line of `caution` below. */
export function figure(
  title: string,
  panels: readonly Panel[],
  columns: number = Math.min(2, panels.length),
  caution?: string,
): string {
  const top = title ? TITLE_HEIGHT : 0;
  const [width, height] = [
    columns * PANEL.width,
    top + Math.ceil(panels.length / columns) * PANEL.height + (caution ? TITLE_HEIGHT : 0),
  ];
  const placed = panels.map(
    (panel, j) =>
      `<g transform="translate(${(j % columns) * PANEL.width + PANEL.left} ${top + Math.floor(j / columns) * PANEL.height + PANEL.top})">${panel}</g>`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="#222">`,
    title ? `<title>${escapeText(title)}</title>` : "",
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    title
      ? label(width / 2, 22, shortened(title, 58 * columns), 'text-anchor="middle" font-size="15" font-weight="600"')
      : "",
    ...placed,
    ...(caution ? [label(width / 2, height - 10, caution, 'text-anchor="middle" fill="#b3261e"')] : []),
    "</svg>\n",
  ].join("\n");
}

/** A self-contained page around a figure. */
export function page(title: string, svg: string, notes: readonly string[]): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeText(title)}</title>
<style>body { font: 15px system-ui, sans-serif; max-width: 1040px; margin: 1rem auto; padding: 0 1rem; } svg { max-width: 100%; height: auto; }</style>
${svg}${notes.map((note) => `<p>${escapeText(note)}</p>\n`).join("")}</html>
`;
}
