import { expect, it } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { attemptLog } from "../../../operator/runs/logs.ts";

const frame = `::baton:0123456789ab:: result 0 e30=\n::baton:0123456789ab:: result end 1 ${"a".repeat(64)}\n`;
const attempt = { number: 1, pod: "p-1", createdAt: "2026-01-01T00:00:00Z" };
const task = { kind: "Task", metadata: { namespace: "n", name: "p", uid: "u" }, spec: {} };

/** Each opening of the log gets the next of `streams`; the attempt ends with the last. */
function read(streams: (string | Error)[], options = {}, saved?: string) {
  const kube = {
    async *logs() {
      const stream = streams.shift() ?? new ApiError(404, "NotFound", "gone");
      if (stream instanceof Error) throw stream;
      for (const byte of Buffer.from(stream)) yield Buffer.of(byte);
    },
    async get(kind: string, _namespace: string, name: string) {
      if (kind === "ConfigMap") return name === "p-1-log" && saved ? { data: { log: saved } } : undefined;
      return { ...task, status: { phase: streams.length > 0 ? "Running" : "Succeeded", attempts: [attempt] } };
    },
  };
  return Array.fromAsync(attemptLog(kube, task, attempt, options));
}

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

it("falls back on the saved tail when the pod is gone", async () => {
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
