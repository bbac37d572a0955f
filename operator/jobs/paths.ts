import { JobError } from "./errors.ts";
import { JOB_LIMITS } from "./limits.ts";

/** An object, or without `object` a container. */
export interface Location {
  container: string;
  object?: string;
}
export type ObjectLocation = Required<Location>;

export const formatLocation = ({ container, object }: Location): string =>
  object === undefined ? container : `${container}/${object}`;

export const hasWildcard = (location: Location): boolean => formatLocation(location).includes("*");

function checkName(kind: string, name: string): void {
  const fits = name !== "" && Buffer.byteLength(name) <= JOB_LIMITS.nameBytes;
  if (fits && name.isWellFormed() && !/\p{Cc}/u.test(name)) return;
  const rule = `1 to ${JOB_LIMITS.nameBytes} bytes of UTF-8 without control characters`;
  throw new JobError("InvalidRequest", `the ${kind} name ${JSON.stringify(name.slice(0, 80))} must be ${rule}`);
}

/** Reads `container` or `container/object`. */
export function parseLocation(path: string): Location {
  const [container = "", ...rest] = path.split("/");
  const object = rest.join("/");
  checkName("container", container);
  if (object === "") return { container };
  checkName("object", object);
  return { container, object };
}

/** Reads `swift://account/container[/object]`, where `~` and `.` stand for the account. No other can be named. */
export function parseSwiftUrl(url: string, account: string): Location {
  const [, named, path] = /^swift:\/\/([^/]+)\/(.+)$/s.exec(url) ?? [];
  if (named === undefined || path === undefined) {
    throw new JobError("InvalidJob", `${JSON.stringify(url)} is not of the form swift://~/CONTAINER/OBJECT`);
  }
  if (![account, "~", "."].includes(named)) throw new JobError("Forbidden", `${url} is outside the account ${account}`);
  return parseLocation(path);
}

export function parseObjectUrl(url: string, account: string): ObjectLocation {
  const { container, object } = parseSwiftUrl(url, account);
  if (object === undefined) throw new JobError("InvalidJob", `${url} names a container, where an object is needed`);
  return { container, object };
}

/** What each star takes, or nothing if the text does not match. Stars are greedy, and only the start is anchored. */
export function capturesOf(pattern: string, text: string): string[] | undefined {
  const [head = "", ...literals] = pattern.split("*");
  if (!text.startsWith(head)) return undefined;
  // Placing the literals from the right gives the greedy match without backtracking.
  const captures: string[] = [];
  let end = text.length;
  for (const [fromRight, literal] of literals.toReversed().entries()) {
    const at = end < literal.length ? -1 : text.lastIndexOf(literal, end - literal.length);
    if (at < head.length) return undefined;
    if (fromRight > 0) captures.unshift(text.slice(at + literal.length, end));
    end = at;
  }
  return literals.length === 0 ? [] : [text.slice(head.length, end), ...captures];
}

export function matchLocation(pattern: Location, { container, object }: ObjectLocation): string[] | undefined {
  const inContainer = capturesOf(`${pattern.container}/`, `${container}/`);
  const inObject = capturesOf(pattern.object ?? "", object);
  return inContainer && inObject && [...inContainer, ...inObject];
}
