import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { findChromium } from "../scripts/tools.js";
import { convergence, fromJson, solve } from "../src/index.js";
import { plotConvergence, plotSolution } from "../src/plot/index.js";
import { COMMAND, FISHER, heat, NLS } from "./helpers.js";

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

async function solved(page) {
  await expect.poll(() => page.textContent("#status"), SLOWLY).toMatch(/^Estimated error/);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#json")]);
  return fromJson(readFileSync(await download.path(), "utf8"));
}

async function open(url = address) {
  const page = await browser.newPage();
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
  for (const [id, text] of Object.entries({
    equation: "q_t = k*q_xx",
    initial: "sin(x)",
    boundary: "q = 0",
    parameters: "k = 0.5",
    time: "1",
  }))
    await page.fill(`#${id}`, text);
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

test("a logger's file that is dropped in drives the boundary, and is fitted", async () => {
  const page = await open();
  const dataTransfer = await page.evaluateHandle(
    (text) => {
      const dropped = new DataTransfer();
      dropped.items.add(new File([text], "log.csv"));
      return dropped;
    },
    readFileSync("examples/gallery/ground-log.csv", "utf8"),
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await expect.poll(() => page.inputValue("#time"), SLOWLY).toBe("336");
  const form = {
    equation: "T_t = k T_xx",
    initial: "12",
    boundary: "T = T_at_5_cm(t)",
    parameters: "k = 0.001",
    window: "0.3",
    tolerance: "1e-3",
    fitted: "k",
    depth: "0.15",
  };
  for (const [id, text] of Object.entries(form)) await page.fill(`#${id}`, text);
  await page.click("#fit");
  await expect.poll(() => page.textContent("#fit-table"), SLOWLY).toMatch(/k +0\.002[01]/);
  expect((await solved(page)).dates[0]).toBe("2026-05-20T00:00:00");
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
