import { PassThrough } from "node:stream";
import { describe, expect, test } from "vitest";
import { runName } from "../../../operator/server/triggers/runs.ts";
import { SENDERS } from "../../../operator/server/triggers/senders.ts";
import { Uploads } from "../../../operator/server/triggers/uploads.ts";

const delivery = (body: string | Buffer, headers = {}) => ({ bytes: Buffer.from(body), headers });

describe("GitHub", () => {
  // The values of GitHub's "Validating webhook deliveries".
  const secret = "It's a Secret to Everybody";
  const signature = "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17";
  const check = (body, headers, secrets = [secret]) => SENDERS.GitHub.authenticate(delivery(body, headers), secrets, 0);

  test("takes the published signature, and nothing near it", () => {
    const signed = (text) => ({ "x-hub-signature-256": text });
    expect(check("Hello, World!", signed(signature), ["older", secret])).toBe(signature);
    expect(() => check("Hello, World!\n", signed(signature))).toThrow("does not match");
    expect(() => check("Hello, World!", signed(signature), ["another"])).toThrow("does not match");
    for (const other of [signature.slice(0, -1), signature.slice(7), `${signature}0`, "sha256="])
      expect(() => check("Hello, World!", signed(other))).toThrow("does not match");
    expect(() => check("Hello, World!", { "x-hub-signature": "sha1=00" })).toThrow("no X-Hub-Signature-256 header");
  });

  test("reads a form as it does JSON", () => {
    const body = { message: "1 + 1 & é 100%" };
    const form = new URLSearchParams({ payload: JSON.stringify(body) }).toString();
    for (const text of [form, JSON.stringify(body)]) expect(SENDERS.GitHub.read(delivery(text)).body).toEqual(body);
  });

  test("knows a ping under any event's name", () => {
    const isPing = (body, type) => SENDERS.GitHub.read(delivery(body, { "x-github-event": type })).isPing;
    expect([isPing("{}", "ping"), isPing('{"zen":"","hook_id":1}', "push")]).toEqual([true, true]);
    expect([isPing("{}", "push"), isPing("null", "push")]).toEqual([false, false]);
  });
});

describe("GitLab", () => {
  // The values with which the libraries of Standard Webhooks are tested.
  const token = ["whsec", "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"].join("_");
  const signature = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=";
  const headers = {
    "webhook-id": "msg_p5jXN8AQM9LWM0D4loKWxJek",
    "webhook-timestamp": "1614265330",
    "webhook-signature": signature,
  };
  const check = (changes, { secrets = [token], late = 0, body = '{"test": 2432232314}' } = {}) =>
    SENDERS.GitLab.authenticate(delivery(body, { ...headers, ...changes }), secrets, (1614265330 + late) * 1000);

  test("takes the published signature, among others too, for five minutes", () => {
    expect(check({}, { late: 300 })).toBe(signature);
    expect(check({ "webhook-signature": `v2,AAAA v1,BBBB ${signature}` })).toBe(signature);
    for (const late of [301, -301]) expect(() => check({}, { late })).toThrow("from the present");
    expect(() => check({}, { body: "{}" })).toThrow("does not match");
    expect(() => check({ "webhook-id": "another" })).toThrow("does not match");
    expect(() => check({ "webhook-timestamp": "1614265331" })).toThrow("does not match");
  });

  test("takes a secret token, but never a signing token in its place", () => {
    const unsigned = (text) => ({ "webhook-signature": undefined, "x-gitlab-token": text });
    expect(check(unsigned("plain"), { secrets: [token, "plain"] })).toBeUndefined();
    expect(() => check(unsigned(token))).toThrow("no webhook-signature header");
    expect(() => check(unsigned("plai"), { secrets: ["plain"] })).toThrow("X-Gitlab-Token does not match");
    expect(() => check({}, { secrets: ["plain"] })).toThrow("no X-Gitlab-Token header");
  });

  test("tells deliveries apart by what a retry keeps", () => {
    const identity = (body, given) => SENDERS.GitLab.read(delivery(body, given)).identity;
    expect(identity("{}", { "webhook-id": "a" })).toBe(identity("{}", { "idempotency-key": "a" }));
    expect(identity("{}", { "webhook-id": "a" })).not.toBe(identity("{}", { "webhook-id": "b" }));
    const [one, retried] = ["1", "2"].map((id) => ({ "x-gitlab-webhook-uuid": id, "x-gitlab-event-uuid": id }));
    expect(identity("{}", one)).toBe(identity("{}", retried));
    expect(identity("{}", one)).not.toBe(identity("[]", one));
  });
});

