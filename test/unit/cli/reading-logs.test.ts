import * as fc from "fast-check";
import { expect, it } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { GAP } from "../../../operator/runs/log-position.ts";
import { attemptLog } from "../../../operator/runs/logs.ts";
import { logEvents } from "../../../operator/server/runs/log-events.ts";
import { Scrollback } from "../../../operator/ui/model/scrollback.ts";
import { networkError, testClock } from "../kube/harness.ts";

const frame = `::baton:0123456789ab:: result 0 e30=\n::baton:0123456789ab:: result end 1 ${"a".repeat(64)}\n`;
const attempt = { number: 1, pod: "p-1", createdAt: "2026-01-01T00:00:00Z" };
const task = { kind: "Task", metadata: { namespace: "n", name: "p", uid: "u" }, spec: {} };

const RESET = networkError("ECONNRESET");
type Stream = string | Error | (string | Error)[];

/** Lines as the kubelet gives them, from `SECOND:TEXT`. */
const timed = (...lines: string[]) =>
  lines
    .map((line) => line.replace(/^(\d+):/, (_, s) => `2026-01-01T01:00:${s.padStart(2, "0")}.000000001+01:00 `))
    .map((line) => `${line}\n`)
    .join("");

/** Each opening of the log gets the next of `streams`; the attempt ends with the last. */
function entries(streams: Stream[], options = {}, saved?: string) {
  const kube = {
    async *logs(_namespace, _pod, { sinceTime }) {
      for (const part of [streams.shift() ?? new ApiError(404, "NotFound", "gone")].flat()) {
        if (part instanceof Error) throw part;
        const lines = part.split(/(?<=\n)/).filter((line) => !(Date.parse(line.split(" ")[0]) < Date.parse(sinceTime)));
        const bytes = Buffer.from(lines.join(""));
        const size = bytes.length > 1000 ? 1000 + streams.length : 1;
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
      }
    },
    async get(kind: string, _namespace: string, name: string) {
      if (kind === "ConfigMap") return name === "p-1-log" && saved ? { data: { log: saved } } : undefined;
      return { ...task, status: { phase: streams.length > 0 ? "Running" : "Succeeded", attempts: [attempt] } };
    },
  };
  return attemptLog(kube, task, attempt, options, testClock());
}

const read = (...args: Parameters<typeof entries>) => Array.fromAsync(entries(...args), ({ text }) => text);
const follow = (streams: Stream[], saved?: string) => read(streams, { follow: true }, saved);

it("hides frames and the one empty line before them, and nothing of the script's", async () => {
  expect(await read([`é\n\n\n${frame}after\n\n`])).toEqual(["é", "", "after", ""]);
  expect(await read([`no newline\n${frame}`])).toEqual(["no newline"]);
  expect(await read([`from stderr${frame}`])).toEqual(["from stderr"]);
});

it("counts the tail in lines that are shown", async () => {
  expect(await read([`a\nb\nc\n\n${frame}`], { tail: 2 })).toEqual(["b", "c"]);
  expect(await read(["a\n"], { tail: 0 })).toEqual([]);
  expect(await read(["a\nb\n", "a\nb\nc\n"], { tail: 1, follow: true })).toEqual(["b", "c"]);
});

it("falls back on the saved tail when the pod is gone, or its log was rotated just before the end", async () => {
  expect(await read([`\n${frame}`], {}, "kept\n")).toEqual(["kept"]);
  expect(await read([], {}, `kept\n\n${frame}`)).toEqual(["kept"]);
  expect(await read([], { follow: true }, "kept\n")).toEqual(["kept"]);
});

it("follows a pod that has yet to start, and a stream that breaks, without repeating a line", async () => {
  const waiting = new ApiError(400, "BadRequest", "waiting to start");
  expect(await read([waiting, "a\n", "a\nb\n"], { follow: true })).toEqual(["a", "b"]);
});

