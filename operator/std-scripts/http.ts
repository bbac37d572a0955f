import { formatCount, LIMITS } from "../api/limits.ts";
import { decode, encode } from "../runtime/node/json.ts";
import { authorization } from "./authorization.ts";
import { refuse, rootCause } from "./refuse.ts";

interface Arguments {
  url: string;
  method: string;
  query: Record<string, unknown>;
  headers: Record<string, unknown>;
  request_body?: unknown;
  expected_statuses: number[];
  max_bytes: number;
  auth_secret?: string | null;
  auth_header?: string | null;
}

interface Results {
  status: number;
  body: unknown;
  response_headers: Record<string, string>;
}

const EXCERPT_BYTES = 4096;
const EXCERPT_CHARACTERS = 300;
const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;

const textOf = (value: unknown): string => (typeof value === "string" ? value : encode(value, "the value"));

function credentials({ auth_secret, auth_header }: Arguments): [header: string, value: string] | undefined {
  if (auth_secret) return authorization(auth_secret, auth_header);
  return auth_header ? refuse("auth_header needs auth_secret") : undefined;
}

function addressOf({ url, query }: Arguments): URL {
  const address = URL.canParse(url) ? new URL(url) : refuse("url is not a valid address");
  if (address.username || address.password) refuse("url cannot hold a user or password; use auth_secret");
  const added = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => [name, textOf(item)].map(encodeURIComponent).join("=")),
  );
  if (added.length > 0) address.search = [address.search, ...added].filter(Boolean).join("&");
  return address;
}

function headersOf(entries: [string, unknown][]): Headers {
  const headers = new Headers();
  for (const [name, value] of entries) {
    try {
      if (value !== null) headers.set(name, textOf(value));
    } catch {
      // The error would quote the value, which may be the token.
      refuse(`the header ${JSON.stringify(name)} has a name or value that HTTP cannot carry, such as a line break`);
    }
  }
  return headers;
}

/** Stops reading once it has more than `limit` bytes. */
async function readPast(limit: number, { body }: Response): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

function bodyOf(bytes: Buffer, type: string, request: string): unknown {
  const charset = /;\s*charset="?([\w-]+)/i.exec(type)?.[1] ?? "utf-8";
  let text: string;
  try {
    text = new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    refuse(`the response to ${request} is not ${charset} text, so it cannot be a result`);
  }
  try {
    return JSON_TYPE.test(type) && text !== "" ? decode(text) : text;
  } catch {
    refuse(`the response to ${request} has the type ${type}, but is not valid JSON`);
  }
}

export default async function http(args: Arguments): Promise<Results> {
  const { method, request_body: given = null, expected_statuses: expected, max_bytes: limit } = args;
  if (limit < 0 || limit > LIMITS.resultBytes) refuse(`max_bytes must be from 0 to ${formatCount(LIMITS.resultBytes)}`);
  if (given !== null && (method === "GET" || method === "HEAD"))
    refuse(`a ${method} request cannot have a request_body; set method`);
  const [address, secret] = [addressOf(args), credentials(args)];
  const headers = headersOf([
    ["content-type", given === null || typeof given === "string" ? null : "application/json"],
    ...Object.entries(args.headers),
    ...(secret ? [secret] : []),
  ]);
  // On a redirect to another origin, fetch drops Authorization, but would pass any other header on.
  const follows = !args.auth_header && !expected.some((status) => status >= 300 && status < 400);
  // A webhook's path or query is often its password.
  const request = `${method} ${address.origin}`;
  const broke = (error: unknown): never => refuse(`${request} failed: ${rootCause(error)}`);
  const body = given === null ? undefined : textOf(given);
  const response = await fetch(address, { method, headers, body, redirect: follows ? "follow" : "manual" }).catch(
    broke,
  );

  const { status } = response;
  if (!(expected.length > 0 ? expected.includes(status) : response.ok)) {
    const said = (await readPast(EXCERPT_BYTES, response).catch(() => "")).toString();
    const safe = secret ? said.replaceAll(secret[1].replace(/^(Bearer|Basic) /, ""), "***") : said;
    const excerpt = safe.replace(/\s+/g, " ").trim().slice(0, EXCERPT_CHARACTERS).toWellFormed();
    refuse(`HTTP ${status} from ${request}${excerpt && `: ${excerpt}`}`);
  }
  const bytes = await readPast(limit, response).catch(broke);
  if (bytes.length > limit) refuse(`the response to ${request} is over max_bytes, ${formatCount(limit)}`);
  return {
    status,
    body: bodyOf(bytes, response.headers.get("content-type") ?? "", request),
    response_headers: Object.fromEntries([...response.headers].filter(([name]) => name !== "set-cookie")),
  };
}
