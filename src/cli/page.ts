import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { Checks } from "../support/checks.js";
import { HalflineError } from "../support/errors.js";
import type { Flags } from "./flags.js";
import { print, tell } from "./output.js";

const FILES = {
  "index.html": "text/html",
  "style.css": "text/css",
  "app.js": "text/javascript",
  "worker.js": "text/javascript",
};
const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

/** Serves the static page to this machine alone; a browser will not start a worker from a file. */
export async function pageCommand(flags: Flags): Promise<void> {
  const port = new Checks("invalid-argument").integer("port", flags.port, 0, 65_535);
  const pages = new Map(
    Object.entries(FILES).map(([name, type]) => [
      `/${name}`,
      { type, body: readFileSync(new URL(`../page/${name}`, import.meta.url)) },
    ]),
  );
  const server = createServer((request, response) => {
    const path = (request.url ?? "/").split("?")[0];
    const found = pages.get(path === "/" ? "/index.html" : path);
    response
      .writeHead(found ? 200 : 404, { "content-type": `${found?.type ?? "text/plain"}; charset=utf-8` })
      .end(found?.body ?? "Not found\n");
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch(({ message }: Error) => {
    throw new HalflineError(
      "invalid-argument",
      `Cannot serve on port ${port} (${message}). Choose another with --port, or --port 0 for any free one.`,
    );
  });
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  await print([`${address}\n`]);
  tell("Serving the page at that address. Press Ctrl-C to stop.");
  if (flags.open && process.stdout.isTTY) {
    spawn(OPENERS[process.platform] ?? "xdg-open", [address], { stdio: "ignore", detached: true })
      .on("error", () => tell("Open it in your browser."))
      .unref();
  }
}
