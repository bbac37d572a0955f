import { createHash } from "node:crypto";
import { ANNOTATION, LABEL, sha256 } from "../api/names.ts";
import type { ConfigMap, Draft } from "../api/resources.ts";
import { JobError } from "./errors.ts";
import { JOB_LIMITS, requireAtMost } from "./limits.ts";
import { formatLocation, type Location, type ObjectLocation } from "./paths.ts";

// Later releases read what this one wrote: docs/swift-api.md describes the layout, and a change needs a new number.
const FORMAT = "1";
const CONTAINER_LABEL = "baton.dev/container";
const ENTRY_ANNOTATION = "baton.dev/entry";

export type Meta = Record<string, string>;

export interface ContainerEntry {
  container: string;
  /** By lowercase name, without `X-Container-Meta-`. */
  meta: Meta;
}

export interface ObjectEntry extends ObjectLocation {
  contentType: string;
  bytes: number;
  /** The content's MD5, as in Swift. */
  etag: string;
  modifiedAt: string;
  meta: Meta;
  /** Those that are sent with it, such as `content-encoding`, by lowercase name. */
  headers?: Meta;
}

export interface NewObject extends ObjectLocation {
  content: Buffer;
  contentType: string;
  meta: Meta;
  headers?: Meta;
}

export type StoredObject = ObjectEntry & { content: Buffer };

const digest = (text: string): string => sha256(text).slice(0, 40);

/** Names may hold capitals, slashes and any Unicode, so a ConfigMap is named by their hash. */
export const configMapName = (location: Location): string =>
  `baton-${location.object === undefined ? "container" : "object"}-${digest(formatLocation(location))}`;

export const ALL_CONTAINERS = `${LABEL.role}=container`;
export const ALL_STORED = CONTAINER_LABEL;
export const objectsIn = (container?: string): string =>
  `${LABEL.role}=object${container === undefined ? "" : `,${CONTAINER_LABEL}=${digest(container)}`}`;

function draft(namespace: string, role: string, entry: ContainerEntry | ObjectEntry): Draft<ConfigMap> {
  const metadata =
    JSON.stringify(entry.meta) + ("headers" in entry && entry.headers ? JSON.stringify(entry.headers) : "");
  requireAtMost("the metadata", Buffer.byteLength(metadata), JOB_LIMITS.metadataBytes);
  return {
    apiVersion: "v1",
    kind: "ConfigMap",
    metadata: {
      name: configMapName(entry),
      namespace,
      labels: { [LABEL.role]: role, [CONTAINER_LABEL]: digest(entry.container) },
      annotations: { [ANNOTATION.format]: FORMAT, [ENTRY_ANNOTATION]: JSON.stringify(entry) },
    },
  };
}

export const containerDraft = (namespace: string, entry: ContainerEntry): Draft<ConfigMap> =>
  draft(namespace, "container", entry);

export function describeObject({ content, ...rest }: NewObject, modifiedAt: string): ObjectEntry {
  requireAtMost(`the object ${formatLocation(rest)}`, content.length, JOB_LIMITS.objectBytes);
  return { ...rest, bytes: content.length, etag: createHash("md5").update(content).digest("hex"), modifiedAt };
}

export function objectDraft(namespace: string, entry: ObjectEntry, content: Buffer): Draft<ConfigMap> {
  return { ...draft(namespace, "object", entry), binaryData: { content: content.toString("base64") } };
}

export function entryOf<T extends ContainerEntry>({ metadata }: ConfigMap): T {
  const { [ANNOTATION.format]: format, [ENTRY_ANNOTATION]: entry = "" } = metadata.annotations ?? {};
  try {
    const parsed: T = JSON.parse(entry);
    if (format === FORMAT && configMapName(parsed) === metadata.name) return parsed;
  } catch {
    // Reported below, as any other entry that cannot be read.
  }
  throw new JobError("RunFailed", `ConfigMap ${metadata.name} is damaged, or in a format newer than ${FORMAT}`);
}

export const contentOf = ({ binaryData }: ConfigMap): Buffer => Buffer.from(binaryData?.content ?? "", "base64");
