import { isWritten } from "./description.ts";
import { formatLocation } from "./paths.ts";
import type { Node } from "./plan.ts";
import type { ObjectEntry } from "./storage-format.ts";

export type Environment = Record<string, string>;

const KEPT_ALONG_THE_CHAIN = /^(GATEWAY_INTERFACE|SERVER_\w+|HTTP_HOST|QUERY_STRING|REMOTE_USER|BATON_\w+)$/;

export const variableName = (header: string): string => header.toUpperCase().replace(/[^A-Z0-9]/g, "_");

/** What a job learns of the request. One after the first sees a POST to the account, without the client's headers. */
export function requestEnvironment(first: Environment, hop: number, account: string): Environment {
  if (hop === 1) return first;
  const query = first.QUERY_STRING ? `?${first.QUERY_STRING}` : "";
  return {
    ...Object.fromEntries(Object.entries(first).filter(([name]) => KEPT_ALONG_THE_CHAIN.test(name))),
    REQUEST_METHOD: "POST",
    PATH_INFO: `/${account}`,
    REQUEST_URI: `/v1/${account}${query}`,
  };
}

export const swiftTimestamp = (time: string): string => (Date.parse(time) / 1000).toFixed(5);

/** The node's name, and the object that it is attached to: the first that it reads, or else the first that it writes. */
export function nodeEnvironment(node: Node, account: string, read: ReadonlyMap<string, ObjectEntry>): Environment {
  const identity = { SCRIPT_NAME: node.group.scriptName ?? node.name, SCRIPT_FILENAME: node.group.scriptPath };
  const data = node.devices.filter(({ name, path }) => path && name !== "image" && name !== "self");
  const device = data.find((each) => !isWritten(each)) ?? data[0];
  if (!device?.path) return identity;
  const entry = read.get(device.name);
  const meta = Object.entries(entry?.meta ?? device.meta ?? {});
  return {
    ...identity,
    LOCAL_OBJECT: "on",
    LOCAL_PATH_INFO: `/${account}/${formatLocation(device.path)}`,
    LOCAL_DOCUMENT_ROOT: `/dev/${device.name}`,
    LOCAL_CONTENT_TYPE: entry?.contentType ?? device.contentType ?? "application/octet-stream",
    ...(entry && {
      LOCAL_CONTENT_LENGTH: String(entry.bytes),
      LOCAL_HTTP_ETAG: entry.etag,
      LOCAL_HTTP_X_TIMESTAMP: swiftTimestamp(entry.modifiedAt),
    }),
    ...Object.fromEntries(meta.map(([name, value]) => [`LOCAL_HTTP_X_OBJECT_META_${variableName(name)}`, value])),
  };
}
