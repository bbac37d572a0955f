import { formatCount } from "../api/limits.ts";
import { type Device, type Group, isWildInput, isWritten, wavesOf } from "./description.ts";
import { JobError } from "./errors.ts";
import { JOB_LIMITS } from "./limits.ts";
import { formatLocation, matchLocation, type ObjectLocation, parseLocation } from "./paths.ts";

export type Match = ObjectLocation & { bytes: number };

/** One job of a chain, with its wildcards settled. Each of its Chains carries it, so that it is decided only once. */
export interface Plan {
  /** Counts from 1. */
  hop: number;
  /** How many pods the jobs before it took. */
  firstIndex: number;
  /** Whether an earlier job took the request's body. */
  bodyTaken: boolean;
  groups: Group[];
  /** For each group, the objects that its wildcard matched. */
  matches: Match[][];
}

export interface Node {
  name: string;
  group: Group;
  /** Without wildcards. */
  devices: Device[];
  inputBytes: number;
}

/** Nodes of one group that share a pod. */
export interface Batch {
  /** The place of its Chain among all of the request's. */
  index: number;
  group: Group;
  nodes: Node[];
}

/** A group with a `count` asks to work side by side, so it gets up to this many pods before any is shared. */
const PODS_FOR_A_COUNT = 4;
/** With a bundle beside it, this much fits a pod even if nothing compresses. */
const PACKED_INPUT_BYTES = 1_400_000;
/** For nodes that store an output, which may be twice their input. Runs under way rely on all three numbers. */
const PACKED_INPUT_BYTES_IF_STORING = 350_000;

function fillStars(group: Group, device: Device, fills: readonly string[] | string): Device {
  if (!device.path || !isWritten(device)) return device;
  const [head, ...literals] = formatLocation(device.path).split("*");
  if (typeof fills !== "string" && literals.length > fills.length) {
    throw new JobError("InvalidJob", `group ${group.name}: ${device.name} has more wildcards than the input`);
  }
  const filled = literals.map((literal, at) => (typeof fills === "string" ? fills : fills[at]) + literal);
  const path = parseLocation(head + filled.join(""));
  if (path.object === undefined) throw new JobError("InvalidJob", `group ${group.name}: ${device.name} has no name`);
  return { ...device, path };
}

function nodesOf(group: Group, matches: readonly Match[]): Node[] {
  const wild = group.devices.find(isWildInput);
  const pattern = wild?.path;
  if (!pattern) {
    return Array.from({ length: group.count }, (_none, at) => {
      const name = group.count === 1 ? group.name : `${group.name}-${at + 1}`;
      return { name, group, devices: group.devices.map((device) => fillStars(group, device, name)), inputBytes: 0 };
    });
  }
  if (matches.length === 0) {
    throw new JobError("InvalidJob", `group ${group.name}: no object matches ${formatLocation(pattern)}`);
  }
  return matches.map(({ bytes, ...path }, at) => {
    const captures = matchLocation(pattern, path) ?? [];
    const devices = group.devices.map((each) => (each === wild ? { ...each, path } : fillStars(group, each, captures)));
    return { name: `${group.name}-${at + 1}`, group, devices, inputBytes: bytes };
  });
}

function pack(group: Group, nodes: readonly Node[]): Node[][] {
  const share = group.devices.some(isWildInput) ? nodes.length : Math.ceil(nodes.length / PODS_FOR_A_COUNT);
  const stores = group.devices.some((device) => isWritten(device) && device.path);
  const packs: Node[][] = [];
  let room = 0;
  for (const node of nodes) {
    const last = packs.at(-1);
    if (last && last.length < Math.min(share, JOB_LIMITS.nodesPerPod) && node.inputBytes <= room) last.push(node);
    else {
      packs.push([node]);
      room = stores ? PACKED_INPUT_BYTES_IF_STORING : PACKED_INPUT_BYTES;
    }
    room -= node.inputBytes;
  }
  return packs;
}

function requireFew(what: string, count: number, limit: number): void {
  if (count <= limit) return;
  throw new JobError("InvalidJob", `the job needs ${formatCount(count)} ${what}; the limit is ${formatCount(limit)}`);
}

function requireDistinct(names: readonly string[], complaint: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new JobError("InvalidJob", `${complaint} ${name}`);
    seen.add(name);
  }
}

/** A plan's nodes, and the pods that they run in. Throws if the job is past a limit or contradicts itself. */
export class Layout {
  /** In written order. */
  readonly nodes: readonly Node[];
  /** The pods of one wave run side by side, after those of the wave before. */
  readonly waves: readonly Batch[][];
  readonly nextIndex: number;
  readonly #byGroup: Map<string, Node[]>;

  constructor({ groups, matches, firstIndex }: Plan, maxNodes: number) {
    const count = groups.reduce((sum, group, at) => sum + (matches[at]?.length || group.count), 0);
    requireFew("nodes", count, maxNodes);
    this.#byGroup = new Map(groups.map((group, at) => [group.name, nodesOf(group, matches[at] ?? [])]));
    this.nodes = [...this.#byGroup.values()].flat();
    let index = firstIndex;
    this.waves = wavesOf(groups).map((wave) =>
      wave.flatMap((group) => pack(group, this.#of(group.name)).map((nodes) => ({ index: index++, group, nodes }))),
    );
    this.nextIndex = index;
    requireFew("pods", index - firstIndex, JOB_LIMITS.podsPerJob);
    const links = groups.reduce((sum, group) => sum + this.#of(group.name).length * this.receivers(group).length, 0);
    requireFew("connections", links, JOB_LIMITS.connections);
    requireDistinct(
      this.nodes.map(({ name }) => name),
      "two nodes are named",
    );
    requireDistinct(this.outputs.map(formatLocation), "more than one device writes");
  }

  get outputs(): ObjectLocation[] {
    const written = this.nodes.flatMap(({ devices }) => devices.filter(isWritten));
    return written.flatMap(({ path }) => (path ? [path as ObjectLocation] : []));
  }

  receivers({ connect }: Group): Node[] {
    return connect.flatMap((name) => this.#of(name));
  }

  senders({ name }: Group): Node[] {
    return this.nodes.filter(({ group }) => group.connect.includes(name));
  }

  #of(group: string): Node[] {
    return this.#byGroup.get(group) ?? [];
  }
}
