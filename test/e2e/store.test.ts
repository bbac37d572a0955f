import { expect, onTestFinished, test } from "vitest";
import type { Json } from "../../operator/api/json.ts";
import type { Service } from "../../operator/api/resources.ts";
import { kubectl } from "../support/commands.ts";
import { type Target, useTarget } from "../support/target.ts";
import { changeRelease } from "./faults/release.ts";

const [target, doomed] = [useTarget(), useTarget()];
const { run, results, kube, namespace, until } = target;
const SYSTEM = ["-n", "baton-system"];

/** A service whose `body` calls the file routes by hand. */
const byHand = (body: string, more: Service = {}): Service => ({
  children: true,
  returns: ["answer"],
  script: {
    language: "node",
    source: `
      import { createHash } from "node:crypto";
      import fs from "node:fs";
      const headers = { authorization: "Bearer " + fs.readFileSync(process.env.BATON_TOKEN_FILE, "utf8") };
      async function post(path, body) {
        const response = await fetch(process.env.BATON_API + "/v1/" + path, { method: "POST", headers, body: JSON.stringify(body) });
        if (!response.ok) throw new Error(await response.text());
        return response.json();
      }
      async function send(body, headers) {
        const { id, upload } = await post("files", {});
        const { url } = await post("files/part", { id, upload, number: 1, size: body.length });
        const etag = (await fetch(url, { method: "PUT", body, headers })).headers.get("etag");
        const sha256 = createHash("sha256").update(body).digest("hex");
        return { id, upload, parts: [{ number: 1, etag }], name: "a", size: body.length, sha256 };
      }
      const upload = async (body, headers) => (await post("files/complete", await send(body, headers))).file;
      const urlOf = async (file) => (await post("files/read", { file })).url;
      export default async () => ({ answer: await (async () => { ${body} })() });`,
  },
  ...more,
});

test("the bundled store obeys only what is signed, and opens one port", async () => {
  const probe = byHand(`
    const url = await urlOf(await upload("first"));
    const bare = url.split("?")[0];
    const second = await upload("other", { "x-amz-copy-source": new URL(url).pathname });
    const texts = await Promise.all([url, await urlOf(second)].map(async (each) => (await fetch(each)).text()));
    return { texts, unsigned: (await fetch(bare)).status, list: (await fetch(new URL("/baton", url))).status };`);
  const workflow = await run({ chain: [{ service: "probe" }], services: { probe } });
  expect(await results(workflow), workflow.status?.message).toEqual({
    answer: { texts: ["first", "other"], unsigned: 403, list: 403 },
  });

  const tables = await kubectl([
    ...SYSTEM,
    "exec",
    "deployment/baton-store",
    "-c",
    "front",
    "--",
    "cat",
    "/proc/net/tcp",
    "/proc/net/tcp6",
  ]);
  const listening = tables
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, address, , state]) => state === "0A" && !address?.startsWith("0100007F:"));
  expect(listening.map(([, address]) => Number.parseInt(address?.split(":")[1] ?? "", 16))).toEqual([8333]);
});

test("an upgrade keeps the keys and the files; then files go with their last run, or with their namespace", async () => {
  const make = byHand(`
    const file = await upload("text");
    await send("never completed");
    return { file, url: await urlOf(file) };`);
  const made = async (where: Target) => {
    const workflow = await where.run({ chain: [{ service: "make" }], services: { make } });
    return { workflow, ...((await where.results(workflow)).answer as { file: Json; url: string }) };
  };
  const [kept, shared, alone, homeless] = await Promise.all([target, target, target, doomed].map(made));
  const later = await run({ args: { file: shared.file }, chain: [{ args: { done: true } }] });
  const statuses = async () => {
    const script = "for (const url of process.argv.slice(1)) console.log((await fetch(url)).status)";
    const urls = [kept, shared, alone, homeless].map(({ url }) => url);
    const command = ["node", "--input-type=module", "--eval", script, ...urls];
    return (await kubectl([...SYSTEM, "exec", "deployment/baton-store", "-c", "front", "--", ...command]))
      .trim()
      .split("\n")
      .join();
  };
  const settlesOn = (wanted: string) =>
    until(async () => (await statuses()) === wanted, { timeoutMs: 60_000, intervalMs: 1000, explain: statuses });

  const restore = await changeRelease({ store: { grace: "1s", sweepInterval: "1s" }, runs: { historyDelay: "1s" } });
  onTestFinished(async () => void (await restore()));
  expect(await statuses()).toBe("200,200,200,200");
  for (const { workflow } of [shared, alone]) await kube.delete("Workflow", namespace, workflow.metadata.name);
  await kubectl(["delete", "namespace", doomed.namespace, "--wait=false"]);
  await settlesOn("200,200,404,404");
  await kube.delete("Workflow", namespace, later.metadata.name);
  await settlesOn("200,404,404,404");

  const metrics = await kubectl([
    "get",
    "--raw",
    "/api/v1/namespaces/baton-system/services/baton:metrics/proxy/metrics",
  ]);
  expect(Number(/^baton_store_swept_total\{kind="upload"\} (\d+)/m.exec(metrics)?.[1])).toBeGreaterThanOrEqual(3);
  expect(metrics).toContain('baton_store_sweeps_total{outcome="error"} 0');
});
