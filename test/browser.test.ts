import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { findChromium } from "../scripts/tools.js";
import { EXAMPLES } from "../src/files/catalog.js";
import { convergence, fromJson, solve } from "../src/index.js";
import { plotConvergence, plotSolution } from "../src/plot/index.js";
import { COMMAND, FISHER, halfline, heat, NLS, problemOf, scratchFolder } from "./helpers.js";

const HOSTILE = '</title><script>window.ran = true</script><img src=x onerror="window.ran = true">';
const SLOWLY = { timeout: 60_000 };
let server, browser, address;

beforeAll(async () => {
  server = spawn(process.execPath, [COMMAND, "page", "--port", "0"]);
  address = String((await once(server.stdout, "data"))[0]).trim();
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  browser = await chromium.launch({ executablePath: findChromium(), args });
});

afterAll(async () => {
  await browser?.close();
  server?.kill();
});

afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));

async function saved(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return readFileSync(await download.path(), "utf8");
}

async function solved(page) {
  await expect.poll(() => page.textContent("#status"), SLOWLY).toMatch(/^Estimated error/);
  return fromJson(await saved(page, "#json"));
}

async function type(page, texts) {
  for (const [id, text] of Object.entries(texts)) await page.fill(`#${id}`, text);
}

async function open(url = address) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(url);
  return page;
}

test("the page solves its example on the SIMD kernels and plays it", async () => {
  const page = await open();
  expect((await solved(page)).stats.kernel).toBe("simd");
  const first = await page.innerHTML("#profile");
  await expect.poll(() => page.innerHTML("#profile"), SLOWLY).not.toBe(first);
  await page.selectOption("#example", "exchanger");
  await expect.poll(async () => (await solved(page)).fields, SLOWLY).toEqual(["f", "s"]);
});

test("a typed equation is solved, a slider changes it, and a link brings it back", async () => {
  const page = await open();
  await type(page, {
    equation: "q_t = k*q_xx",
    initial: "sin(x)",
    boundary: "q = 0",
    parameters: "k = 0.5",
    time: "1",
  });
  const valueOn = async (each) => (await solved(each)).at(1, 1).re;
  await expect.poll(() => valueOn(page), SLOWLY).toBeCloseTo(Math.exp(-0.5) * Math.sin(1), 4);
  await page.locator("#sliders input").fill("200");
  await expect.poll(() => valueOn(page), SLOWLY).toBeCloseTo(Math.exp(-1) * Math.sin(1), 4);
  await page.click("#share");
  expect(await valueOn(await open(await page.inputValue("#link")))).toBeCloseTo(Math.exp(-1) * Math.sin(1), 4);
});

test("an error appears as text beside the field at fault, even while a long solve is running", async () => {
  const page = await open();
  await page.fill("#time", "3000");
  await expect.poll(() => page.locator("#progress").evaluate(({ value }) => value), SLOWLY).toBeGreaterThan(0);
  await page.fill("#boundary", `q = ${HOSTILE}`);
  await expect.poll(() => page.locator("#boundary + .error").count(), SLOWLY).toBe(1);
  expect(await page.textContent("#error")).toContain("</title><script>");
  expect(await page.locator("img").count()).toBe(0);
});

test("the equation is typeset as it is typed, and an error is marked in its place", async () => {
  const page = await open();
  await page.fill("#equation", "q_t = \\frac{\\nu}{2} q_{xx}");
  expect(await page.textContent("#typeset mfrac")).toBe("ν2");
  await page.fill("#equation", "q_t = nu q_xx + mu q");
  await expect.poll(() => page.locator("#error mark").allTextContents(), SLOWLY).toEqual(["mu"]);
});

test("a click on the map plots the series there, and the nodes can be shown, also on a phone", async () => {
  const page = await open();
  await page.setViewportSize({ width: 380, height: 800 });
  await solved(page);
  const { width } = await page.locator("#map").boundingBox();
  await page.click("#map", { position: { x: (width * (68 + 356 / 2)) / 520, y: 100 } });
  expect(await page.textContent("#series")).toMatch(/q at x = 1\.(5|49)/);
  await page.check("#nodes");
  expect(await page.textContent("#figures")).toMatch(/nodes[^]*Paths of the nodes/);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380);
});

