import { expect, test } from "vitest";
import type { Service } from "../../operator/api/resources.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { run, results } = useTarget();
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
