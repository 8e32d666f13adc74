import { numberOrText } from "../files/text.js";
import type { Problem, ProblemEvent, ProblemStage } from "../problem/problem.js";
import { HalflineError } from "../support/errors.js";
import { describe } from "../support/wording.js";

// Events and stages as lines of text: "when T(0.5, t) > 0.3; set P = 0".

type Change = ProblemEvent | ProblemStage;

const WORDS = {
  events: ["when", "set", "boundary", "right", "once"],
  stages: ["until", "for", "set", "boundary", "right"],
};
const EXAMPLES = { events: "when T(0.5, t) > 0.3; set P = 0", stages: "set I = 1; until c(1, t) > 0.9" };

function changeIn(key: keyof typeof WORDS, line: string): Change {
  const change: Record<string, unknown> = {};
  for (const clause of line.split(";").filter((each) => each.trim() !== "")) {
    const [, word, rest] = /^\s*(\p{L}*):?\s*(.*?)\s*$/u.exec(clause) as string[];
    const [, name, value] = /^([^=]*?)\s*=\s*(.*)$/.exec(rest) ?? [];
    if (!WORDS[key].includes(word) || (word === "set" && !name)) {
      const message = `${describe(clause.trim())} is not understood. Begin each part with ${WORDS[key].join(", ")}, as in "${EXAMPLES[key]}".`;
      throw new HalflineError("invalid-problem", message, { key });
    }
    if (word === "set") change.set = { ...(change.set as object), [name]: numberOrText(value) };
    else if (word === "boundary" || word === "right") change[word] = [...((change[word] as string[]) ?? []), rest];
    else change[word] = word === "once" || rest;
  }
  return change;
}

export function scriptIn(
  events: readonly string[],
  stages: readonly string[],
): Pick<Problem, "events" | "stages" | "repeat"> {
  const [, repeats, count] = /^\s*(repeat)\s*(\d*)\s*$/.exec(stages.at(-1) ?? "") ?? [];
  const listed = repeats ? stages.slice(0, -1) : stages;
  return {
    ...(events.length > 0 && { events: events.map((line) => changeIn("events", line) as ProblemEvent) }),
    ...(listed.length > 0 && { stages: listed.map((line) => changeIn("stages", line)) }),
    ...(repeats && { repeat: Number(count) || true }),
  };
}

export function lineOf(change: Change): string {
  const clauses = Object.entries(change).flatMap(([word, value]) => {
    if (word === "set") return Object.entries(value as object).map((entry) => `set ${entry.join(" = ")}`);
    return word === "once" ? (value ? word : []) : [value].flat().map((text) => `${word} ${text}`);
  });
  return clauses.join("; ");
}
