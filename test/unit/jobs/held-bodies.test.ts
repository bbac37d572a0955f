import type { IncomingMessage } from "node:http";
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { Bodies } from "../../../operator/server/gateway/bodies.ts";

const upload = () => Object.assign(new PassThrough(), { headers: {} }) as PassThrough & IncomingMessage;

test("bodies that await their answers are bounded together, until they are released", async () => {
  const bodies = new Bodies(700_000);
  const send = (message = upload()) => bodies.read(message.end(Buffer.alloc(700_000)));
  const first = upload();
  await send(first);
  for (let count = 1; count < 45; count++) await send();
  await expect(send()).rejects.toMatchObject({ status: 429 });
  bodies.release(first);
  expect((await send()).length).toBe(700_000);
});

test("a body whose sender hangs up is refused rather than taken in part", async () => {
  const message = upload();
  const reading = new Bodies(100).read(message);
  message.write("half");
  message.destroy(new Error("aborted"));
  await expect(reading).rejects.toThrow("cut short");
});