it("does not pass off a refusal or a silent node as an empty log", async () => {
  await expect(read([new ApiError(403, "Forbidden", "no pods/log")])).rejects.toThrow("no pods/log");
  await expect(read([new ApiError(500, "", "dial timeout")])).rejects.toThrow("dial timeout");
  expect(await read([new ApiError(500, "", "dial timeout")], {}, "kept\n")).toEqual(["kept"]);
});

it("resumes at the right line wherever a stream breaks, with equal times and with times out of order", async () => {
  const line = fc.record({ step: fc.nat(2), late: fc.nat(1), text: fc.constantFrom("", "a", "bb") });
  const property = fc.asyncProperty(fc.array(line), fc.array(fc.nat(400), { maxLength: 3 }), async (lines, cuts) => {
    let second = 1;
    const log = timed(
      ...lines.map(({ step, late, text }) => {
        second += step;
        return `${second - late}:${text}`;
      }),
    );
    const streams = [...cuts.map((cut) => [log.slice(0, cut), RESET]), log];
    expect(await follow(streams)).toEqual(lines.map(({ text }) => text));
  });
  await fc.assert(property, { seed: 1 });
});

it("resumes in the middle of a very long line", async () => {
  const log = timed(`1:${"0123456789".repeat(20_000)}`, "2:end");
  const lines = await follow([[log.slice(0, 100_000), RESET], log]);
  expect(lines.join("")).toBe(`${"0123456789".repeat(20_000)}end`);
});

it("marks a gap where the log was rotated while nobody was reading, and drops no line of the new file", async () => {
  const before = [timed("1:a", "2:b"), RESET];
  expect(await follow([before, timed("7:x", "8:y", "9:z")])).toEqual(["a", "b", GAP.text, "x", "y", "z"]);
  expect(await read([timed("1:a", "2:b"), timed("7:x")], { tail: 1, follow: true })).toEqual(["b", GAP.text, "x"]);
  // A stream that stays open goes on into the new file.
  expect(await follow([[timed("1:a", "2:b"), RESET], timed("2:b", "3:c"), ""])).toEqual(["a", "b", "c"]);
});

it("ends from the saved tail when the pod went away during a break", async () => {
  const before = () => [[timed("1:a", "2:b"), RESET]];
  expect(await follow(before(), "a\nb\nc\n")).toEqual(["a", "b", "c"]);
  expect(await follow(before(), "y\nz\n")).toEqual(["a", "b", GAP.text, "y", "z"]);
  expect(await follow(before())).toEqual(["a", "b", GAP.text]);
  expect(await follow([timed("1:a", "2:b")], "b\na\n")).toEqual(["a", "b"]);
});

it("gives up on an API server that stays away", async () => {
  await expect(follow(Array(1000).fill(RESET))).rejects.toThrow("ECONNRESET");
  await expect(read([[timed("1:a"), RESET]])).rejects.toThrow("ECONNRESET");
});

it("keeps the lines that the web UI shows when it connects again, and adds only the new ones", async () => {
  const view = new Scrollback();
  async function connect(streams: Stream[], saved?: string) {
    async function* lines() {
      for await (const entry of entries(streams, { follow: true }, saved)) {
        yield { task: "p", service: "s", attempt: 1, ...entry };
      }
    }
    for await (const [name, data] of logEvents(lines())) name === "start" ? view.reconnect() : view.add(data);
    return view.lines.map(({ text }) => (text === GAP.text ? "-" : text)).join("");
  }
  expect(await connect([timed("1:a", "2:b")])).toBe("ab");
  expect(await connect([timed("1:a", "2:b", "2:c")])).toBe("abc");
  expect(await connect([timed("4:e"), timed("6:g", "7:h")])).toBe("abc-e-gh");
  for (const _ of [1, 2]) expect(await connect([], "e\ng\nh\ni\n")).toBe("abc-e-ghi");
});
