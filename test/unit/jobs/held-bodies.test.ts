import type { IncomingMessage } from "node:http";
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { Bodies } from "../../../operator/server/gateway/bodies.ts";

const upload = () => Object.assign(new PassThrough(), { headers: {} }) as PassThrough & IncomingMessage;

const OWNER = { account: "a", anonymous: false };

test("bodies that await their answers are bounded for each account and for all, until they are released", async () => {
  const bodies = new Bodies(1_000_000);
  const send = (sender = OWNER, message = upload()) => bodies.read(message.end(Buffer.alloc(1_000_000)), sender);
  const fill = async (sender: typeof OWNER) => {
    let count = 0;
    while (await send(sender).catch(({ status }) => void expect(status).toBe(429))) count++;
    return count;
  };
  const first = upload();
  await send(OWNER, first);
  const held = [];
  for (const anonymous of [true, false]) {
    for (const account of ["a", "b", "c"]) held.push(await fill({ account, anonymous }));
  }
  expect(held).toEqual([16, 16, 0, 15, 16, 0]);
  bodies.release(first);
  expect(await fill(OWNER)).toBe(1);
});

test("a body whose sender hangs up is refused rather than taken in part", async () => {
  const message = upload();
  const reading = new Bodies(100).read(message, OWNER);
  message.write("half");
  message.destroy(new Error("aborted"));
  await expect(reading).rejects.toThrow("cut short");
});
