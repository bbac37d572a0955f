import * as z from "zod";
import { formatPath } from "../api/problems.ts";
import { JobError } from "./errors.ts";
import { JOB_LIMITS, requireAtMost } from "./limits.ts";
import { hasWildcard, type Location, parseObjectUrl, parseSwiftUrl } from "./paths.ts";

const PYTHONS = ["python2.7", "python3", "python"];
const READ_DEVICES = ["stdin", "input", "script", "image"] as const;
const WRITE_DEVICES = ["stdout", "stderr", "output"] as const;

export interface Device {
  /** `self` is a program that `exec.path` takes from an object. */
  name: (typeof READ_DEVICES)[number] | (typeof WRITE_DEVICES)[number] | "self";
  /** None means the request's body, or the response. */
  path?: Location;
  contentType?: string;
  meta?: Record<string, string>;
  minSize?: number;
}

export interface Group {
  name: string;
  /** What follows `python` on a command line. */
  argv: string[];
  scriptName?: string;
  scriptPath: string;
  env: [name: string, value: string][];
  devices: Device[];
  count: number;
  connect: string[];
}

export const isWritten = ({ name }: Device): boolean => (WRITE_DEVICES as readonly string[]).includes(name);
export const takesBody = (device: Device): boolean => !isWritten(device) && device.path === undefined;
export const isWildInput = (device: Device): boolean => !isWritten(device) && !!device.path && hasWildcard(device.path);

const text = z.string().regex(/^[^\0]*$/, "must not hold a NUL");
const headerText = z.string().regex(/^[ -~]{1,256}$/, "must be 1 to 256 printable ASCII characters");
const groupName = z.string().regex(/^\w[\w.-]{0,62}$/, "must be 1 to 63 letters, digits, dots, dashes or underscores");
const deviceName = z.enum([...READ_DEVICES, ...WRITE_DEVICES, ...PYTHONS]);

// A zod record drops the key `__proto__`, so maps are checked as lists of pairs.
const pairs = <V>(key: z.ZodType<string>, value: z.ZodType<V>): z.ZodType<[string, V][]> =>
  z.preprocess(
    (map) => (typeof map === "object" && map !== null && !Array.isArray(map) ? Object.entries(map) : false),
    z.array(z.tuple([key, value]), "must be a map"),
  );

const device = z.strictObject({
  name: deviceName.optional(),
  device: deviceName.optional(),
  path: z.string().nullish(),
  content_type: headerText.nullish(),
  meta: pairs(z.string().regex(/^[\w-]{1,128}$/, "must be a header's name"), headerText).nullish(),
  min_size: z.int().min(0).optional(),
  mode: z.enum(["file", "char", "block", "pipe"]).optional(),
});

const group = z.strictObject({
  name: groupName,
  exec: z.strictObject({
    path: text,
    args: text.nullish(),
    name: text.nullish(),
    env: pairs(
      z.string().regex(/^[^=\0]+$/, "must be a variable's name"),
      z.union([text, z.number(), z.boolean(), z.null()]),
    ).nullish(),
  }),
  devices: z.array(device).nullish(),
  file_list: z.array(device).nullish(),
  count: z.int().min(1).optional(),
  connect: z.array(groupName).nullish(),
  // Hints on placement and redundancy, which the cluster's scheduler makes needless.
  replicate: z.int().min(0).max(3).optional(),
  attach: z.string().optional(),
  location: z.string().optional(),
});