async function drop(page, text) {
  const dataTransfer = await page.evaluateHandle((contents) => {
    const dropped = new DataTransfer();
    dropped.items.add(new File([contents], "log.csv"));
    return dropped;
  }, text);
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await page.waitForSelector("#columns li");
}

test("a logger's file changes no field unasked, drives the boundary, and is fitted in view", async () => {
  const page = await open();
  await drop(page, readFileSync("examples/gallery/ground-log.csv", "utf8"));
  expect(await page.inputValue("#time")).toBe("3");
  await type(page, {
    equation: "T_t = k T_xx",
    initial: "12",
    boundary: "T = T_at_5_cm(t)",
    parameters: "k = 0.001",
    window: "0.3",
    tolerance: "1e-3",
    fitted: "k",
    depth: "0.15",
  });
  await expect.poll(() => page.getAttribute("#timeUnit", "aria-invalid"), SLOWLY).toBe("true");
  await page.selectOption("#timeUnit", "h");
  await page.click("#use-span");
  await page.click("#fit");
  await expect.poll(() => page.textContent("#fit-table"), SLOWLY).toMatch(/k +0\.002[01]/);
  expect((await page.locator("#fit-table").boundingBox()).y).toBeLessThan(400);
  expect((await solved(page)).dates.at(-1)).toBe("2026-06-03T00:00:00");
  expect(page.url()).toContain("timeUnit=h");
  expect(await saved(page, "#fit-csv")).toMatch(/^parameter,value,standard error.*\nk,0\.002[01]/);
  const folder = scratchFolder();
  writeFileSync(join(folder, "p.yaml"), await saved(page, "#yaml"));
  expect(halfline(folder, "fit", "p.yaml").stdout).toMatch(/k +0\.002[01]/);
});

test("the chosen column outlasts a new reading, and a heading that starts with a digit is still recognised", async () => {
  const page = await open();
  await drop(page, "hours,0 cm,10 cm\n0,1,2\n1,2,3\n2,3,4\n");
  expect(await page.locator("#columns code").allTextContents()).toEqual(["at_0_cm(t)", "at_10_cm(t)"]);
  await page.selectOption("#measured", "at_0_cm");
  await page.fill("#missing", "-9999");
  await solved(page);
  expect(await page.inputValue("#measured")).toBe("at_0_cm");
});

test("a fast cycle is stored at enough times, and what is out of date cannot be saved", async () => {
  const page = await open();
  await solved(page);
  await type(page, { equation: "u_t = u_xx", boundary: "u = sin(2*pi*t)", time: "50", tolerance: "1e-3" });
  expect([await page.isDisabled("#json"), await page.getAttribute("#result", "class")]).toEqual([true, "stale"]);
  const solution = await solved(page);
  expect(Math.max(...solution.series("u", 0).re.slice(-200))).toBeGreaterThan(0.9);
});

test("values of any expression are read at a typed point and under the pointer, and a link holds the view", async () => {
  const page = await open();
  await type(page, {
    equation: "u_t = k*u_xx",
    initial: "sin(x)",
    boundary: "u = 0",
    parameters: "k = 1/2",
    window: "pi",
    time: "1/k",
  });
  await solved(page);
  await page.selectOption("#view", "…");
  await type(page, { expression: "-k*u_x", "probe-x": "pi/3", "probe-t": "0.777" });
  const probedOn = async (each) => Number((await each.textContent("#probed")).split("= ")[1]);
  await expect.poll(() => probedOn(page), SLOWLY).toBeCloseTo(-Math.exp(-0.777 / 2) / 4, 4);
  await page.hover("#map", { position: { x: 120, y: 120 } });
  const [value, x, t] = [...(await page.textContent("#readout")).matchAll(/= (-?[\d.e-]+)/g)].map(([, text]) =>
    Number(text),
  );
  expect(value).toBeCloseTo((-Math.exp(-t / 2) * Math.cos(x)) / 2, 3);
  expect(await saved(page, "[data-figure=series]")).toMatch(/^<svg[^]*-k\*u_x at x[^]*<polyline/);
  const shared = await open(page.url());
  await expect.poll(() => probedOn(shared), SLOWLY).toBeCloseTo(-Math.exp(-0.777 / 2) / 4, 4);
});

