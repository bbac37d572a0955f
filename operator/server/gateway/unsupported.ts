import { formatCount } from "../../api/limits.ts";
import { JobError } from "../../jobs/errors.ts";
import { JOB_LIMITS } from "../../jobs/limits.ts";
import type { Location } from "../../jobs/paths.ts";
import type { Exchange } from "./exchange.ts";

// Swift's features that the gateway lacks. To ignore one would be to report success for something else than was asked.

const LARGE_OBJECTS = `an object is stored whole, and holds at most ${formatCount(JOB_LIMITS.objectBytes)} bytes`;
const VERSIONS = "objects have no versions";

const HEADERS: [name: RegExp, why: string][] = [
  [/^(x-object-manifest|x-static-large-object|content-range)$/, LARGE_OBJECTS],
  [/^x-symlink-target/, "there are no symlinks; copy the object with X-Copy-From"],
  [/^x-(delete-at|delete-after|if-delete-at)$/, "objects do not expire"],
  [/^x-(versions-location|versions-enabled|history-location)$/, VERSIONS],
  [/^x-container-(read|write)$/, "Kubernetes RBAC decides who may read and write"],
  [/^x-container-sync-/, "containers are not synchronised"],
  [/^x-container-meta-quota-(bytes|count)$/, "the only quota is the account's, gateway.maxStoredBytes"],
  [/^x-storage-policy$/, "there are no storage policies"],
  [/^x-detect-content-type$/, "send Content-Type"],
  [/^x-zerovm-source$/, "it needs X-Zerovm-Execute: 1.0"],
];

const CONTAINER_HEADERS: typeof HEADERS = [
  [/^(x-copy-from|if-match|if-none-match|if-unmodified-since)$/, "it applies only to objects"],
];

const PARAMETERS = new Map([
  ["multipart-manifest", LARGE_OBJECTS],
  ["part-number", LARGE_OBJECTS],
  ["extract-archive", "upload the files one by one"],
  ["bulk-delete", "delete the objects one by one"],
  ["version-id", VERSIONS],
  ["versions", VERSIONS],
  ["version_marker", VERSIONS],
]);

export const unsupported = (what: string, why: string): JobError =>
  new JobError("InvalidRequest", `${what} is not supported: ${why}`);

export function refuseUnsupported({ message, address }: Exchange, location?: Location): void {
  const changesContainer = location?.object === undefined && message.method !== "GET" && message.method !== "HEAD";
  const refused = changesContainer ? [...HEADERS, ...CONTAINER_HEADERS] : HEADERS;
  for (const [name, value] of Object.entries(message.headers)) {
    // An empty value turns a feature off.
    const why = value && refused.find(([pattern]) => pattern.test(name))?.[1];
    if (why) throw unsupported(`the header ${name}`, why);
  }
  for (const [name, value] of new URLSearchParams(address.query)) {
    // For an ordinary object, asking for its manifest gives the object.
    const why = name === "multipart-manifest" && value === "get" ? undefined : PARAMETERS.get(name);
    if (why) throw unsupported(`the parameter ${name}`, why);
  }
}