describe("a bearer's request", () => {
  const read = (body, headers) => SENDERS.Bearer.read(delivery(body, headers));
  const event = { specversion: "1.0", id: "7", source: "/shop", type: "order.paid" };
  const binary = Object.fromEntries(Object.entries(event).map(([name, value]) => [`ce-${name}`, value]));
  const STRUCTURED = { "content-type": "Application/CloudEvents+JSON; charset=UTF-8" };

  test.each([
    ["application/json; charset=utf-8", '\ufeff{"a": "é"}\r\n', { a: "é" }],
    ["application/vnd.api+json", "[1]", [1]],
    ["application/x-www-form-urlencoded", "a=x+y&b=%C3%A9", { a: "x y", b: "é" }],
    ["application/x-www-form-urlencoded", '{"a": "1+1"}', { a: "1+1" }],
    [undefined, '{"a": 1}', { a: 1 }],
    ["text/plain", "{not JSON", "{not JSON"],
    ["application/json", "", {}],
  ])("of type %s is read from %j", (type, text, body) =>
    expect(read(text, { "content-type": type }).body).toEqual(body),
  );

  test("is the same CloudEvent in either mode", () => {
    const attributes = { ...event, subject: "Euro € 😀", note: 'a "b"', datacontenttype: "application/json" };
    const headers = { "ce-subject": "Euro%20%e2%82%AC %F0%9F%98%80", "ce-note": '"a \\"b\\""' };
    const one = read('{"n": 1}', { ...binary, ...headers, "content-type": "application/json" });
    expect(one).toMatchObject({ event: attributes, body: { n: 1 }, id: "7" });
    expect(read(JSON.stringify({ ...attributes, data: { n: 1 } }), STRUCTURED)).toEqual(one);
    expect(read(JSON.stringify({ ...attributes, data_base64: btoa('{"n": 1}') }), STRUCTURED)).toEqual(one);
    expect(read("", { ...binary, "ce-source": "/other" }).identity).not.toBe(one.identity);
    expect(read(Buffer.of(255), binary).event.data_base64).toBe("/w==");
  });

  test.each([
    ["[]", { "content-type": "application/cloudevents-batch+json" }, "a batch of CloudEvents"],
    ["", { "content-type": "application/cloudevents+avro" }, "must be application/cloudevents+json"],
    ["[]", STRUCTURED, "must be a JSON object"],
    [JSON.stringify({ ...event, id: 7 }), STRUCTURED, 'the attribute "id"'],
    ["", { ...binary, "ce-source": "" }, 'the attribute "source"'],
    ["", { ...binary, "ce-specversion": "0.3" }, "must be 1.0"],
    ["", { ...binary, "ce-subject": "%C0%A0" }, "ce-subject is not UTF-8"],
    ['{"a":', { "content-type": "application/json" }, "is not JSON"],
    ["[".repeat(101), { "content-type": "application/json" }, "nests deeper"],
    [Buffer.of(255), {}, "is not UTF-8"],
  ])("is refused with %j and %j", (body, headers, why) => expect(() => read(body, headers)).toThrow(why));
});

test("a delivery's run keeps its name from release to release", () => {
  const { identity } = SENDERS.GitHub.read(delivery("{}"));
  expect(runName({ metadata: { namespace: "shop", name: "push" } }, identity)).toBe("push-d49f4f8f30618506");
});

test("stalled uploads give way to a new one, and leave nothing behind", async () => {
  const uploads = new Uploads(10, 20);
  const send = (text: string) => {
    const message = Object.assign(new PassThrough(), { headers: {} });
    const ended = uploads.read(message).then(String, (error) => error.outcome);
    message.write(text);
    return () => message.end() && ended;
  };
  for (const _round of [1, 2]) {
    const sent = ["123456789", "abcdefghi", "newest", "far too long a body"];
    const ends = [];
    for (const text of sent) {
      ends.push(send(text));
      await new Promise(setImmediate);
    }
    expect(await Promise.all(ends.map((end) => end()))).toEqual(["Unavailable", "abcdefghi", "newest", "TooLarge"]);
  }
});
