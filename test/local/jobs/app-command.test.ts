import { randomBytes } from "node:crypto";
import { readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { unpackBundle } from "../../../operator/jobs/bundle.ts";
import { parseJob } from "../../../operator/jobs/description.ts";
import { useFolders, useLocalGateway } from "../../jobs/gateway.ts";
import { baton, startBaton } from "../../support/commands.ts";
import { until } from "../../support/until.ts";

const gateway = useLocalGateway();
const folderOf = useFolders();

const zapp = (bundling: string, group = "args: a.py") => `meta: {name: demo}
execution:
  groups:
    - {name: a, path: "file://python3:python", ${group}}
bundling: [${bundling}]
`;

test("new, bundle and deploy lead from an empty folder to a stored app", async () => {
  const folder = join(await folderOf(), "my app");
  expect((await baton(["app", "new", folder])).code).toBe(0);
  expect(await baton(["app", "new", folder])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("already exists"),
  });
  await writeFile(join(folder, "main.py"), "print(1)");
  expect(await gateway.app(["bundle"], folder)).toMatchObject({ code: 0, stdout: "created my-app.zapp\n" });
  const content = await readFile(join(folder, "my-app.zapp"));
  expect([...(await unpackBundle(content)).keys()]).toEqual(["boot/system.map", "main.py", "zapp.yaml"]);

  const deploy = (...more: string[]) => gateway.app(["deploy", "apps", "my-app.zapp", ...more], folder);
  expect((await deploy()).code).toBe(0);
  expect((await gateway.store("GET", "apps/my-app.zapp")).bytes).toEqual(content);
  expect(await deploy()).toMatchObject({ code: 2, stderr: expect.stringContaining("--force") });
  expect((await deploy("--force", "--bind", "front")).code).toBe(0);
  expect((await gateway.store("HEAD", "front")).headers.get("x-container-meta-rest-endpoint")).toBe(
    "swift://~/apps/my-app.zapp",
  );
  expect((await gateway.visit("GET", "front")).status).toBe(403);
});

test("args are split as a shell would, and variables keep their digits", async () => {
  const group = String.raw`args: "a.py 'b c' d\\ \\\"e", env: {BIG: 9007199254740993, TEXT: "007"}`;
  const folder = await folderOf({ "zapp.yaml": zapp("a.py", group), "a.py": "" });
  expect(await gateway.app(["bundle"], folder)).toMatchObject({ code: 0, stderr: "" });
  const files = await unpackBundle(await readFile(join(folder, "demo.zapp")));
  expect(parseJob(String(files.get("boot/system.map")), "me")[0]).toMatchObject({
    argv: ["a.py", "b c", 'd "e'],
    env: Object.entries({ BIG: "9007199254740993", TEXT: "007" }),
  });
});

test.each([
  ["no zapp.yaml", {}, "zapp.yaml: no such file"],
  ["a pattern that matches nothing", { "zapp.yaml": zapp("b.py") }, "no file matches b.py"],
  ["a misspelt section", { "zapp.yaml": `${zapp("")}bundlng: []` }, "bundlng"],
  ["a bad job", { "zapp.yaml": zapp("", "connect: [b]") }, "zapp.yaml:3:3: execution.groups: group a: connects to b"],
  ["an option for pip", { "zapp.yaml": `${zapp("")}dependencies: [--pre]` }, "package's name"],
  ["too many bytes", { "zapp.yaml": zapp("big"), big: randomBytes(701_000) }, "the limit is 700,000"],
])("bundling with %s is refused", async (_name, files, message) => {
  const outcome = await gateway.app(["bundle"], await folderOf(files));
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test.each(["../secret", "link"])("%s, outside the app's folder, is not bundled", async (pattern) => {
  const folder = await folderOf({ secret: "x", "app/zapp.yaml": zapp(pattern) });
  await symlink(join(folder, "secret"), join(folder, "app/link"));
  const outcome = await gateway.app(["bundle", "app"], folder);
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining("outside the app's folder") });
});

test("without a gateway to talk to, the command says what to set", async () => {
  const outcome = await baton(["app", "execute", "examples/job-chain"], { env: { OS_STORAGE_URL: undefined } });
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining("OS_STORAGE_URL") });
});

test("serve prints where it listens, refuses a port in use and stops on a signal", async () => {
  const { child, output, ended } = startBaton(["serve", "--local", "--port", "0"]);
  onTestFinished(() => void child.kill());
  const [, url = "", port = ""] = await until(() =>
    /OS_STORAGE_URL=(http:\/\/127\.0\.0\.1:(\d+)\S+)/.exec(output.stdout),
  );
  expect((await gateway.request("PUT", `${url}/box`, { token: null })).status).toBe(201);
  expect(await baton(["serve", "--local", "--port", port])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("in use"),
  });
  child.kill("SIGINT");
  expect((await ended).code).toBe(0);
});
