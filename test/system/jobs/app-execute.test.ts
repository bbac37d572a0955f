import { expect, test } from "vitest";
import { useFolders, useLocalGateway } from "../../jobs/gateway.ts";
import { baton, outputOf } from "../../support/commands.ts";

const gateway = useLocalGateway();
const folderOf = useFolders();

const zapp = (more = "") => `meta: {name: demo}
execution:
  groups: [{name: main, path: "file://python3:python", args: main.py, devices: [{name: stdout}]}]
bundling: [main.py]
${more}`;

test("execute runs a folder or a deployed bundle, and fails when a node does", async () => {
  const folder = await folderOf({ "zapp.yaml": zapp(), "main.py": "print('out'); raise SystemExit(4)" });
  const outcome = await gateway.app(["execute", "--summary"], folder);
  expect(outcome).toMatchObject({ code: 1, stdout: "out\n", stderr: expect.stringMatching(/main +4\nrun job-/) });

  await gateway.app(["deploy", "chain", "examples/job-chain"]);
  const deployed = await gateway.app(["execute", "job-chain.zapp", "--container", "chain"]);
  expect(deployed).toMatchObject({ code: 0, stdout: '{"greeting": "Hello stranger!"}\n' });
  const missing = await gateway.app(["execute", "other.zapp", "--container", "chain"]);
  expect(missing).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("404: there is no object chain/other.zapp"),
  });
});

test("a dependency is installed into the bundle, where the job can import it", async () => {
  const wheels = await folderOf({
    "tiny.py": "ANSWER = 42",
    "tiny-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n",
    "tiny-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "tiny-1.0.dist-info/RECORD": "",
  });
  const zip = ["-m", "zipfile", "-c", "tiny-1.0-py3-none-any.whl", "tiny.py", "tiny-1.0.dist-info"];
  await outputOf("python3", zip, { cwd: wheels });
  const cwd = await folderOf({
    "zapp.yaml": zapp("dependencies: [tiny]"),
    "main.py": "import tiny; print(tiny.ANSWER)",
  });
  const env = { OS_STORAGE_URL: gateway.v1, PIP_NO_INDEX: "1", PIP_FIND_LINKS: wheels };
  expect(await baton(["app", "execute"], { cwd, env })).toMatchObject({ code: 0, stdout: "42\n" });
});
