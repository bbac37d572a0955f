import { randomBytes } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import type { Gateway } from "./gateway.ts";
import { device, handOver, python } from "./groups.ts";

export async function deploySnakebin(gateway: Gateway) {
  const args = ["deploy", "snakebin-app", "examples/snakebin", "--bind", "snakebin-api,snakebin-store", "--public"];
  const { code, stdout, stderr } = await gateway.app(args);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toContain(`${gateway.api}/snakebin-api`);
}

/** Snakebin's API as a stranger uses it, the same locally and on a cluster. */
export function describeSnakebin(gateway: Gateway) {
  const get = (path: string, accept = "*/*") => gateway.visit("GET", `snakebin-api${path}`, { headers: { accept } });
  const post = (path: string, body: string) => gateway.visit("POST", `snakebin-api${path}`, { body });

  describe("Snakebin", () => {
    beforeAll(() => deploySnakebin(gateway));

    test("an empty store has a form, no pastes and nothing to find", async () => {
      const form = await get("");
      expect([form.status, form.headers.get("content-type")]).toEqual([200, "text/html; charset=utf-8"]);
      expect(form.text).toContain("\n</textarea>");
      expect(JSON.parse((await get("/search?q=x")).text)).toEqual([]);
      expect((await get("/search")).status).toBe(400);
      expect((await get("/nothing123/execute")).status).toBe(404);
      expect((await post("", "")).status).toBe(400);
      expect((await gateway.visit("DELETE", "snakebin-api/x")).status).toBe(405);
    });

    test("a paste is saved once, read back exactly, shown in the page and run", async () => {
      const code = 'print("</textarea><b>$CODE é, 100%")\r\n';
      const saved = await gateway.store("POST", "snakebin-api", {
        headers: { "x-zerovm-execute": "api/1.0" },
        body: code,
      });
      expect([saved.status, saved.text]).toEqual([201, expect.stringMatching(/\/snakebin-api\/[A-Za-z0-9]{10}\n$/)]);
      expect(saved.text.startsWith(gateway.api)).toBe(true);
      expect(await post("", code)).toMatchObject({ status: 200, text: saved.text });
      const path = saved.text.slice(-12, -1);
      expect((await get(path)).text).toBe(code);
      expect((await get(path, "text/html")).text).toContain("&lt;/textarea&gt;&lt;b&gt;$CODE é, 100%");
      const ran = await get(`${path}/execute`, "text/html");
      expect([ran.text, ran.headers.get("content-type")]).toEqual([
        "</textarea><b>$CODE é, 100%\n",
        "text/plain; charset=utf-8",
      ]);
    });

    test("posted code runs in one pod, and its traceback follows what it printed", async () => {
      const reply = await post("/execute", "print('before')\n1 / 0\n");
      expect([reply.status, reply.headers.get("x-nexe-retcode")]).toEqual([200, "1"]);
      expect(reply.text).toMatch(
        /^before\nTraceback.*\n {2}File "\/dev\/script", line 2.*\n {4}1 \/ 0\n(.*\n)?ZeroDivisionError/,
      );
      expect(await gateway.podTasks(reply)).toHaveLength(1);
    });

    test("a paste cannot start a job or choose its type", async () => {
      const theft = python("theft", "", [device("output", "snakebin-store/stolen")]);
      const path = (await post("", handOver(theft))).text.slice(-12, -1);
      for (const reply of [await post("/execute", handOver(theft)), await get(`${path}/execute`)]) {
        expect(reply.text).toMatch(/^Content-Type: application\/json\nX-Zerovm-Execute/);
        expect(reply.headers.get("content-type")).toBe("text/plain; charset=utf-8");
        expect(reply.headers.get("x-content-type-options")).toBe("nosniff");
      }
      expect((await gateway.store("GET", "snakebin-store/stolen")).status).toBe(404);
    });

    test("the largest paste is saved, read back, run and given a page, whatever it holds", async () => {
      const code = 'print("ran") #'.padEnd(700_000, '"');
      const saved = await post("", code);
      expect(saved.status, saved.text).toBe(201);
      const path = saved.text.slice(-12, -1);
      expect((await get(path)).text === code).toBe(true);
      expect((await get(path, "text/html")).text).toContain(`data-fetch="${path.slice(1)}"`);
      expect((await get(`${path}/execute`)).text).toBe("ran\n");
      await gateway.store("PUT", `snakebin-store${path}`, { body: '"'.repeat(100_000) });
      expect((await get(path, "text/html")).text.includes("&quot;".repeat(100_000))).toBe(true);
      expect((await post("", `${code}"`)).status).toBe(413);
    });

    test("a search over 200 pastes has a mapper for each, and takes five pods", async () => {
      const pastes = Array.from({ length: 200 }, (_, at) => [`paste${at}`, at % 90 === 7 ? "a, b%20 é" : "a, b  é"]);
      await gateway.fill("snakebin-store", Object.fromEntries(pastes));
      const stored = (await gateway.store("GET", "snakebin-store")).headers.get("x-container-object-count");
      const reply = await get(`/search?q=${encodeURIComponent(", b%20 é")}`);
      expect(JSON.parse(reply.text)).toEqual([187, 7, 97].map((at) => `${gateway.api}/snakebin-api/paste${at}`));
      expect(reply.headers.get("x-baton-nodes")).toBe(String(Number(stored) + 1));
      expect((await gateway.podTasks(reply)).length).toBeLessThanOrEqual(5);
    });

    test("a search finds exactly the large pastes that hold the term, in whichever pod they are", async () => {
      const paste = (at: number) => randomBytes(352_500).toString("base64") + (at % 2 ? "" : "!needle");
      await gateway.fill("snakebin-store", Object.fromEntries([0, 1, 2, 3, 4].map((at) => [`large${at}`, paste(at)])));
      const found = JSON.parse((await get("/search?q=!needle")).text);
      expect(found).toEqual([0, 2, 4].map((at) => `${gateway.api}/snakebin-api/large${at}`));
    });
  });
}
