import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { run, type Script, start } from "./harness.ts";

const python = (source: string, more: Partial<Script> = {}) => run({ language: "python", source, ...more });
const errorOf = async (source: string) => {
  const { code, payload } = await python(source);
  expect(code).not.toBe(0);
  return payload.error;
};

describe("main", () => {
  const given = { args: { a: "1", b: "2" }, params: ["a", "b", "absent"] };

  test.each([
    ["def main(b): return [b]", [2]],
    ["def main(a, **rest): return [a, rest]", [1, { b: 2 }]],
    ["def main(absent): return [absent]", [null]],
    ["def main(a=7, absent=8, *, own=9): return [a, absent, own]", [1, 8, 9]],
    ["def main(b, a, /): return [b, a]", [2, 1]],
    ["def main(task): return [task.service, task.attempt]", ["probe", 1]],
    ["import asyncio\nasync def main(a): return await asyncio.sleep(0, [a])", [1]],
    ["import functools\n@functools.lru_cache\ndef main(a): return [a]", [1]],
    ["from dataclasses import *\n@dataclass\nclass P:\n  x: 'int'\ndef main(a): return asdict(P(a))", { x: 1 }],
    ["def main(): return [0]\nif __name__ == '__main__': raise SystemExit(1)", [0]],
  ])("%j", async (source, value) => {
    expect((await python(source, given)).payload).toEqual({ value });
  });

  test("may return a tuple, None, or nothing", async () => {
    expect((await python("def main(): return 1, (2, 3)")).payload).toEqual({ tuple: [1, [2, 3]] });
    expect((await python("def main(): pass")).payload).toEqual({ value: null });
    expect(await python("import sys\ndef main(): sys.exit()")).toMatchObject({ code: 0, result: "{}" });
  });

  test("may return whatever has one obvious JSON form", async () => {
    const { payload } = await python(`import collections, dataclasses, datetime as dt, decimal, enum, pathlib, uuid
class Colour(enum.Enum):
    RED = "red"
@dataclasses.dataclass
class Order:
    colour: Colour
    price: decimal.Decimal
def main():
    moment = dt.datetime(2026, 1, 2, 3, 4, 5, 6, dt.timezone(dt.timedelta(hours=1)))
    return [moment, moment.date(), dt.time(7, 8), pathlib.Path("/a/b"), uuid.UUID(int=1),
            Order(Colour.RED, decimal.Decimal("0.10000000000000000000010")), collections.deque([1]), collections.ChainMap({"a": range(2)})]`);
    expect(payload.value).toEqual([
      "2026-01-02T03:04:05.000006+01:00",
      "2026-01-02",
      "07:08:00",
      "/a/b",
      "00000000-0000-0000-0000-000000000001",
      { colour: "red", price: "0.10000000000000000000010" },
      [1],
      { a: [0, 1] },
    ]);
  });

  test("gets and gives values unchanged", async () => {
    const text = `{"z":[${"9".repeat(5000)},1.0,-0.0,1e+300,true,null],"a":"é😀\\ud800\\u0000\\\\\\""}`;
    expect((await python("def main(x): return x", { args: { x: text } })).result).toBe(`{"value":${text}}`);
  });
});

describe("failures", () => {
  test("everything that JSON cannot hold is named at once, with what to write", async () => {
    const { message } = await errorOf(`import datetime
def main():
    loop = []
    loop.append(loop)
    return {"a": [1, float("nan"), float("nan")], "b": {1}, "c": {1: b""}, "d": loop, "e": datetime.timedelta(1), "f": map(str, [])}`);
    expect(message.replaceAll(", which JSON cannot hold:", " ->").split("; ")).toEqual([
      "result['a'][1] (and 1 like it) is nan -> write None or a string",
      "result['b'] is of type set -> write sorted(value)",
      "result['c'] has a key of type int -> write str(key)",
      "result['c'][1] is of type bytes -> write value.decode() or base64.b64encode(value).decode()",
      "result['d'][0] is a circular reference -> leave it out",
      "result['e'] is of type timedelta -> write value.total_seconds()",
      "result['f'] is of type map -> write list(value)",
    ]);
  });

  test("a traceback has only the author's frames, and a display survives", async () => {
    const { payload, message, stderr } = await python(`def inner():
    raise KeyError("gone")
async def main(task):
    task.display("<i>é</i>")
    inner()`);
    expect(payload.error).toMatchObject({ type: "KeyError", message: "KeyError: 'gone'" });
    expect(payload.error.traceback.match(/File .*/g)).toEqual([
      'File "script.py", line 5, in main',
      'File "script.py", line 2, in inner',
    ]);
    expect(stderr).toBe(payload.error.traceback);
    expect(message.display).toBe("<i>é</i>");
  });

  test.each([
    ["def main():\n  return (", "(script.py, line 2)"],
    ["def other(): pass", "must define a function named main"],
    ["def main(typo): pass", 'main() takes "typo", which is not among the params of service probe'],
    ["import sys\ndef main(): sys.exit(3)", "The script called sys.exit(3)"],
    ["import sys\ndef main(): sys.exit('no luck')", "no luck"],
    ["def main(): assert False", "AssertionError"],
    ["def main(): main()", "maximum recursion depth"],
    ["def main(task): task.run({})", 'task.run needs "children: true" on service probe'],
  ])("%j", async (source, message) => {
    expect((await errorOf(source)).message).toContain(message);
  });
});

describe("the process", () => {
  test("flushes all output and exits despite a thread and a closed stream", async () => {
    const { code, log, payload } = await python(`import sys, threading
def main():
    threading.Thread(target=threading.Event().wait).start()
    sys.stdout.write("o" * 3_000_000)
    sys.stdout.close()
    return 1`);
    expect([code, log.length, payload]).toEqual([0, 3_000_000, { value: 1 }]);
  });

  test("does not wait for stray pools and timers", async () => {
    const { code, payload } = await python(`import concurrent.futures as futures, multiprocessing, os, threading, time
def linger(parent):
    while os.getppid() == parent: time.sleep(0.1)
def main():
    multiprocessing.get_context("fork").Process(target=linger, args=[os.getpid()]).start()
    futures.ThreadPoolExecutor().submit(time.sleep, 600)
    threading.Timer(600, print).start()
    return 1`);
    expect([code, payload]).toEqual([0, { value: 1 }]);
  });

  test("closes the script's files even though a stray thread can still reach them", async () => {
    const source = `import gzip, threading, time
files = {"rows": gzip.open("rows.gz", "wt")}
def linger(): time.sleep(600)
def main():
    threading.Thread(target=linger).start()
    files["rows"].write("a,b")`;
    const { ended, folder } = start({ language: "python", source });
    expect(await ended).toMatchObject({ code: 0, stderr: "" });
    expect(String(gunzipSync(readFileSync(`${folder}/rows.gz`)))).toBe("a,b");
  });

  test("fails when its exit handlers outlast their time", async () => {
    const source = "import atexit, time\ndef main(): atexit.register(time.sleep, 600)";
    const { code, payload } = await python(source, { env: { BATON_EXIT_SECONDS: "1" } });
    expect([code, payload.error.message]).toEqual([1, expect.stringContaining("not done 1s later")]);
  });

  test("loads none of the slow modules", async () => {
    const slow = '{"json", "re", "typing", "hashlib", "http", "traceback", "inspect", "enum"}';
    const { payload } = await python(`import sys, baton\ndef main(task): return sorted(${slow} & set(sys.modules))`, {
      // An installation's own start-up files may import anything.
      wrap: ([program = "", ...rest]) => [program, "-S", ...rest],
    });
    expect(payload).toEqual({ value: [] });
  });
});
