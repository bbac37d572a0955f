import { LABEL } from "../api/names.ts";
import { guardOf, isStranger } from "../api/people.ts";
import {
  type Chain,
  isFinished,
  isRoot,
  type Library,
  ownerOf,
  type Pod,
  type Resource,
  type Runnable,
  rootOf,
  type Schedule,
  type Task,
  type Workflow,
} from "../api/resources.ts";
import type { Objects } from "../kube/port.ts";
import { type Listener, Store } from "../kube/store.ts";
import { boundedMap } from "./bounded-map.ts";
import { ChildIndex, type Children } from "./child-index.ts";
import { HistoryIndex } from "./history-index.ts";
import { MemberIndex } from "./member-index.ts";
import { RunIndex, type RunTasks } from "./run-index.ts";

export const CACHED_KINDS = ["Workflow", "Chain", "Task", "Pod", "Library", "Schedule"] as const;
export type CachedKind = (typeof CACHED_KINDS)[number];

/** A listener for each cached kind. */
export type Watches = { [K in CachedKind]: Listener<Objects[K]> };

/** Keeps what reconcilers read of a pod, which is a tenth of it. */
function trimPod({ apiVersion, kind, metadata, spec, status }: Pod): Pod {
  return {
    apiVersion,
    kind,
    metadata,
    spec: { nodeName: spec.nodeName, containers: spec.containers.map(({ name }) => ({ name })) },
    status: status && {
      phase: status.phase,
      reason: status.reason,
      message: status.message,
      conditions: status.conditions?.filter(({ type, status }) =>
        type === "DisruptionTarget"
          ? status === "True"
          : status !== "True" && ["PodScheduled", "PodReadyToStartContainers", "Ready"].includes(type),
      ),
      initContainerStatuses: status.initContainerStatuses?.map(({ name, state }) => ({ name, state })),
      containerStatuses: status.containerStatuses?.map(({ name, state }) => ({ name, state })),
    },
  };
}

/** What a retry has superseded is no longer its owner's child, and is not counted. */
const ifCurrent = <T extends Resource>(object: T | undefined): T | undefined =>
  object?.metadata.labels?.[LABEL.superseded] === undefined ? object : undefined;

/** The objects that this install serves, less those labelled finished, with indexes. Treat what it returns as read-only. */
export class Cache {
  readonly Workflow = new Store<Workflow>();
  readonly Chain = new Store<Chain>();
  readonly Task = new Store<Task>();
  readonly Pod = new Store<Pod>(trimPod);
  readonly Library = new Store<Library>();
  readonly Schedule = new Store<Schedule>();
  /** The Chains and Tasks of each run. */
  readonly members = new MemberIndex<Chain | Task>();
  readonly pods = new MemberIndex<Pod>();
  readonly history = new HistoryIndex();
  readonly #childIndex = new ChildIndex();
  readonly #runIndex = new RunIndex();

  readonly #hadChildDeleted = new Set<string>();
  /** Roots that left the cache unfinished. If one comes back, its children may have been deleted meanwhile. */
  readonly #departed = boundedMap<true>(1000);

  constructor() {
    for (const store of [this.Workflow, this.Chain, this.Task]) {
      store.onChange((before: Runnable | undefined, after: Runnable | undefined) => {
        if (!before || after) return;
        const owner = ownerOf(before);
        this.#hadChildDeleted.delete(before.metadata.uid);
        if (isRoot(before) && !isFinished(before)) this.#departed.set(before.metadata.uid, true);
        if (owner && this.find(before.metadata.namespace, owner)) this.#hadChildDeleted.add(owner.uid);
      });
    }
    this.Chain.onChange(this.members.change);
    this.Task.onChange(this.members.change);
    this.Pod.onChange(this.pods.change);
    this.Chain.onChange((before, after) => {
      this.#childIndex.change(ifCurrent(before), ifCurrent(after));
      this.#runIndex.chainChanged(ifCurrent(before), ifCurrent(after));
    });
    this.Task.onChange((before, after) => {
      this.#childIndex.change(ifCurrent(before), ifCurrent(after));
      this.#runIndex.change(ifCurrent(before), ifCurrent(after));
    });
  }

  /** A child of this object may have been deleted, perhaps because the object itself is gone and its watch has yet to say so. */
  mayHaveLostChild({ metadata }: Resource): boolean {
    return this.#hadChildDeleted.has(metadata.uid) || this.#departed.has(metadata.uid);
  }

  children(owner: Runnable): Children {
    return this.#childIndex.of(owner.metadata.namespace, owner.metadata.uid, guardOf(owner));
  }

  /** The Chain of this name, unless someone has put it in the place of a guarded run's own. */
  chainUnder(owner: Runnable, name: string): Chain | undefined {
    const chain = this.Chain.get(owner.metadata.namespace, name);
    return chain && !isStranger(chain, owner) ? chain : undefined;
  }

  /** The Tasks of the run that this object belongs to. */
  tasksOfRun(object: Runnable): RunTasks {
    return this.#runIndex.of(object.metadata.namespace, rootOf(object).uid);
  }

  /** How many Chains the run has that this object belongs to. */
  chainsInRun(object: Runnable): number {
    return this.#runIndex.chainsOf(object.metadata.namespace, rootOf(object).uid);
  }

  owner(object: Resource): Runnable | undefined {
    const reference = ownerOf(object);
    return reference && this.find(object.metadata.namespace, reference);
  }

  /** The object that a reference names, unless another has taken its name. */
  find(namespace: string, { kind, name, uid }: { kind: string; name: string; uid: string }): Runnable | undefined {
    if (kind !== "Workflow" && kind !== "Chain" && kind !== "Task") return undefined;
    const found = this[kind].get(namespace, name);
    return found?.metadata.uid === uid ? found : undefined;
  }

  /**
   * False once the object has ended or gone, which can happen while its reconcile awaits a request. Check this before
   * noting anything about it in memory: the event that would clear the note has already passed.
   */
  isUnderWay({ kind, metadata }: Runnable): boolean {
    const found = this.find(metadata.namespace, { kind, ...metadata });
    return found !== undefined && !found.metadata.deletionTimestamp && !isFinished(found);
  }

  /** The root of the object's run, unless it is gone or being deleted. */
  liveRoot(object: Runnable): Runnable | undefined {
    const root = this.find(object.metadata.namespace, rootOf(object));
    return root?.metadata.deletionTimestamp ? undefined : root;
  }
}