test("Undo and Back bring back what was typed before an example", async () => {
  const page = await open();
  await page.fill("#equation", "q_t = 7*q_xx");
  for (const goBack of [() => page.click("#undo"), () => page.goBack()]) {
    await page.selectOption("#example", "kdv");
    expect(await page.inputValue("#equation")).toContain("q_xxx");
    await goBack();
    await expect.poll(() => page.inputValue("#equation")).toBe("q_t = 7*q_xx");
  }
});

test("Stop, pressed from the keyboard, shows the solution so far", async () => {
  const page = await open();
  await page.fill("#time", "3000");
  const isUnderWay = () => page.locator("#progress").evaluate(({ value }) => value > 0.02 && value < 0.9);
  await expect.poll(isUnderWay, SLOWLY).toBe(true);
  await page.press("#stop", "Enter");
  await expect.poll(() => page.textContent("#status"), SLOWLY).toMatch(/^Stopped early/);
  const solution = fromJson(await saved(page, "#json"));
  expect([solution.t.length > 1, solution.t.at(-1) < 3000]).toEqual([true, true]);
});

test.each(["solitons", "collision", "fin", "drug", "frost", "thermostat", "charge"])(
  "the example %s gives the library's answer, beside its equation",
  async (name) => {
    const page = await open();
    await page.selectOption("#example", name);
    const [shown, expected] = [await solved(page), solve(problemOf(EXAMPLES[name]), { tolerance: 1e-5 })];
    const [x, what] = [expected.x[10], expected.fields[0]];
    expect(
      shown
        .at(x, undefined, what)
        .sub(expected.at(x, undefined, what))
        .abs(),
    ).toBeLessThan(2e-4);
    const [equation, picture] = await Promise.all(
      ["#equation", "#profile"].map((id) => page.locator(id).boundingBox()),
    );
    expect([picture.x > equation.x + equation.width, picture.y + picture.height < 800]).toEqual([true, true]);
  },
);

test("the example of a profile is fitted", async () => {
  const page = await open();
  await page.selectOption("#example", "anneal");
  await page.click("#fit");
  await expect.poll(() => page.textContent("#fit-table"), SLOWLY).toMatch(/D +0\.14/);
});

test("plots are valid SVG with labelled axes, and a title stays text", async () => {
  const page = await browser.newPage();
  const textsOf = (svg) =>
    page.evaluate(
      (source) =>
        [...new DOMParser().parseFromString(source, "image/svg+xml").querySelectorAll("text, parsererror")].map(
          (node) => (node.tagName === "text" ? node.textContent : "invalid"),
        ),
      svg,
    );
  const texts = await textsOf(plotSolution(solve(NLS.problem, { tolerance: 1e-3 }), { title: HOSTILE }));
  expect(texts).toEqual(expect.arrayContaining([HOSTILE, "x", "t", "|q|", "Re q", "Im q", "q_x at x = 0"]));
  expect(texts).not.toContain("invalid");
  const study = convergence(FISHER.problem, {
    values: [0.1, 0.05],
    methods: ["lie", "strang"],
    exact: FISHER.exact,
    options: { h: 0.25, length: 40 },
  });
  expect(await textsOf(plotConvergence(study))).toEqual(expect.arrayContaining(["dt", "slope 1", "slope 2"]));
  await page.setContent(plotSolution(solve(heat({})), { title: HOSTILE, format: "html" }));
  expect([await page.title(), await page.locator("script, img").count()]).toEqual([HOSTILE, 0]);
});

test("the space–time map shows the solution the right way up", async () => {
  const page = await browser.newPage();
  await page.setContent(plotSolution(solve(heat({ boundary: "q = t" })), { kind: "map", format: "html" }));
  const corners = await page.evaluate(async () => {
    const image = Object.assign(new Image(), { src: document.querySelector("image").getAttribute("href") });
    await image.decode();
    const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
    context.drawImage(image, 0, 0);
    return [
      [0, 0],
      [image.width - 1, image.height - 1],
    ].map(([x, y]) => context.getImageData(x, y, 1, 1).data[1]);
  });
  // The green of viridis rises from 1 to 231.
  expect(corners).toEqual([expect.closeTo(231, -1), expect.closeTo(1, -1)]);
});
