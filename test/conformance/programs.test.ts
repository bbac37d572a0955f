import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { useTarget } from "../support/target.ts";
import { AWKWARD, from, PAST_2_53, SHOW, SHOWN_ENV, shownEnv } from "./support/awkward-values.ts";
import { runWithPods } from "./support/pods-of-a-run.ts";
import { params, python, sh } from "./support/services.ts";

const target = useTarget();
const big = parseJson(PAST_2_53);

const shell = (source: string, rest = {}, script = {}) => ({
  ...rest,
  script: { command: ["sh", "-eu"], source, ...script },
});
const call = (service, args = {}) => target.run({ args, chain: [{ service: "it" }], services: { it: service } });

async function resultsOf(run) {
  expect(run.status.phase, run.status.message).toBe("Succeeded");
  return target.results(run);
}

describe.concurrent("a program", () => {
  test("gets each value unchanged as a word, a variable and a file, and none is in its pod's spec", async () => {
    const text = `secret ${AWKWARD.join("")}`;
    const show = (file: boolean) => ({
      params: { text: file ? { path: "/in/text" } : {}, many: {}, big: {}, absent: { optional: true } },
      results: { [file ? "withFile" : "without"]: { type: "object", stdout: true } },
      env: SHOWN_ENV,
      script: {
        command: [from("['python3', '-I']")],
        language: "python",
        source: SHOW,
        args: [
          file ? "/in/text" : "",
          from("many"),
          from("[]"),
          from("big"),
          from("big + 1"),
          "$(VALUE)",
          "$$(VALUE)",
          from("{'a': [big]}"),
        ],
      },
    });
    const { run, pods } = await runWithPods(target, {
      args: { many: AWKWARD, text },
      chain: [{ service: "big" }, { parallel: [{ chain: [{ service: "a" }] }, { chain: [{ service: "b" }] }] }],
      services: {
        big: sh(`echo ${PAST_2_53}`, { results: { big: { type: "integer", stdout: true } } }),
        a: show(true),
        b: show(false),
      },
    });
    const words = [...AWKWARD, PAST_2_53, "9007199254740994", text, "$(VALUE)", `{"a":[${PAST_2_53}]}`];
    expect(await resultsOf(run)).toEqual({
      big,
      withFile: { words, env: shownEnv(text), file: text },
      without: { words, env: shownEnv(text), file: null },
    });
    const specs = pods.map(({ spec }) => JSON.stringify(spec));
    expect(specs).toHaveLength(3);
    expect(specs.join()).not.toMatch(/secret |quoted|900719/);
  });

  test("gives typed results from standard output and files, and its output is still logged", async () => {
    const source = `echo '  007'; echo noise >&2
printf 'a\\n\\n' >"$2"; echo True >flag; : >"$1"; echo '[1.5]' >"$BATON_RESULTS/list"
echo '{"other": 1}' >"$BATON_RESULTS_FILE"; head -c 990000 /dev/zero | tr '\\0' x >/tmp/${target.namespace}-large
sleep 600 &`;
    const results = {
      count: { type: "integer", stdout: true },
      text: { path: from("'deep/' + name") },
      flag: { type: "boolean", path: "flag" },
      empty: { type: "string", path: "/out/empty", default: "unused" },
      large: { path: `/tmp/${target.namespace}-large` },
      fallback: { type: "array", path: "none", default: [] },
      absent: { path: "none", optional: true },
      list: { type: "array" },
      other: {},
    };
    const service = shell(
      source,
      { params: params("name"), results },
      { args: ["/out/empty", from("'deep/' + name")] },
    );
    const run = await call(service, { name: "text" });
    const { large, ...small } = await resultsOf(run);
    expect(small).toEqual({ count: 7, text: "a\n", flag: true, empty: "", fallback: [], list: [1.5], other: 1 });
    expect(large).toBe("x".repeat(990_000));
    const [task] = await target.tasks(run);
    const log = await Array.fromAsync(attemptLog(target.kube, task, task.status.attempts[0]), ({ text }) => text);
    expect(log.sort()).toEqual(["  007", "noise"]);
  });

  test("fails with the cause when a result or a value is wrong", async () => {
    const out = (result) => ({ results: { out: result } });
    const given = (expression) => shell("true", { params: params("text") }, { args: [from(expression)] });
    const cases = {
      wrongType: [
        shell("echo 12 rows", out({ type: "integer", stdout: true })),
        "InvalidResults",
        'must be of type integer, but it is "12 rows"',
      ],
      noFile: [shell("true", out({ path: "out.txt" })), "InvalidResults", "there is no file at out.txt"],
      folder: [shell("mkdir out", out({ path: "out" })), "InvalidResults", "out is not a plain file"],
      huge: [shell("head -c 17000000 /dev/zero >out", out({ path: "out" })), "ResultsTooLarge", "16,000,000"],
      exit: [shell("echo 1; echo broken >&2; exit 3", out({ stdout: true })), "Error", "exit code 3"],
      typed: [python("def main(): return '1'", out({ type: "integer" })), "InvalidResults", "of type integer"],
      nul: [given("'a\\u0000'"), "InvalidArgument", "script.args[0]: the value holds a NUL"],
      long: [given("text + text"), "ArgumentsTooLarge", "140,000 bytes are over the limit of 130,000"],
      account: [shell("true", { pod: { serviceAccountName: from("'ad' + 'min'") } }), "NotAllowed", '"admin"'],
      label: [
        shell("true", { pod: { labels: from("{'baton.dev/role': 'warm'}") } }),
        "InvalidArgument",
        "is reserved for Baton",
      ],
    };
    const run = await target.run({
      args: { text: "x".repeat(70_000) },
      chain: [{ parallel: Object.keys(cases).map((service) => ({ chain: [{ service, continueOnFailure: true }] })) }],
      services: Object.fromEntries(Object.entries(cases).map(([name, [service]]) => [name, service])),
    });
    const ended = (await target.tasks(run)).map(({ spec, status }) => [spec.service, [status.reason, status.message]]);
    const expected = Object.entries(cases).map(([name, [, reason, text]]) => [
      name,
      [reason, expect.stringContaining(text)],
    ]);
    expect(Object.fromEntries(ended), run.status.message).toEqual(Object.fromEntries(expected));
  });

  test("is computed anew for a retry, and is cached, overridden and called by code like any service", async () => {
    const flaky = shell(
      '[ "$1" = 2 ]; echo "$2 $3"',
      {
        params: params("who"),
        results: { said: { stdout: true } },
        retry: { limit: 1, backoff: "1ms" },
        cache: {},
        env: [{ name: "GOMEMLIMIT", value: from("'64MiB'") }],
        semaphore: { name: from("'for-' + who") },
        pod: { labels: { who: from("who") } },
      },
      { args: [from("task.attempt"), from("who"), from("run.id")] },
    );
    const loud = { params: params("who"), results: { said: { type: "string" } }, chain: [{ service: "$orig" }] };
    await target.apply({ kind: "Library", metadata: { name: "loud" }, spec: { services: { flaky: loud } } });
    const source = `import os
def main(task, who):
    said = [task.run({"service": "flaky", "args": {"who": who}})["said"] for _ in "12"]
    return {"all": [os.environ["WHO"], *said]}`;
    const parent = python(source, {
      params: params("who"),
      returns: ["all"],
      children: true,
      env: [{ name: "WHO", value: from("who") }],
    });
    const { run, pods } = await runWithPods(target, {
      args: { who: "ada" },
      chain: [{ service: "parent" }],
      services: { parent, flaky },
      plugins: ["loud"],
    });
    const said = `ada ${run.metadata.name}`;
    expect(await resultsOf(run)).toEqual({ all: ["ada", said, said] });
    const inner = (await target.tasks(run)).filter(({ spec }) => spec.service === "flaky" && spec.layer === 0);
    expect(inner.map(({ status }) => status.attempts?.length ?? status.reason).sort()).toEqual([2, "Cached"]);
    const labelled = pods.filter(({ metadata }) => metadata.labels.who === "ada");
    expect(labelled.map(({ metadata }) => metadata.annotations["baton.dev/semaphore"])).toEqual(["for-ada", "for-ada"]);
  });

  test("keeps its files apart from those of the same program beside it", async () => {
    const [input, output] = ["in", "out"].map((name) => `/tmp/${target.namespace}-${name}/n`);
    const copy = shell(`cat ${input} >${output}`, {
      params: { n: { path: input } },
      results: { m: { type: "integer", path: output } },
    });
    const read = python(`def main(word): return open("${input}").read()`, {
      params: { word: { path: input } },
      returns: ["read"],
    });
    const run = await target.run({
      args: { word: "as text" },
      chain: [{ service: "copy", forEach: { item: "n", in: [1, 2, 3] } }, { service: "read" }],
      services: { copy, read },
    });
    expect(await resultsOf(run)).toEqual({ m: [1, 2, 3], read: "as text" });
  });
});
