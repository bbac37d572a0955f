import { STATUS_CODES } from "node:http";
import { parseJson } from "../api/json.ts";
import { API_VERSION, GROUP } from "../api/names.ts";
import type { Resource } from "../api/resources.ts";
import { ApiError, KINDS, type Kind, type Objects } from "./port.ts";

export type Query = Record<string, string | number | boolean | undefined>;

export interface Status {
  kind?: string;
  status?: string;
  code?: number;
  reason?: string;
  message?: string;
}

/** Far past every limit of ours, and far short of what overflows the stack. */
const DEEPEST_NESTING = 500;

/** The server decodes a path before it routes it, so escaping alone would let a name reach another resource. */
function segment(what: string, text: string): string {
  if (/^\.{0,2}$|[/%]/.test(text) || !text.isWellFormed()) {
    throw new ApiError(404, "NotFound", `No ${what} can have the name ${JSON.stringify(text)}`);
  }
  return encodeURIComponent(text);
}

export function collectionPath(kind: Kind, namespace: string | undefined): string {
  const { apiVersion, plural, clusterScoped } = KINDS[kind];
  const within = clusterScoped || namespace === undefined ? "" : `/namespaces/${segment("namespace", namespace)}`;
  return `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}${within}/${plural}`;
}

export const objectPath = (kind: Kind, namespace: string, name: string): string =>
  `${collectionPath(kind, namespace)}/${segment(kind, name)}`;

export function withQuery(path: string, query: Query): string {
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query))
    if (value !== undefined && value !== false) search.set(key, `${value}`);
  return search.size === 0 ? path : `${path}?${search}`;
}

function withoutDeepestValues(text: string): string {
  let [kept, from, depth, inString] = ["", 0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === "\\") at++;
    else if (character === '"') inString = !inString;
    else if (inString) continue;
    else if ((character === "[" || character === "{") && depth++ === DEEPEST_NESTING) {
      kept += `${text.slice(from, at)}null`;
    } else if ((character === "]" || character === "}") && --depth === DEEPEST_NESTING) from = at + 1;
  }
  return kept + text.slice(from);
}

/**
 * The API server stores values nested 10,000 deep, which overflow the stack here. One such object must not make a
 * whole list or watch unreadable, so it arrives without its depths, and still too deep to pass validation.
 */
export function decode<T>(text: string): T {
  try {
    return parseJson(text) as T;
  } catch (error) {
    if (error instanceof RangeError) return parseJson(withoutDeepestValues(text)) as T;
    throw new Error(`The API server's answer is not JSON: ${JSON.stringify(text.slice(0, 80))}`);
  }
}

/** Lists of built-in kinds leave out each item's kind, and lists of metadata give another. */
export function tidy<K extends Kind>(kind: K, object: Resource): Objects[K] {
  const { managedFields: _, ...metadata } = (object.metadata ?? {}) as { managedFields?: unknown };
  return { ...object, apiVersion: KINDS[kind].apiVersion, kind, metadata } as Objects[K];
}

export function statusError({ code = 500, reason, message }: Status): ApiError {
  const standard = STATUS_CODES[code] ?? "Unknown";
  return new ApiError(code, reason || standard.replaceAll(" ", ""), message || `${code} ${standard}`);
}

export function parseStatus(text: string): Status | undefined {
  try {
    const status: Status | null = JSON.parse(text);
    return typeof status?.message === "string" || typeof status?.status === "string" ? status : undefined;
  } catch {
    return undefined;
  }
}

/** Proxies and kubelets refuse in plain text or HTML instead of with a Status. */
export function refusal(kind: Kind, code: number, body: string): ApiError {
  const status = parseStatus(body) ?? { message: body.trim().slice(0, 500) };
  const isUnknownKind =
    code === 404 && /could not find the requested resource|page not found/.test(`${status.message}`);
  if (isUnknownKind && KINDS[kind].apiVersion === API_VERSION) {
    status.message = `The cluster does not serve ${KINDS[kind].plural}.${GROUP}. Are Baton's CRDs installed?`;
  }
  return statusError({ ...status, code });
}

/** The complete lines of a stream. What a broken connection leaves of the last one is dropped. */
export async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let pieces: Buffer[] = [];
  for await (const chunk of chunks) {
    let from = 0;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, from)) {
      const line = Buffer.concat([...pieces, chunk.subarray(from, end)]).toString();
      [pieces, from] = [[], end + 1];
      if (line.trim()) yield line;
    }
    if (from < chunk.length) pieces.push(chunk.subarray(from));
  }
}
