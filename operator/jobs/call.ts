import { promisify } from "node:util";
import { deflate } from "node:zlib";
import pLimit from "p-limit";
import { LIMITS } from "../api/limits.ts";
import type { Texts } from "../api/stored.ts";
import type { Access } from "./access.ts";
import { unpackBundle } from "./bundle.ts";
import { type Device, isWritten, takesBody } from "./description.ts";
import { type Environment, nodeEnvironment, swiftTimestamp } from "./environment.ts";
import { JOB_LIMITS, requireAtMost } from "./limits.ts";
import type { NodeOutcomes } from "./outcome.ts";
import type { Batch, Layout, Node } from "./plan.ts";
import type { ObjectEntry } from "./storage-format.ts";

/** Where a pod's inputs come from. */
export interface Sources {
  account: string;
  access: Access;
  layout: Layout;
  env: Environment;
  seconds: number;
  body(): Promise<Buffer>;
  /** Those of the nodes that have run. */
  outcomes: NodeOutcomes;
}

type Span = [start: number, end: number];

const READS_AT_A_TIME = 16;
const PART_BYTES = JOB_LIMITS.podInputBytes / 3;

/** All the bytes of a call end to end, each buffer once however many nodes read it. */
class Pool {
  readonly #spans = new Map<Buffer, Span>();
  #length = 0;

  add(bytes: Buffer): Span {
    const span = this.#spans.get(bytes) ?? [this.#length, this.#length + bytes.length];
    this.#spans.set(bytes, span);
    this.#length = Math.max(this.#length, span[1]);
    return span;
  }

  compressed(): Promise<Buffer> {
    return promisify(deflate)(Buffer.concat([...this.#spans.keys()]));
  }
}

async function read({ access, body }: Sources, { path }: Device): Promise<{ content: Buffer; entry?: ObjectEntry }> {
  if (path?.object === undefined) return { content: await body() };
  const entry = await access.object({ container: path.container, object: path.object });
  return { content: entry.content, entry };
}

async function listingRows({ access }: Sources, container: string): Promise<Buffer> {
  const entries = await access.listing(container);
  const rows = entries.map((row) => [row.object, swiftTimestamp(row.modifiedAt), row.bytes, row.contentType, row.etag]);
  return Buffer.from(JSON.stringify(rows));
}

const isListing = ({ path }: Device): boolean => path !== undefined && path.object === undefined;

async function describeNode(sources: Sources, pool: Pool, node: Node, senders: readonly Node[]): Promise<object> {
  const reads: Record<string, Span> = {};
  const entries = new Map<string, ObjectEntry>();
  for (const device of node.devices) {
    if (isWritten(device) || isListing(device) || device.name === "image") continue;
    // A body that is the program is not its input as well.
    if (device.name === "stdin" && !device.path && node.devices.filter(takesBody).length > 1) continue;
    const { content, entry } = await read(sources, device);
    reads[device.name] = pool.add(content);
    if (entry) entries.set(device.name, entry);
  }
  const sent = senders.map(({ name }) => pool.add(sources.outcomes.get(name)?.sent.get(node.name) ?? Buffer.of()));
  return { name: node.name, env: nodeEnvironment(node, sources.account, entries), reads, sent };
}

/** The arguments of the service that runs a pod's nodes. runner.py is their reader. */
export async function callFor(sources: Sources, { group, nodes }: Batch): Promise<Texts> {
  const pool = new Pool();
  const image = group.devices.find(({ name }) => name === "image");
  const listed = group.devices.find(isListing)?.path?.container;
  const senders = sources.layout.senders(group);
  const [files, listing, described] = await Promise.all([
    image && read(sources, image).then(({ content }) => unpackBundle(content)),
    listed === undefined ? undefined : listingRows(sources, listed),
    pLimit(READS_AT_A_TIME).map(nodes, (node) => describeNode(sources, pool, node, senders)),
  ]);
  const program = JSON.stringify({
    argv: group.argv,
    env: { ...Object.fromEntries(group.env), ...sources.env },
    files: [...(files ?? [])].map(([path, content]) => [path, pool.add(content)]),
    listing: listing ? pool.add(listing) : null,
    writes: group.devices.filter(isWritten).map(({ name }) => name),
    senders: senders.map(({ name }) => name),
    receivers: sources.layout.receivers(group).map(({ name }) => name),
    nodes: described,
    seconds: sources.seconds,
    outputBytes: JOB_LIMITS.podOutputBytes,
  });
  const data = await pool.compressed();
  requireAtMost(`group ${group.name}: the environment of one pod`, Buffer.byteLength(program), LIMITS.valueBytes);
  requireAtMost(`group ${group.name}: the compressed input of one pod`, data.length, JOB_LIMITS.podInputBytes);
  const part = (at: number): string => `"${data.toString("base64", at * PART_BYTES, (at + 1) * PART_BYTES)}"`;
  return new Map(Object.entries({ program, data0: part(0), data1: part(1), data2: part(2) }));
}