/** Splits at spaces outside quotes, then undoes `\xNN`. */
export function splitArguments(args: string): string[] {
  return (args.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
    word
      .replace(/"([^"]*)"|'([^']*)'/g, "$1$2")
      .replace(/\\x([0-7][0-9a-f])/gi, (_all, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );
}

/** The text that `splitArguments` turns into these words. */
export function joinArguments(words: readonly string[]): string {
  const hex = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return words
    .map((word) => word.replace(/[\\"', \t-\r]/g, hex))
    .map((word) => (word === "" || /\s/.test(word) ? `"${word}"` : word))
    .join(" ");
}

function toDevices(written: z.infer<typeof device>[], account: string, refuse: (why: string) => never): Device[] {
  const devices: Device[] = [];
  for (const { name: given, device: older, path: url, content_type, meta, min_size } of written) {
    const name = (given ?? older ?? refuse("a device has no name")) as Device["name"];
    if (PYTHONS.includes(name)) continue;
    if (devices.some((earlier) => earlier.name === name)) refuse(`the device ${name} is declared twice`);
    if (name === "output" && !url) refuse("the device output needs a path");
    const path = url ? (name === "input" ? parseSwiftUrl : parseObjectUrl)(url, account) : undefined;
    if (path && hasWildcard(path) && (name === "image" || path.object === undefined)) {
      refuse(`the device ${name} cannot take the wildcard ${url}`);
    }
    const contentType = content_type ?? undefined;
    devices.push({ name, path, contentType, meta: meta ? Object.fromEntries(meta) : undefined, minSize: min_size });
  }
  if (devices.filter(isWildInput).length > 1) refuse("only one input may have a wildcard");
  return devices;
}

function toGroup({ name, exec, ...rest }: z.infer<typeof group>, account: string): Group {
  const refuse = (why: string): never => {
    throw new JobError("InvalidJob", `group ${name}: ${why}`);
  };
  const devices = toDevices(rest.devices ?? rest.file_list ?? [], account, refuse);
  const argv = splitArguments(exec.args ?? "");
  const [, system, inBundle] = /^file:\/\/(?:([^:/]+):.*|(.+))$/s.exec(exec.path) ?? [];
  if (inBundle !== undefined) argv.unshift(`/${inBundle.replace(/^\/+/, "")}`);
  else if (exec.path.startsWith("swift://")) {
    devices.push({ name: "self", path: parseObjectUrl(exec.path, account) });
    if (exec.path.includes("*")) refuse("exec.path cannot have a wildcard");
    argv.unshift("/dev/self");
  } else if (!PYTHONS.includes(system ?? "")) {
    refuse(`exec.path ${JSON.stringify(exec.path)} is neither file://python3:python nor a Python file`);
  }
  return {
    name,
    argv,
    scriptName: exec.name ?? undefined,
    scriptPath: exec.path,
    env: (exec.env ?? []).flatMap(([key, value]) => (value === null || value === "" ? [] : [[key, String(value)]])),
    devices,
    count: rest.count ?? 1,
    connect: [...new Set(rest.connect)],
  };
}

/** Groups by the order in which they run: each comes after all that send to it. */
export function wavesOf(groups: readonly Group[]): Group[][] {
  const waves: Group[][] = [];
  for (let left = groups; left.length > 0; ) {
    const awaiting = new Set(left.flatMap((sender) => sender.connect));
    const ready = left.filter(({ name }) => !awaiting.has(name));
    if (ready.length === 0) {
      throw new JobError("InvalidJob", `connect forms a cycle among ${left.map(({ name }) => name).join(", ")}`);
    }
    waves.push(ready);
    left = left.filter(({ name }) => awaiting.has(name));
  }
  return waves;
}

export function parseJobJson(json: string): unknown {
  requireAtMost("the job description", Buffer.byteLength(json), JOB_LIMITS.descriptionBytes);
  try {
    // A number is only ever a count or a variable's text, which must keep its digits.
    return JSON.parse(json, (_key, value, context?: { source?: string }) =>
      typeof value === "number" && String(value) !== context?.source ? context?.source : value,
    );
  } catch (error) {
    throw new JobError("InvalidJson", `the job description is not JSON: ${(error as Error).message}`);
  }
}

/** Checks a job description, and puts it into one form. */
export function toGroups(description: unknown, account: string): Group[] {
  const parsed = z.array(group).min(1).max(JOB_LIMITS.podsPerJob).safeParse(description);
  if (!parsed.success) {
    const problems = parsed.error.issues.map(
      ({ path, message }) => `${formatPath(["job", ...(path as string[])])}: ${message}`,
    );
    throw new JobError("InvalidJob", problems.slice(0, 5).join("; "));
  }
  const groups = parsed.data.map((written) => toGroup(written, account));
  const names = groups.map(({ name }) => name);
  for (const [at, { name, connect }] of groups.entries()) {
    if (names.indexOf(name) < at) throw new JobError("InvalidJob", `two groups are named ${name}`);
    const unknown = connect.find((target) => !names.includes(target));
    if (unknown) throw new JobError("InvalidJob", `group ${name}: connects to ${unknown}, which is not in the job`);
  }
  wavesOf(groups);
  return groups;
}

export const parseJob = (json: string, account: string): Group[] => toGroups(parseJobJson(json), account);
