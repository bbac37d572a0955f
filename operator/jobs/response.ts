import { isWritten } from "./description.ts";
import type { NodeOutcomes } from "./outcome.ts";
import type { Node } from "./plan.ts";

/** Names are lowercase. */
export type Headers = [name: string, value: string][];

export interface Response {
  status: number;
  headers: Headers;
  body: Buffer;
}

const HEAD_BYTES = 8192;
const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;
const PLAIN_TEXT = "text/plain; charset=utf-8";

// The gateway's own headers, those of the connection, and those that would reach other apps on the same origin.
const NOT_THE_APPS = new RegExp(
  `^(${[
    "x-nexe-.*|x-chain-.*|x-zerovm-.*|x-baton-.*|x-accel-.*|x-content-type-options",
    "connection|content-length|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade",
    "alt-svc|clear-site-data|nel|report-to|service-worker-allowed|set-cookie|strict-transport-security",
  ].join("|")})$`,
);

const header = ({ headers }: Response, name: string): string | undefined => headers.find(([key]) => key === name)?.[1];

function parseMessage(output: Buffer, hasStatusLine: boolean): Response | undefined {
  const start = output.toString("latin1", 0, HEAD_BYTES);
  const blank = /(^|\r?\n)\r?\n/.exec(start);
  if (!blank) return undefined;
  const lines = blank.index === 0 ? [] : start.slice(0, blank.index).split(/\r?\n/);
  const statusLine = hasStatusLine ? /^HTTP\/\d(?:\.\d)? +(.*)$/.exec(lines.shift() ?? "")?.[1] : undefined;
  const headers: Headers = [];
  for (const line of lines) {
    const [, name, value] = HEADER_LINE.exec(line) ?? [];
    if (name === undefined || value === undefined) return undefined;
    headers.push([name.toLowerCase(), value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "")]);
  }
  const status = hasStatusLine ? statusLine : (headers.find(([name]) => name === "status")?.[1] ?? "200");
  if (status === undefined || !/^[2-5]\d\d( |$)/.test(status)) return undefined;
  return {
    status: Number.parseInt(status, 10),
    headers: headers.filter(([name]) => name !== "status"),
    body: output.subarray(blank.index + blank[0].length),
  };
}

export const isMessage = (contentType: string): boolean => /^message\/(http|cgi) *(;|$)/.test(contentType);

/** Only the type that the job declared decides whether output is parsed: nothing that a program prints can. */
export function parseOutput(output: Buffer, contentType = "text/html"): Response {
  if (!isMessage(contentType)) {
    return { status: 200, headers: [["content-type", contentType]], body: output };
  }
  return parseMessage(output, contentType.startsWith("message/http")) ?? parseOutput(output, PLAIN_TEXT);
}

/** What the job's devices without a path say: in written order, and each node's stdout before its stderr. */
export function partsOf(nodes: readonly Node[], outcomes: NodeOutcomes): Response[] {
  return nodes.flatMap(({ name, devices }) =>
    devices
      .filter((device) => isWritten(device) && !device.path)
      .sort((a, b) => Number(b.name === "stdout") - Number(a.name === "stdout"))
      .map((device) => {
        const output = outcomes.get(name)?.written.get(device.name) ?? Buffer.of();
        return parseOutput(output, device.contentType ?? (device.name === "stderr" ? PLAIN_TEXT : undefined));
      }),
  );
}

/** The description of the next job, if a part asks for one. */
export function nextJobIn(parts: readonly Response[]): string | undefined {
  const isJson = (part: Response): boolean => /^application\/json *(;|$)/i.test(header(part, "content-type") ?? "");
  return parts.find((part) => header(part, "x-zerovm-execute") && isJson(part))?.body.toString();
}

/** Bodies are joined, and the part with the highest status gives the headers. */
export function respond(parts: readonly Response[], nodes: readonly Node[], outcomes: NodeOutcomes): Response {
  const [leading] = parts.toSorted((a, b) => b.status - a.status || Number(!a.body.length) - Number(!b.body.length));
  const headers = (leading?.headers ?? []).filter(([name]) => !NOT_THE_APPS.test(name));
  if (!headers.some(([name]) => name === "content-type")) headers.push(["content-type", PLAIN_TEXT]);
  // Clients and proxies refuse large headers, so a wide job lists only some nodes, and those that failed first.
  const codeOf = ({ name }: Node): number => outcomes.get(name)?.code ?? 0;
  const room = Math.floor(1500 / Math.max(...nodes.map(({ name }) => name.length + 4)));
  const listed = nodes.length <= room ? nodes : nodes.toSorted((a, b) => codeOf(b) - codeOf(a)).slice(0, room);
  headers.push(
    ["x-nexe-system", listed.map(({ name }) => name).join()],
    ["x-nexe-status", listed.map(() => "ok.").join()],
    ["x-nexe-retcode", listed.map(codeOf).join()],
    ["x-baton-nodes", String(nodes.length)],
  );
  return { status: leading?.status ?? 200, headers, body: Buffer.concat(parts.map(({ body }) => body)) };
}
