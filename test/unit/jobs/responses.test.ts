import { validateHeaderName, validateHeaderValue } from "node:http";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseJob } from "../../../operator/jobs/description.ts";
import { requestEnvironment } from "../../../operator/jobs/environment.ts";
import { objectsWritten, parseOutcomes } from "../../../operator/jobs/outcome.ts";
import { Layout } from "../../../operator/jobs/plan.ts";
import { nextJobIn, parseOutput, partsOf, respond } from "../../../operator/jobs/response.ts";
import { CGI, python } from "../../jobs/groups.ts";

const parse = (text: string, type?: string) => parseOutput(Buffer.from(text, "latin1"), type);
const PLAIN = [["content-type", "text/plain; charset=utf-8"]];

test.each([
  [
    "message/http",
    "HTTP/1.1 404 Not Found\r\nA:  b \nC:d\r\n\r\nx\r\n\r\ny",
    404,
    [
      ["a", "b"],
      ["c", "d"],
    ],
    "x\r\n\r\ny",
  ],
  ["message/http", "HTTP/1.0 204\n\n", 204, [], ""],
  ["message/cgi", "Status: 201 Created\nA: b\n\nx", 201, [["a", "b"]], "x"],
  ["message/cgi", "\nx", 200, [], "x"],
  ["message/http", "hello\n\nworld", 200, PLAIN, "hello\n\nworld"],
  ["message/http", "HTTP/1.1 101 Switching\n\n", 200, PLAIN, "HTTP/1.1 101 Switching\n\n"],
  ["message/cgi", "A: b\rSet-Cookie: c\n\n", 200, PLAIN, "A: b\rSet-Cookie: c\n\n"],
  ["text/csv", "Status: 500\n\nx", 200, [["content-type", "text/csv"]], "Status: 500\n\nx"],
  [undefined, "x", 200, [["content-type", "text/html"]], "x"],
])("%s output %j", (type, output, status, headers, body) => {
  expect(parse(output, type)).toEqual({ status, headers, body: Buffer.from(body) });
});

test("whatever a program prints, its headers can be sent and no byte of its body is lost", async () => {
  const piece = fc.constantFrom(
    "HTTP/1.1 200",
    "Status:",
    " 302",
    "A",
    ":",
    " ",
    "\r",
    "\n",
    "\n\n",
    "\0",
    "\xff",
    "\x7f",
  );
  await fc.assert(
    fc.property(fc.string({ unit: piece }), fc.constantFrom("message/http", "message/cgi"), (output, type) => {
      const { headers, body } = parse(output, type);
      for (const [name, value] of headers) {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      }
      expect(output.endsWith(body.toString("latin1"))).toBe(true);
    }),
    { seed: 5, numRuns: 2000 },
  );
});

test.each([
  ["message/cgi", "Status: 404\nContent-Type: application/json\nX-Zerovm-Execute: 1.0", "[]"],
  ["message/cgi", "content-type: application/json; charset=utf-8\nx-zerovm-execute: yes", "[]"],
  ["message/cgi", "Content-Type: application/json\nX-Zerovm-Execute:", undefined],
  ["message/cgi", "Content-Type: text/plain\nX-Zerovm-Execute: 1.0", undefined],
  ["application/json", "Content-Type: application/json\nX-Zerovm-Execute: 1.0", undefined],
])("%s output with %j asks for the job %s", (type, head, job) => {
  expect(nextJobIn([parse(`${head}\n\n[]`, type)])).toBe(job);
});

function ran(count: number, report: (at: number) => { code?: number; [device: string]: unknown }) {
  const groups = parseJob(JSON.stringify([python("n", "", [CGI], { count })]), "me");
  const { nodes } = new Layout({ hop: 1, firstIndex: 0, bodyTaken: false, groups, matches: [] }, 1000);
  const reported = nodes.map((_, at) => {
    const { code = 0, ...devices } = report(at);
    return { code, sent: [], written: Object.entries(devices).map(([name, text]) => [name, btoa(String(text))]) };
  });
  const outcomes = parseOutcomes(nodes, reported);
  return { nodes, outcomes, response: respond(partsOf(nodes, outcomes), nodes, outcomes) };
}

test("bodies are joined, the highest status wins, and the gateway's own headers cannot be set", () => {
  const forged = "X-Nexe-Retcode: 0\nSet-Cookie: a=b\nContent-Length: 1\nTransfer-Encoding: chunked\nX-Mine: kept";
  const { response } = ran(2, (at) => ({ code: at, stdout: at ? `Status: 418\n${forged}\n\nb` : "\na" }));
  expect([response.status, response.body.toString()]).toEqual([418, "ab"]);
  expect(response.headers.map((pair) => pair.join(": "))).toEqual([
    "x-mine: kept",
    "content-type: text/plain; charset=utf-8",
    "x-nexe-system: n-1,n-2",
    "x-nexe-status: ok.,ok.",
    "x-nexe-retcode: 0,1",
    "x-baton-nodes: 2",
  ]);
});

test("a wide job's headers stay small and still show a failure", () => {
  const headers = new Map(ran(1000, (at) => ({ code: at === 999 ? 7 : 0 })).response.headers);
  expect([...headers.values()].join("").length).toBeLessThan(3000);
  expect(headers.get("x-nexe-system")).toMatch(/^n-1000,/);
  expect(headers.get("x-nexe-retcode")).toMatch(/^7,0/);
});

test("a forged report reaches no device that the job did not declare", () => {
  const { nodes, outcomes, response } = ran(1, () => ({ output: "x", stderr: "y" }));
  expect([objectsWritten(nodes, outcomes), response.body.length]).toEqual([[], 0]);
  for (const nonsense of [null, [], [{ code: "0\r\nA: b", written: [], sent: [] }]]) {
    expect(() => parseOutcomes(nodes, nonsense)).toThrow("reported nonsense");
  }
});

test("a chained job sees a POST to the account, with the host and the query but no other header", () => {
  const first = { REQUEST_METHOD: "GET", PATH_INFO: "/me/a", QUERY_STRING: "q=1", HTTP_HOST: "h", HTTP_ACCEPT: "a" };
  expect(requestEnvironment(first, 2, "me")).toEqual({
    REQUEST_METHOD: "POST",
    PATH_INFO: "/me",
    REQUEST_URI: "/v1/me?q=1",
    QUERY_STRING: "q=1",
    HTTP_HOST: "h",
  });
});
