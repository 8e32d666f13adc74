import { GREEK } from "./latex.js";
import { splitDerivative, type Names } from "./scope.js";
import type { Syntax } from "./syntax.js";

// A formula as it was read, for the user to check: in the plain notation, and typeset.

const bare = (syntax: Syntax): Syntax => (syntax.kind === "bracket" ? bare(syntax.parts[0]) : syntax);
const isAtom = ({ kind }: Syntax): boolean => ["number", "name", "call", "bracket", "derivative"].includes(kind);

/** The coordinates of a derivative, one for each order. */
function coordinatesOf(letters: string, coordinates: Names["coordinates"]): string[] {
  const { dx = 0, dt = 0 } = splitDerivative(`q_${letters}`, coordinates) ?? {};
  return [...new Array<string>(dx).fill(coordinates.space), ...new Array<string>(dt).fill(coordinates.time)];
}

/** With every star written, and every derivative of an expression as diff. */
export function plainText(root: Syntax, coordinates: Names["coordinates"]): string {
  function print(syntax: Syntax): string {
    const { kind, text, parts, marks = [] } = syntax;
    const enclosed = (part: Syntax): string => (isAtom(part) ? print(part) : `(${print(part)})`);
    switch (kind) {
      case "number":
        return text.endsWith("j") ? `(${text.slice(0, -1)}*i)` : text;
      case "name":
        return text;
      case "call":
        return `${text}(${parts.map((part) => print(bare(part))).join(", ")})`;
      case "bracket":
        return ["name", "number", "call", "bracket"].includes(parts[0].kind) ? print(parts[0]) : `(${print(parts[0])})`;
      case "negative":
        return `-${print(parts[0])}`;
      case "side":
        return print(parts[0]) + text;
      case "power":
        return parts.map(enclosed).join("^");
      case "derivative":
        return coordinatesOf(text, coordinates).reduce(
          (inner, along) => `diff(${inner}, ${along})`,
          print(bare(parts[0])),
        );
      case "chain":
        return marks.reduce(
          (all, mark, j) => all + ("*/".includes(mark.text) ? mark.text : ` ${mark.text} `) + print(parts[j + 1]),
          print(parts[0]),
        );
    }
  }
  return print(root);
}

const SIGNS: Record<string, string> = { "-": "−", "<=": "≤", ">=": "≥" };

const leaf = (tag: string, text: string): string =>
  `<${tag}>${text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</${tag}>`;
const group = (tag: string, ...parts: string[]): string => `<${tag}>${parts.join("")}</${tag}>`;
const row = (...parts: string[]): string => group("mrow", ...parts);
const sign = (text: string): string => leaf("mo", SIGNS[text] ?? text);
const fenced = (inner: string, open: string = "(", close: string = ")"): string => row(sign(open), inner, sign(close));
const raised = (base: string, order: number): string =>
  order === 1 ? base : group("msup", base, leaf("mn", String(order)));
const THIN_SPACE = '<mspace width="0.15em"></mspace>';

function nameMarkup(name: string): string {
  const [, head, tail] = /^(\p{L}+)_?(.*)$/su.exec(name) ?? [name, name, ""];
  const letter = leaf("mi", GREEK.get(head) ?? head);
  return tail === ""
    ? letter
    : group("msub", letter, row(...[...tail].map((each) => leaf(/\d/.test(each) ? "mn" : "mi", each))));
}

function numberMarkup(text: string): string {
  const [, digits, exponent, imaginary] = /^([^ej]*)(?:e\+?(-?\d+))?(j?)$/i.exec(text) ?? [text, text];
  const power = exponent && group("msup", leaf("mn", "10"), leaf("mn", exponent.replace("-", "−")));
  const size = !power ? leaf("mn", digits) : digits === "1" ? power : row(leaf("mn", digits), sign("×"), power);
  return imaginary ? row(size, leaf("mi", "i")) : size;
}

/** The inside of a MathML `math` element. All of the user's text in it is escaped. */
export function mathMarkup(root: Syntax, coordinates: Names["coordinates"]): string {
  function derivative(along: readonly string[], operand: Syntax): string {
    const partial = leaf("mi", "∂");
    const below = [...new Set(along)].map((name) =>
      row(partial, raised(nameMarkup(name), along.filter((each) => each === name).length)),
    );
    const inner = bare(operand);
    const isInside = inner.kind === "name" && !inner.text.includes("_");
    const fraction = group("mfrac", row(raised(partial, along.length), isInside ? print(inner) : ""), row(...below));
    return isInside ? fraction : row(fraction, fenced(print(inner)));
  }

  function called({ text, parts }: Syntax): string {
    const [first, second] = parts.map((part) => print(bare(part)));
    if (text === "diff" && parts.length === 2 && parts[1].kind === "name") return derivative([parts[1].text], parts[0]);
    if (text === "abs" && !second) return fenced(first, "|", "|");
    if (text === "sqrt" && !second) return group("msqrt", first);
    return row(nameMarkup(text), fenced(row(parts.map((part) => print(bare(part))).join(sign(",")))));
  }

  function product({ parts, marks = [] }: Syntax): string {
    let [all, first]: [string, Syntax?] = [print(parts[0]), parts[0]];
    marks.forEach(({ text }, j) => {
      const part = parts[j + 1];
      const needsDot = part.kind === "negative" || (part.kind === "power" ? part.parts[0] : part).kind === "number";
      all =
        text === "/"
          ? group("mfrac", first ? print(bare(first)) : all, print(bare(part)))
          : row(all, needsDot ? sign("⋅") : THIN_SPACE, part.kind === "negative" ? fenced(print(part)) : print(part));
      first = undefined;
    });
    return all;
  }

  function print(syntax: Syntax): string {
    const { kind, text, parts, marks = [] } = syntax;
    switch (kind) {
      case "number":
        return numberMarkup(text);
      case "name":
        return nameMarkup(text);
      case "call":
        return called(syntax);
      case "bracket":
        return text === "{" && parts[0].kind !== "chain" ? print(parts[0]) : fenced(print(parts[0]));
      case "negative":
        return row(sign("-"), print(parts[0]));
      case "side":
        return group("msup", print(parts[0]), sign(text));
      case "power":
        return group(
          "msup",
          parts[0].kind === "derivative" ? fenced(print(parts[0])) : print(parts[0]),
          print(bare(parts[1])),
        );
      case "derivative":
        return derivative(coordinatesOf(text, coordinates), parts[0]);
      case "chain":
        return "*/".includes(marks[0].text)
          ? product(syntax)
          : row(print(parts[0]), ...marks.map((mark, j) => sign(mark.text) + print(parts[j + 1])));
    }
  }
  return print(root);
}
