import { describe, expect, test } from "vitest";
import type { FileHandle } from "../../../operator/api/files.ts";
import type { Service } from "../../../operator/api/resources.ts";
import { useTarget } from "../../support/target.ts";

const { run, results, tasks } = useTarget();

const node = (body: string, rest: Service): Service => ({
  script: { language: "node", source: `import fs from "node:fs";\nexport default async (args, task) => {${body}};` },
  ...rest,
});
const file = { type: "file" } as const;
const files = { type: "array", items: "file" } as const;

describe.concurrent("files in Node", () => {
  test("children take and return paths, and what is passed on unchanged is not uploaded again", async () => {
    const workflow = await run({
      chain: [{ service: "make" }, { service: "parent" }],
      services: {
        make: node(`fs.mkdirSync("made/empty", { recursive: true }); fs.writeFileSync("made/é", "1"); return "made";`, {
          results: { folder: file },
        }),
        echo: node(`return args.item;`, { params: { item: file }, results: { copy: file } }),
        parent: node(
          `fs.writeFileSync("@own", "mine");
          const { copy: copies } = await task.run({ service: "echo", forEach: { item: "item", in: ["@own", "./@own", args.folder] } });
          const { copy: handle } = await task.run({ service: "echo", with: { item: "@own" } }, { download: false });
          const changed = await task.download(handle);
          fs.writeFileSync(changed, "MINE");
          fs.writeFileSync(args.folder + "/é", "2");
          const seen = [fs.readFileSync(copies[0], "utf8"), fs.readdirSync(copies[2]).sort(), task.bag.folder === args.folder];
          return { copies, handle, seen, changed: [changed, args.folder] };`,
          {
            children: true,
            params: { folder: file },
            results: { copies: files, handle: file, changed: files, seen: {} },
          },
        ),
      },
    });
    expect(workflow.status?.phase, workflow.status?.message).toBe("Succeeded");
    const { seen, ...handles } = await results(workflow);
    const { folder, handle, copies, changed } = handles as unknown as Record<"folder" | "handle", FileHandle> &
      Record<"copies" | "changed", FileHandle[]>;
    expect(seen).toEqual(["mine", ["empty", "é"], true]);
    expect(copies).toEqual([handle, handle, folder]);
    expect(changed).toMatchObject([
      { name: "@own", size: 4 },
      { name: "made", folder: true },
    ]);
    expect(new Set([handle, folder, ...changed].map(({ sha256 }) => sha256)).size).toBe(4);
  });

  test("a write that was not awaited is finished before the upload, and a missing result is named", async () => {
    const workflow = await run({
      chain: [{ service: "late" }, { service: "missing", continueOnFailure: true }],
      services: {
        late: node(`void fs.promises.writeFile("late", "x".repeat(3e6)); return { late: "late", spare: "nowhere" };`, {
          results: { late: file, spare: { ...file, optional: true } },
        }),
        missing: node(`return ["nowhere"];`, { results: { parts: files } }),
      },
    });
    expect(await results(workflow)).toEqual({ late: expect.objectContaining({ size: 3e6 }) });
    expect((await tasks(workflow))[1]?.status).toMatchObject({
      reason: "InvalidResults",
      message: expect.stringMatching(/The result parts is a file, and there is none at .*nowhere/),
    });
  });
});
