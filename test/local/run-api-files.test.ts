import { globSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { systemClock } from "../../operator/kube/clock.ts";
import { ApiError } from "../../operator/kube/port.ts";
import { MemoryKube } from "../../operator/local/memory-kube.ts";
import { runApi } from "../../operator/server/runs/server.ts";
import { FileStore } from "../../operator/store/file-store.ts";
import { FolderBucket } from "../../operator/store/folder-bucket.ts";
import { runApiClient } from "../support/run-api.ts";
import { useFolders } from "../unit/cli/files.ts";

const folder = useFolders()({});
const kube = new MemoryKube({ clock: systemClock });
const refuse = async () => {
  throw new ApiError(403, "Forbidden", "RBAC says no");
};
const viewer = { get: kube.get.bind(kube), create: refuse };
const callers = { editor: kube, viewer, stranger: { get: refuse, create: refuse } };
const store = new FileStore(new FolderBucket(() => folder));
const server = runApi({ kubeFor: (token) => callers[token], store, namespaces: ["demo"] });
let origin: string;
beforeAll(async () => {
  origin = await server.listen({ host: "127.0.0.1", port: 0 });
});
afterAll(() => server.close());

const ask = (token: string, path: string, body?: string, type = "application/octet-stream") =>
  fetch(`${origin}/api/v1/namespaces/${path}`, {
    method: body === undefined ? "GET" : "POST",
    headers: { authorization: `Bearer ${token}`, ...(body !== undefined && { "content-type": type }) },
    body,
  });

async function runWith(name: string, text: string) {
  const file = await (await ask("editor", `demo/files?name=${encodeURIComponent(name)}`, text)).json();
  const services = { read: { params: { table: { type: "file" } }, script: { language: "sh", source: "true" } } };
  const spec = { args: { table: file }, chain: [{ service: "read" }], services };
  const { body } = await runApiClient(origin, "demo", "editor").post("runs", { spec });
  return { file, run: `demo/runs/${body.id}`, path: `demo/runs/${body.id}/files/${file.id}` };
}

test("a download is never a page, whatever its name and content", async () => {
  const page = "<script>alert(1)</script>";
  const { path } = await runWith("a\"\r\nb: é'.html", page);
  const response = await ask("viewer", path);
  expect(await response.text()).toBe(page);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename="a___b_ __.html"; filename*=UTF-8''a%22%0D%0Ab%3A%20%C3%A9%27.html`,
    "content-security-policy": "sandbox; default-src 'none'",
    "x-content-type-options": "nosniff",
  });
  expect(await (await ask("viewer", `${path}?first=4`)).text()).toBe("<scr");
  expect(await (await ask("viewer", (await runWith("empty", "")).path)).text()).toBe("");
});

test("only a run that the caller may read leads to a file, and only one who may submit uploads", async () => {
  const [one, other] = [await runWith("one", "1"), await runWith("other", "2")];
  const answers = await Promise.all([
    ask("stranger", one.path),
    ask("editor", `${one.run}/files/${other.file.id}`),
    ask("viewer", "demo/files?name=a", "a"),
    ask("editor", "elsewhere/files?name=a", "a"),
    ask("editor", "demo/files?name=..", "a"),
    ask("editor", "demo/files?name=a", "{}", "application/json"),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([403, 404, 403, 404, 400, 415]);
  expect((await kube.list("Workflow")).items.filter(({ metadata }) => metadata.name.startsWith("upload"))).toEqual([]);
});

test.each([10, 1_000_000])("a damaged file of %i bytes never arrives whole", async (size) => {
  const { file, path } = await runWith("table.csv", "a".repeat(size));
  writeFileSync(join(folder, globSync(`**/${file.id}`, { cwd: folder })[0]), "b".repeat(size));
  const response = await ask("viewer", path);
  if (response.ok) await expect(response.text()).rejects.toThrow("terminated");
  else expect([response.status, (await response.json()).reason]).toEqual([502, "FileCorrupt"]);
});
