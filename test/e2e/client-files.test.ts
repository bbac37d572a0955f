import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, it } from "vitest";
import { start, startBaton } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { addUser } from "../support/users.ts";
import { useBrowser } from "../system/support/browser.ts";
import { button, panel } from "../system/support/web-ui.ts";
import { manifest, useFolders } from "../unit/cli/files.ts";

const { kube, namespace, until } = useTarget();
const browser = useBrowser();
const tokens: Record<string, string> = {};
const folderOf = useFolders();
const kubeconfigs = folderOf({});
const table = randomBytes(40 * 2 ** 20);

const source = `import fs from "node:fs";
  export default ({table}) => {
    fs.mkdirSync("/tmp/out");
    fs.copyFileSync(table, "/tmp/out/é.bin");
    fs.writeFileSync("/tmp/note.txt", "copied");
    return {out: "/tmp/out", note: "/tmp/note.txt"};
  }`;
const copy = {
  params: { table: { type: "file" } },
  results: { out: { type: "file" }, note: { type: "file" } },
  script: { language: "node", source },
};
const cwd = folderOf({
  table,
  "w.json": manifest("Workflow", "w", { chain: [{ service: "copy" }], services: { copy } }),
});

const as = (role: string, ...words: string[]) =>
  startBaton(["-n", namespace, ...words], { cwd, env: { KUBECONFIG: join(kubeconfigs, role) } });
const relays = async () => (await kube.list("Task", { namespace, labelSelector: "baton.dev/role=relay" })).items;

beforeAll(async () => {
  for (const role of ["edit", "view"]) tokens[role] = await addUser(namespace, role, join(kubeconfigs, role));
  const { code, stderr } = await as("edit", "submit", "--sync", "-f", "w.json", "--table", "table").ended;
  if (code !== 0) throw new Error(stderr);
});

describe("files, with only a kubeconfig and the chart's role", () => {
  it("go up and come down whole, and leave no relay or Event of one", async ({ expect }) => {
    const copied = await as("edit", "cp", "w:out", "copied").ended;
    expect([copied.code, copied.stderr]).toEqual([0, ""]);
    expect(readFileSync(join(cwd, "copied/é.bin")).equals(table)).toBe(true);
    expect(await relays()).toEqual([]);
    const { items } = await kube.list("Event", { namespace, fieldSelector: "involvedObject.kind=Task" });
    expect(items.filter(({ metadata }) => metadata.name.startsWith("baton-relay"))).toEqual([]);
  });

  it("are named to a viewer, who is told what a download needs", async ({ expect }) => {
    expect((await as("view", "get", "w").ended).stdout).toContain("out: out/ (40 MiB)");
    const { code, stderr } = await as("view", "cp", "w:out", "viewed").ended;
    expect([code, stderr]).toEqual([3, expect.stringContaining("you need Baton's edit role")]);
  });

  it("are previewed by baton ui, which takes its relay along when it ends", async ({ expect, onTestFinished }) => {
    const { child, output, ended } = as("edit", "ui", "w");
    onTestFinished(() => void child.kill());
    const { page, mishaps } = await browser.open(await until(() => /http\S+(?=\n)/.exec(output.stdout)?.[0]));
    const note = panel(page).locator(".file", { hasText: "note.txt" });
    await button(note, "Preview").click();
    expect([await note.locator("pre").textContent(), mishaps]).toEqual(["copied", []]);
    child.kill("SIGINT");
    await ended;
    expect(await relays()).toEqual([]);
  });

  it("are read by a viewer, and written only by an editor, at the operator's API", async ({
    expect,
    onTestFinished,
  }) => {
    const forward = start("kubectl", [
      "-n",
      "baton-system",
      "port-forward",
      "--address=127.0.0.1",
      "svc/baton",
      ":8080",
    ]);
    onTestFinished(() => void forward.child.kill());
    const host = await until(() => /127\.0\.0\.1:\d+/.exec(forward.output.stdout)?.[0]);
    const ask = (role: string, path: string, body?: string) =>
      fetch(`http://${host}/api/v1/namespaces/${namespace}/${path}`, {
        method: body ? "POST" : "GET",
        headers: { authorization: `Bearer ${tokens[role]}`, "content-type": "application/octet-stream" },
        body,
      });
    const { note } = (await kube.get("Workflow", namespace, "w")).status.results;
    expect(await (await ask("view", `runs/w/files/${note.id}`)).text()).toBe("copied");
    const uploads = await Promise.all(["view", "edit"].map((role) => ask(role, "files?name=a", "a")));
    expect(uploads.map(({ status }) => status)).toEqual([403, 201]);
  });

  it("leave nothing behind after Ctrl-C", async ({ expect }) => {
    const folder = folderOf({});
    const { child, ended } = as("edit", "cp", "w:table", folder);
    await until(() => readdirSync(folder).length > 0, { intervalMs: 10 });
    child.kill("SIGINT");
    expect([(await ended).code, readdirSync(folder), await relays()]).toEqual([130, [], []]);
  });

  it("have a relay that is not listed, and that goes when the command is killed", async ({ expect }) => {
    const { child, ended } = as("edit", "cp", "w:table", "-");
    await new Promise((resolve) => child.stdout.once("data", resolve));
    child.stdout.pause();
    expect(await relays()).toHaveLength(1);
    expect((await as("edit", "list", "-o", "name").ended).stdout).toBe("w\n");
    child.kill("SIGKILL");
    child.stdout.resume();
    await ended;
    await until(async () => (await relays()).length === 0, { timeoutMs: 45_000 });
  });
});
