import { JobError } from "../../jobs/errors.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import { answer, type Exchange, isTrue } from "./exchange.ts";
import { unsupported } from "./unsupported.ts";

type Named = { name: string };
/** A `subdir` stands for all the names that start with it. */
type Row = Named | { subdir: string };

const compareBytes = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** The rows strictly between the two markers, in the order asked for. */
function withinMarkers(sorted: readonly Named[], query: URLSearchParams): Named[] {
  const [marker, end, direction] = [
    query.get("marker"),
    query.get("end_marker"),
    isTrue(query.get("reverse")) ? -1 : 1,
  ];
  return (direction < 0 ? sorted.toReversed() : sorted).filter(
    ({ name }) =>
      (!marker || compareBytes(name, marker) * direction > 0) && (!end || compareBytes(name, end) * direction < 0),
  );
}

/** With `path`: what is directly in that folder, which includes objects named `FOLDER/`. */
function inFolder(rows: readonly Named[], path: string): Row[] {
  const folder = path && `${path.replace(/(?<!\/)\/+$/, "")}/`;
  return rows.filter(({ name }) => name.startsWith(folder) && /^[^/]+\/?$/.test(name.slice(folder.length)));
}

function underPrefix(rows: readonly Named[], query: URLSearchParams): Row[] {
  const [prefix, delimiter] = [query.get("prefix") ?? "", query.get("delimiter")];
  // A client that pages sends the last subdir back as its marker.
  const listed = new Set([query.get("marker")]);
  return rows.flatMap((row): Row[] => {
    if (!row.name.startsWith(prefix)) return [];
    const at = delimiter ? row.name.indexOf(delimiter, prefix.length) : -1;
    if (!delimiter || at < 0) return [row];
    const subdir = row.name.slice(0, at + delimiter.length);
    if (listed.has(subdir)) return [];
    listed.add(subdir);
    return [{ subdir }];
  });
}

function wantsJson(format: string | undefined, accept = ""): boolean {
  const onlyXml = /\/xml\b/.test(accept) && !/json|plain|\*/.test(accept);
  if (format ? format === "xml" : onlyXml) throw unsupported("a listing as XML", "ask for format=json");
  return format ? format === "json" : /^application\/json\b/.test(accept);
}

/** Swift's listing of rows that are sorted by name: a name a line, or JSON. */
export function listing({ message, address }: Exchange, sorted: readonly Named[], headers: Headers): Response {
  const query = new URLSearchParams(address.query);
  const [limit, path] = [query.get("limit"), query.get("path")];
  if (limit !== null && !/^\d+$/.test(limit)) throw new JobError("InvalidRequest", "limit must be a whole number");
  const candidates = withinMarkers(sorted, query);
  const rows = path === null ? underPrefix(candidates, query) : inFolder(candidates, path);
  const shown = rows.slice(0, Number(limit ?? rows.length));
  if (wantsJson(query.get("format")?.toLowerCase(), message.headers.accept)) {
    return answer(200, [...headers, ["content-type", "application/json; charset=utf-8"]], JSON.stringify(shown));
  }
  const lines = shown.map((row) => `${"subdir" in row ? row.subdir : row.name}\n`).join("");
  return answer(lines ? 200 : 204, [...headers, ["content-type", "text/plain; charset=utf-8"]], lines);
}
