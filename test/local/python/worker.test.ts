import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { mockStore } from "./store.ts";
import { startWorker } from "./worker.ts";

const RUNS_CODE = `
import gzip, io, os, signal, subprocess, sys, threading, time
home, kept = os.environ["HOME"], []
journal = open(home + "/journal", "w")
def main(code, task, **args):
    exec(code, globals(), names := {"task": task, **args})
    return {"answer": names.get("answer")}`;
const RECEIVED = /received/;

describe.concurrent("a worker", () => {
  test("puts back what a call changed, and flushes what the script keeps open", async (context) => {
    const worker = await startWorker(context, RUNS_CODE);
    const look = { code: 'print("seen"); answer = [os.getcwd(), os.listdir(), dict(os.environ), os.umask(0o22)]' };
    const before = await worker.call(look);
    for (const code of [
      'os.makedirs("out/deep"); os.chdir("out"); os.environ["A"] = "1"; del os.environ["HOME"]; os.umask(0o77)',
      'sys.stdout = io.StringIO(); journal.write("one"); kept.append(task); sys.exit(3)',
      'subprocess.run(["true"]); thread = threading.Thread(target=int); thread.start(); thread.join()',
      "import tempfile; tempfile.TemporaryDirectory().cleanup()",
      'kept[0].display("not mine")',
    ])
      expect(await worker.call({ code })).toMatchObject({ notices: ["received"], display: undefined });
    expect(readFileSync(`${worker.folder}/journal`, "utf8")).toBe("one");
    expect(await worker.call(look)).toEqual(before);
  });

  test.for([
    ["threading.Thread(target=time.sleep, args=[60]).start()", "a thread running"],
    ['os.system("sleep 60 &")', "a process running"],
    ['kept.append(subprocess.Popen(["sleep", "60"], start_new_session=True))', "a process running"],
    ["signal.alarm(60)", "a timer set"],
    ["sys.stdout.close()", "standard output unusable"],
    ["raise MemoryError", "MemoryError"],
    ['kept.append(gzip.open(home + "/left.gz", "wt")); kept[0].write("whole")', "a file open for writing"],
  ])("leaves after %s, and still answers for that call", async ([code, why], context) => {
    const worker = await startWorker(context, RUNS_CODE);
    const { notices, log, ...result } = await worker.call({ code });
    expect(notices).toEqual(["received", "leaving"]);
    expect(log.join("\n")).toContain(why);
    if (code.includes("gzip")) expect(String(gunzipSync(readFileSync(`${worker.folder}/left.gz`)))).toBe("whole");
    expect(await worker.recall(1)).toMatchObject(result);
    expect((await worker.call({ code: "" })).notices).toEqual(["refused"]);
  });

  test("leaves when its script does not load, or a Secret has changed", async (context) => {
    const [broken, worker] = await Promise.all(["1 / 0", RUNS_CODE].map((source) => startWorker(context, source)));
    expect(await broken.call()).toMatchObject({
      notices: ["received", "leaving"],
      error: { type: "ZeroDivisionError" },
    });
    symlinkSync("..new", `${worker.watched}/0/..data`);
    expect((await worker.call({ code: "" })).notices).toEqual(["leaving", "refused"]);
  });

  test("runs a call at most once, whatever is sent meanwhile", async (context) => {
    const worker = await startWorker(context, RUNS_CODE);
    expect((await worker.recall(1)).notices).toEqual(["refused"]);
    expect((await worker.call({ code: "" })).notices).toEqual(["refused"]);
    worker.child.stdin.write('{"call": {"frame": "cut sh');
    await worker.call({ code: "time.sleep(60)" }, {}, RECEIVED);
    expect((await worker.again()).notices).toEqual(["ready"]);
    expect((await worker.call({ code: "" })).notices).toEqual(["refused"]);
    expect((await worker.recall(2, RECEIVED)).notices).toEqual(["received"]);
    worker.child.kill();
    expect(await worker.ended).toBe(143);
  });

  test("ends when it has been idle for long enough", async (context) => {
    expect(await (await startWorker(context, RUNS_CODE, 0.05)).ended).toBe(0);
  });

  test("uses each call's own token, and removes its files", async (context) => {
    const [worker, store] = await Promise.all([startWorker(context, RUNS_CODE), mockStore(context)]);
    const files = { api: store.api, params: { table: {} }, results: {} };
    for (const text of ["first", "second"]) {
      const values = { code: "answer = [str(table), table.read_text()]", table: store.put(text) };
      const [path, read] = (await worker.call(values, { files })).value.answer;
      expect([read, existsSync(path)]).toEqual([text, false]);
    }
    expect(store.requests.flatMap(({ token }) => token ?? [])).toEqual(["Bearer token-1", "Bearer token-2"]);
  });
});

describe.concurrent("a batch", () => {
  const SOURCE = `
import os
def main(n, shared):
    shared.append(n)
    os.mkdir("out")
    return {"seen": shared, "inverse": 1 / n}`;

  test("gives each item fresh arguments and a clean folder, and stops at a failure unless told to go on", async (context) => {
    const worker = await startWorker(context, SOURCE);
    const run = async (goOn?: true) =>
      (await worker.call({ n: [1, 0, 2], shared: [] }, { batch: { items: [7, 8, 9], each: ["n"], goOn } })).batch;
    const items = [
      { value: { seen: [1], inverse: 1 }, seconds: expect.any(Number) },
      { error: expect.objectContaining({ type: "ZeroDivisionError" }), seconds: expect.any(Number) },
      { value: { seen: [2], inverse: 0.5 }, seconds: expect.any(Number) },
    ];
    expect(await run()).toEqual(items.slice(0, 2));
    expect(await run(true)).toEqual(items);
  });

  test("downloads a shared file again only if an item changed it, and stores each item's own result", async (context) => {
    const source = `
def main(part, model):
    with open("out", "x") as out: out.write(part.read_text() + model.read_text())
    if part.read_text() == "b": model.path.write_text("!")
    return "out"`;
    const [worker, store] = await Promise.all([startWorker(context, source), mockStore(context)]);
    const { batch } = await worker.call(
      { part: ["a", "b", "c"].map((text) => store.put(text)), model: store.put("M") },
      {
        returns: ["out"],
        batch: { items: [0, 1, 2], each: ["part"] },
        files: { api: store.api, params: { part: {}, model: {} }, results: { out: {} } },
      },
    );
    expect(batch.map(({ value }) => String(store.objects.get(value.out.id)))).toEqual(["aM", "bM", "cM"]);
    expect(store.count("GET")).toBe(5);
  });
});
