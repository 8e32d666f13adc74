import { DATE_ORDERS } from "../files/dates.js";
import { readTable, valueColumnsOf, type TableRow } from "../files/table.js";
import { decodeText, readNumber } from "../files/text.js";
import type { FitRequest } from "../fit/request.js";
import { calendarOf, inTime, isMissing } from "../problem/calendar.js";
import type { Problem } from "../problem/problem.js";
import type { TimeUnit } from "../support/dates.js";
import { HalflineError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { create, element } from "./dom.js";
import { field, numberIn, type FormText } from "./form.js";

const MOST_COLUMNS = 40;

const valueOf = (id: string): string => element<HTMLInputElement>(id).value.trim();

/** A file of measurements. Each of its columns is a function of time, and a series to fit. */
export class Logger {
  private file?: { name: string; text: string };
  private tables = new Map<string, TableRow[]>();

  async load(file: File): Promise<void> {
    if (file.size > LIMITS.tableFileBytes)
      throw new HalflineError(
        "limit",
        `${file.name} is larger than the limit of ${LIMITS.tableFileBytes / 2 ** 20} MiB. Thin it out.`,
        { key: "functions" },
      );
    this.file = { name: file.name, text: decodeText(new Uint8Array(await file.arrayBuffer()), file.name) };
  }

  /** Reads the file with the choices in the form, lists its columns, and sets the time to what they all cover. */
  read(): void {
    if (!this.file) return;
    const { name, text } = this.file;
    element("layout").hidden = false;
    this.tables = new Map();
    const layout = {
      dates: DATE_ORDERS.find((order) => order === valueOf("dates")),
      missing:
        valueOf("missing") === ""
          ? undefined
          : Number.isNaN(readNumber(valueOf("missing")))
            ? valueOf("missing")
            : readNumber(valueOf("missing")),
    };
    try {
      for (const { heading, columns } of valueColumnsOf(text, name).slice(0, MOST_COLUMNS)) {
        const word = /\p{L}[\p{L}\d_ ]*[\p{L}\d]/u.exec(heading)?.[0].replaceAll(" ", "_");
        this.tables.set(
          word && !this.tables.has(word) ? word : `column${columns[1]}`,
          readTable(text, name, { ...layout, columns }),
        );
      }
    } finally {
      this.list();
    }
    const calendar = calendarOf({ functions: Object.fromEntries(this.tables), timeUnit: this.timeUnit });
    const spans = [...this.tables.values()]
      .map((rows) => inTime(name, "functions", rows, calendar).filter((row) => !isMissing(row)) as number[][])
      .filter(({ length }) => length > 1);
    const [from, to] = [
      Math.max(0, ...spans.map((rows) => rows[0][0])),
      Math.min(...spans.map((rows) => rows[rows.length - 1][0])),
    ];
    if (from < to && to < Infinity) field("time").value = from > 0 && calendar ? `${from}, ${to}` : String(to);
  }

  private get timeUnit(): TimeUnit {
    return valueOf("timeUnit") as TimeUnit;
  }

  private list(): void {
    const time = field("coordinates").value.split(",")[1]?.trim() || "t";
    const items = [...this.tables].map(([name, rows]) => {
      const item = create("li", {});
      item.append(
        create("code", { textContent: `${name}(${time})` }),
        ` ${rows.length} rows, ${rows[0][0]} to ${rows[rows.length - 1][0]}`.replaceAll(/(\d)T/g, "$1 "),
      );
      return item;
    });
    element("columns").replaceChildren(...items);
    element("measured").replaceChildren(
      ...[...this.tables.keys()].reverse().map((textContent) => create("option", { textContent })),
    );
    element("fitting").hidden = this.tables.size === 0;
  }

  /** The keys of a problem for the columns that the form names; none if it names none, unless it `isFitted`. */
  keysFor(text: FormText, isFitted: boolean): Pick<Problem, "functions" | "timeUnit" | "start"> {
    const called = new Set(
      Object.values(text)
        .join(" ")
        .match(/\p{L}[\p{L}\d_]*(?=\s*\()/gu),
    );
    const used = [...this.tables].filter(([name]) => called.has(name));
    if (used.length === 0 && !isFitted) return {};
    const first = [...this.tables.values()][0]?.[0][0];
    return {
      functions: Object.fromEntries(used),
      ...(typeof first === "string" && { start: first, timeUnit: this.timeUnit }),
    };
  }

  /** The fit that the form asks for, of the field that is shown. */
  fitRequest(): FitRequest {
    const observation = {
      x: numberIn("fit", valueOf("depth")),
      field: valueOf("view") || undefined,
      data: this.tables.get(valueOf("measured")) ?? [],
    };
    return {
      parameters: valueOf("fitted")
        .split(/[\s,]+/)
        .filter(Boolean),
      observations: [observation],
    };
  }
}
