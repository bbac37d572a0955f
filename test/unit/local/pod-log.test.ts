import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import * as fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { PodLog } from "../../../operator/local/pod-log.ts";

test("however output is cut into chunks, a follower and a tail see the same lines", async () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom("a", "é", "\n") }));
  const property = fc.asyncProperty(chunks, fc.nat(5), async (written, tailLines) => {
    const log = new PodLog();
    const followed = text(log.read({ follow: true }));
    for (const chunk of written) await log.write("stdout", Buffer.from(chunk));
    log.end();
    const lines = written.join("").match(/.*\n|.+/g) ?? [];
    expect(await followed).toBe(lines.join(""));
    expect(await text(log.read({ tailLines }))).toBe(lines.slice(Math.max(0, lines.length - tailLines)).join(""));
  });
  await fc.assert(property, { seed: 1 });
});

test("standard error does not land inside a line of standard output", async () => {
  const log = new PodLog();
  log.write("stdout", Buffer.from("half "));
  log.write("stderr", Buffer.from("warning\n"));
  log.write("stdout", Buffer.from("a line\n"));
  expect(await text(log.read())).toBe("warning\nhalf a line\n");
});

test("a log keeps its last 10 MiB, also once it has moved to disk", async () => {
  const folder = await mkdtemp(join(tmpdir(), "pod-log-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const log = new PodLog();
  for (const letter of "abcdefghijkl") log.write("stdout", Buffer.alloc(2 ** 20, letter));
  log.end();
  await log.spill(join(folder, "log"));
  const kept = await text(log.read());
  expect([kept.length, kept[0], kept.at(-1)]).toEqual([10 * 2 ** 20, "c", "l"]);
});

test("a follower of a silent log ends when its signal aborts", async () => {
  const stop = new AbortController();
  const followed = text(new PodLog().read({ follow: true, signal: stop.signal }));
  setImmediate(() => stop.abort());
  expect(await followed).toBe("");
});

test("a follower that falls behind what is kept is ended, and blocks have times of their own", async () => {
  const log = new PodLog();
  log.write("stdout", Buffer.from("first\n"));
  const follower = log.read({ follow: true });
  await follower.next();
  for (let n = 0; n < 11; n++) log.write("stdout", Buffer.alloc(2 ** 20, "x"));
  expect((await follower.next()).done).toBe(true);
  for (const line of ["\n", "a\n", "b\n", "c\n"]) log.write("stdout", Buffer.from(line));
  expect(new Set((await text(log.read({ timestamps: true, tailLines: 3 }))).match(/\S+Z/g)).size).toBe(3);
  expect(await text(log.read({ sinceTime: "2999-01-01T00:00:00Z" }))).toBe("");
});
