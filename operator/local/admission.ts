import type { ConfigMap, Metadata, Pod, Resource } from "../api/resources.ts";
import { totalBytes } from "../api/stored.ts";
import { ApiError, KINDS, type Kind } from "../kube/port.ts";
import { encode } from "./encoding.ts";

const CONFIG_MAP_BYTES = 1024 * 1024;
const ANNOTATION_BYTES = 256 * 1024;
const OBJECT_BYTES = 1.5 * 1024 * 1024;

const OBJECT_NAME = /^(?=.{1,253}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;
const LABEL_KEY = /^([-.a-z0-9]{1,253}\/)?[A-Za-z0-9]([-.\w]{0,61}[A-Za-z0-9])?$/;
const LABEL_VALUE = /^([A-Za-z0-9]([-.\w]{0,61}[A-Za-z0-9])?)?$/;
const CONFIG_MAP_KEY = /^(?!\.$|\.\.)[-.\w]{1,253}$/;

/** How the API server's messages name an object. */
export function described(kind: Kind, name: string): string {
  const { apiVersion, plural } = KINDS[kind];
  return `${apiVersion.includes("/") ? `${plural}.${apiVersion.split("/")[0]}` : plural} "${name}"`;
}

export const notFound = (kind: Kind, name: string): ApiError =>
  new ApiError(404, "NotFound", `${described(kind, name)} not found`);

export function checkPreconditions(kind: Kind, stored: Metadata, wanted: Partial<Metadata>): void {
  const conflict = (why: string): ApiError =>
    new ApiError(409, "Conflict", `Operation cannot be fulfilled on ${described(kind, stored.name)}: ${why}`);
  if (wanted.uid && wanted.uid !== stored.uid) throw conflict(`its UID is ${stored.uid}, not ${wanted.uid}`);
  if (wanted.resourceVersion && wanted.resourceVersion !== stored.resourceVersion)
    throw conflict("the object has been modified");
}

function* metadataFaults({
  name,
  namespace,
  labels = {},
  annotations = {},
  ownerReferences = [],
}: Metadata): Generator<string> {
  if (!OBJECT_NAME.test(name)) yield "metadata.name: must be a lowercase RFC 1123 subdomain";
  if (!namespace) yield "metadata.namespace: Required value";
  for (const [key, value] of Object.entries(labels)) {
    if (value === undefined) continue;
    if (!LABEL_KEY.test(key) || typeof value !== "string" || !LABEL_VALUE.test(value))
      yield `metadata.labels: Invalid value: "${key}=${value}"`;
  }
  if (totalBytes(Object.entries(annotations).flat().map(String)) > ANNOTATION_BYTES)
    yield `metadata.annotations: Too long: may not be more than ${ANNOTATION_BYTES} bytes`;
  if (ownerReferences.filter(({ controller }) => controller).length > 1)
    yield "metadata.ownerReferences: only one reference can have controller set to true";
}

function* configMapFaults(next: ConfigMap, before: ConfigMap | undefined): Generator<string> {
  const { data = {}, binaryData = {} } = next;
  for (const key of [...Object.keys(data), ...Object.keys(binaryData)])
    if (!CONFIG_MAP_KEY.test(key)) yield `data[${key}]: not a valid config key`;
  const binaryBytes = Object.values(binaryData).reduce((sum, text) => sum + Buffer.byteLength(text, "base64"), 0);
  if (totalBytes(Object.values(data)) + binaryBytes > CONFIG_MAP_BYTES)
    yield `[]: Too long: may not be more than ${CONFIG_MAP_BYTES} bytes`;
  const content = (map: ConfigMap): string => encode([map.immutable, map.data, map.binaryData]);
  if (before?.immutable && content(before) !== content(next))
    yield "data: Forbidden: field is immutable when `immutable` is set";
}

function* podFaults({ spec }: Pod, before: Pod | undefined): Generator<string> {
  if (!spec?.containers?.length) yield "spec.containers: Required value";
  if (before && encode(before.spec) !== encode(spec)) yield "spec: Forbidden: pod updates may not change fields";
}

/** The API server's built-in rules. Schemas are left to the CLI and the reconcilers, which check them in full. */
export function admit(kind: Kind, next: Resource, before?: Resource): void {
  const faults = [
    ...metadataFaults(next.metadata),
    ...(kind === "ConfigMap" ? configMapFaults(next as ConfigMap, before as ConfigMap | undefined) : []),
    ...(kind === "Pod" ? podFaults(next as Pod, before as Pod | undefined) : []),
  ];
  if (faults.length > 0)
    throw new ApiError(422, "Invalid", `${kind} "${next.metadata.name}" is invalid: ${faults.join(", ")}`);
}

/** ConfigMaps are stored as protobuf, so the escapes in their JSON do not count. */
export function checkStoredSize(kind: Kind, text: string): void {
  if (kind !== "ConfigMap" && Buffer.byteLength(text) > OBJECT_BYTES)
    throw new ApiError(500, "InternalError", "etcdserver: request is too large");
}
