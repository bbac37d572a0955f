import { describe, expect, test } from "vitest";
import { useTarget } from "../support/target.ts";
import { from } from "./support/awkward-values.ts";

const target = useTarget();
const [file, list] = [{ type: "file" }, { type: "array", items: "file" }];
const sh = (source: string, rest: object, script = {}) => ({
  ...rest,
  script: { language: "sh", source: `set -eu\n${source}`, ...script },
});
const runAll = (services: object, args = {}) =>
  target.run({ args, services, chain: Object.keys(services).map((service) => ({ service })) });

async function resultsOf(run) {
  expect(run.status.phase, run.status.message).toBe("Succeeded");
  return target.results(run);
}

describe.concurrent("a shell script's files", () => {
  test("are in $BATON_ARGS and $BATON_RESULTS, beside its other values, and $from gives their places", async () => {
    const run = await runAll(
      {
        make: sh(
          `cd "$BATON_RESULTS"; echo 1 >parts/z.txt; echo 2 >parts/é.txt; echo 7 >count
          mkdir -p tree/empty; echo 'echo ran' >tree/tool; chmod +x tree/tool; ln -s tool tree/link; echo printed`,
          {
            results: {
              parts: list,
              nothing: list,
              tree: file,
              printed: { ...file, stdout: true },
              count: { type: "integer" },
              absent: { ...file, optional: true },
            },
          },
        ),
        read: sh(
          `cd "$BATON_ARGS"; { echo * parts/* nothing/* tree/*; cat word parts/*; tree/link; cat "$1" "$2" "$3" "\${4#--in=}"; } >"$BATON_RESULTS/seen"`,
          {
            params: {
              parts: list,
              nothing: list,
              tree: file,
              printed: file,
              word: {},
              absent: { ...file, optional: true },
            },
            returns: ["seen"],
          },
          { command: ["sh"], args: [from("parts"), from("printed"), from("'--in=' + parts[1]")] },
        ),
      },
      { word: "w" },
    );
    const { seen, count, parts, tree, nothing } = await resultsOf(run);
    expect([count, nothing, parts.map(({ name }) => name)]).toEqual([7, [], ["z.txt", "é.txt"]]);
    expect(tree).toMatchObject({ name: "tree", folder: true });
    expect(seen.split("\n")).toEqual([
      "nothing parts printed tree word parts/0-z.txt parts/1-é.txt nothing/* tree/empty tree/link tree/tool",
      ...["w1", "2", "ran", "1", "2", "printed", "2"],
    ]);
  });

  test("are at their paths, which may be computed or known only to the source", async () => {
    const own = `/tmp/${target.namespace}`;
    const run = await runAll({
      make: sh(`mkdir ${own}/made; echo a >${own}/made/a; echo 'echo tool' >"$BATON_RESULTS/tool"`, {
        results: { tree: { ...file, path: `${own}/made` }, tool: file },
      }),
      change: sh(
        `"$1" >>${own}/src/a; basename "$1" >>${own}/src/a; test ! -e /in/none; test "$2" = /baton/home`,
        {
          params: {
            tree: { ...file, path: `${own}/src` },
            tool: { ...file, path: from("'/in/' + tool.name + '.sh'"), mode: 0o755 },
            none: { ...file, path: "/in/none", optional: true },
          },
          results: { changed: { ...file, path: `${own}/src/a` } },
        },
        { command: ["sh"], args: [from("tool"), from("'/baton/home'")] },
      ),
      read: sh('cat "$BATON_ARGS/changed" "$BATON_ARGS/tree/a"', {
        params: { changed: file, tree: file },
        results: { seen: { stdout: true } },
      }),
    });
    expect((await resultsOf(run)).seen).toBe("a\ntool\ntool.sh\na");
  });

  test.each([
    ["true", file, "InvalidResults", 'it did not return "out"'],
    ['mkdir "$BATON_RESULTS/out"; ln -s ../.. "$BATON_RESULTS/out/up"', file, "FileUnsafe", "up"],
    ['rmdir "$BATON_RESULTS/out"; echo >"$BATON_RESULTS/out"', list, "InvalidResults", "must be a folder"],
  ])("that cannot be stored are named: %s", async (source, out, reason, message) => {
    const { status } = await runAll({ make: sh(source, { results: { out } }) });
    expect(status).toMatchObject({ phase: "Failed", reason, message: expect.stringContaining(message) });
  });
});
