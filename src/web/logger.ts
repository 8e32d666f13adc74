import { FUNCTION_NAMES } from "../expression/macros.js";
import { DATE_ORDERS } from "../files/dates.js";
import { readTable, valueColumnsOf, type TableRow } from "../files/table.js";
import { decodeText, numberOrText } from "../files/text.js";
import type { FitRequest } from "../fit/request.js";
import { calendarOf, inTime, isMissing } from "../problem/calendar.js";
import type { Problem } from "../problem/problem.js";
import { TIME_UNITS, type TimeUnit } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { create, element } from "./dom.js";
import { field, numberIn, type FormText } from "./form.js";
import { offer, setValue } from "./link.js";

const MOST_COLUMNS = 40;

const valueOf = (id: string): string => element<HTMLInputElement>(id).value.trim();

/** A name that can be typed in a formula, and still recalls its heading: "Temp, °C" gives Temp, and "0 cm" gives at_0_cm. */
function nameOf(heading: string): string {
  const words = heading.replace(/[,([].*$/, "").match(/[\p{L}\d]+/gu) ?? heading.match(/[\p{L}\d]+/gu) ?? [];
  const name = (/^\d/.test(words[0] ?? "") ? ["at", ...words] : words).join("_");
  // A single letter is likely a field's.
  return name.length === 1 || FUNCTION_NAMES.includes(name) ? `${name}_data` : name;
}

/** A file of measurements. Each of its columns is a function of time, and something to fit. Reading it changes no other field. */
export class Logger {
  private file?: { name: string; text: string };
  private tables = new Map<string, { heading: string; rows: TableRow[] }>();

  async load(file: File): Promise<void> {
    [this.file, this.tables] = [undefined, new Map()];
    this.list();
    if (file.size > LIMITS.tableFileBytes)
      throw new HalflineError(
        "limit",
        `${file.name} is larger than the limit of ${LIMITS.tableFileBytes / 2 ** 20} MiB. Thin it out.`,
        { key: "functions" },
      );
    this.file = { name: file.name, text: decodeText(new Uint8Array(await file.arrayBuffer()), file.name) };
  }

  /** Takes the measurements of an example, and sets the form to fit them. */
  loadExample({ parameters, observations: [{ t, data }] = [] }: FitRequest): void {
    this.file = { name: "example.csv", text: `place,measured\n${data.join("\n")}\n` };
    for (const [id, value] of Object.entries({ fitted: parameters.join(", "), kind: "profile", depth: String(t) }))
      setValue(id, value);
    this.read();
  }

  /** Reads the file with the choices in the form, and lists its columns. */
  read(): void {
    if (!this.file) return;
    const { name, text } = this.file;
    element("layout").hidden = false;
    this.tables = new Map();
    const layout = {
      dates: DATE_ORDERS.find((order) => order === valueOf("dates")),
      missing: valueOf("missing")
        .split(/[\s,]+/)
        .filter(Boolean)
        .map(numberOrText),
    };
    try {
      for (const { heading, columns } of valueColumnsOf(text, name).slice(0, MOST_COLUMNS)) {
        const word = nameOf(heading);
        const rows = readTable(text, name, { ...layout, columns });
        this.tables.set(word && !this.tables.has(word) ? word : `${word || "column"}_${columns[1]}`, { heading, rows });
      }
    } finally {
      this.list();
    }
  }

  private get firstDate(): string | undefined {
    const first = [...this.tables.values()][0]?.rows[0][0];
    return typeof first === "string" ? first : undefined;
  }

  /** The time that all columns cover, as the form writes it; undefined if that is not known. */
  get span(): string | undefined {
    const [start, timeUnit] = [this.firstDate, TIME_UNITS.find((unit) => unit === valueOf("timeUnit"))];
    if ((start && !timeUnit) || (!start && valueOf("kind") === "profile")) return undefined;
    const calendar = calendarOf({ start, timeUnit });
    const spans = [...this.tables.values()]
      .map(({ rows }) => inTime("the file", "functions", rows, calendar).filter((row) => !isMissing(row)) as number[][])
      .filter(({ length }) => length > 1);
    const [from, to] = [
      Math.max(0, ...spans.map((rows) => rows[0][0])),
      Math.min(...spans.map((rows) => rows[rows.length - 1][0])),
    ];
    return from < to && to < Infinity ? (from > 0 && calendar ? `${from}, ${to}` : String(to)) : undefined;
  }

  private list(): void {
    const time = field("coordinates").value.split(",")[1]?.trim() || "t";
    const items = [...this.tables].map(([name, { heading, rows }]) => {
      const item = create("li", {});
      const span = `${rows.length} rows, ${rows[0][0]} to ${rows[rows.length - 1][0]}`.replaceAll(/(\d)T/g, "$1 ");
      item.append(
        create("code", { textContent: `${name}(${time})` }),
        ` ${heading && heading !== name ? `“${heading}”, ` : ""}${span}`,
      );
      return item;
    });
    element("columns").replaceChildren(...items);
    const measured = element<HTMLSelectElement>("measured");
    measured.dataset.wanted ||= measured.value;
    offer(
      "measured",
      [...this.tables].reverse().map(([name, { heading }]) => [name, heading || name]),
    );
    element("fitting").hidden = this.tables.size === 0;
    (element("timeUnit").parentElement as HTMLElement).hidden = this.firstDate === undefined;
    const [button, { span }] = [element("use-span"), this];
    [button.hidden, button.textContent] = [
      span === undefined,
      `Set the time to the file’s: ${span?.replace(",", " to")}`,
    ];
  }

  /** The keys of a problem for the columns that the form names; none if it names none, unless it `isFitted`. */
  keysFor(text: FormText, isFitted: boolean): Pick<Problem, "functions" | "timeUnit" | "start"> {
    const called = new Set(
      Object.values(text)
        .join(" ")
        .match(/\p{L}[\p{L}\d_]*(?=\s*\()/gu),
    );
    const used = [...this.tables].flatMap(([name, { rows }]) => (called.has(name) ? [[name, rows]] : []));
    if (used.length === 0 && !isFitted) return {};
    const [start, timeUnit] = [this.firstDate, valueOf("timeUnit") as TimeUnit];
    if (start && !timeUnit)
      throw new HalflineError(
        "invalid-problem",
        "The file has dates. Choose the unit of time in which the equation is written.",
        { key: "timeUnit" },
      );
    return { ...(used.length > 0 && { functions: Object.fromEntries(used) }), ...(start && { start, timeUnit }) };
  }

  /** The fit that the form asks for, of an expression. */
  fitRequest(what: string): FitRequest {
    const at =
      valueOf("depth") === ""
        ? {}
        : { [valueOf("kind") === "profile" ? "t" : "x"]: numberIn("depth", valueOf("depth")) };
    const data = this.tables.get(valueOf("measured"))?.rows ?? [];
    return {
      parameters: valueOf("fitted")
        .split(/[\s,]+/)
        .filter(Boolean),
      observations: [{ ...at, field: what || undefined, data }],
    };
  }
}
