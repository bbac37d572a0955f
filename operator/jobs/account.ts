import pLimit from "p-limit";
import { timestamp } from "../api/duration.ts";
import type { ConfigMap, Draft } from "../api/resources.ts";
import type { Clock } from "../kube/clock.ts";
import { hasCode, type Kube, listAll } from "../kube/port.ts";
import type { Settings } from "../settings/settings.ts";
import { JobError } from "./errors.ts";
import { formatLocation, type Location, type ObjectLocation } from "./paths.ts";
import { type Quota, quotaOf, type Sized } from "./quota.ts";
import {
  ALL_CONTAINERS,
  ALL_STORED,
  type ContainerEntry,
  configMapName,
  containerDraft,
  contentOf,
  describeObject,
  entryOf,
  type Meta,
  type NewObject,
  type ObjectEntry,
  objectDraft,
  objectsIn,
  type StoredObject,
} from "./storage-format.ts";

const WRITES_AT_A_TIME = 8;
const TRIES_ON_CONFLICT = 5;

/** Sees the object that a write or a deletion would replace, and stops it by throwing. */
export type Precondition = (existing: ObjectEntry | undefined) => void;

export interface PutOptions {
  /** Objects written after this resource version are left alone, so that a repeated call undoes nobody's later write. */
  unlessAfter?: string;
  precondition?: Precondition;
  /** The write is for a visitor of a public app, who must leave room for the owner. */
  anonymous?: boolean;
}

const byName = (a: Location, b: Location): number =>
  Buffer.compare(Buffer.from(formatLocation(a)), Buffer.from(formatLocation(b)));

const notFound = (location: Location): JobError =>
  new JobError("NotFound", `there is no ${location.object ? "object" : "container"} ${formatLocation(location)}`);

/** The containers and objects of one namespace. It checks no rights. */
export class Account {
  readonly name: string;
  readonly #kube: Kube;
  readonly #clock: Clock;
  readonly #quota: Quota;

  constructor({ kube, clock, settings }: { kube: Kube; clock: Clock; settings: Settings }, name: string) {
    this.name = name;
    this.#kube = kube;
    this.#clock = clock;
    this.#quota = quotaOf(settings, clock);
  }

  async findContainer(container: string): Promise<ContainerEntry | undefined> {
    const found = await this.#get({ container });
    return found && entryOf(found);
  }

  async container(container: string): Promise<ContainerEntry> {
    const found = await this.findContainer(container);
    if (!found) throw notFound({ container });
    return found;
  }

  containers(): Promise<ContainerEntry[]> {
    return this.#list(ALL_CONTAINERS);
  }

  /** Those of one container or of all, in the order of their names' bytes. */
  objects(container?: string): Promise<ObjectEntry[]> {
    return this.#list(objectsIn(container));
  }

  async object(location: ObjectLocation): Promise<StoredObject> {
    const found = await this.#get(location);
    if (!found) throw notFound(location);
    return { ...entryOf<ObjectEntry>(found), content: contentOf(found) };
  }

  /** Creates the container or changes its metadata, where an empty value removes. Says whether it is new. */
  putContainer(container: string, changes: Meta): Promise<boolean> {
    return this.#inTurn(async () => {
      await this.#requireRoom([{ container }]);
      return this.#write({ container }, (existing) => {
        const merged = Object.entries({ ...(existing && entryOf(existing).meta), ...changes });
        return containerDraft(this.name, { container, meta: Object.fromEntries(merged.filter(([, value]) => value)) });
      });
    });
  }

  /** Stores all the objects, or none if they do not fit. */
  putObjects(objects: readonly NewObject[], options: PutOptions = {}): Promise<ObjectEntry[]> {
    const { unlessAfter, precondition, anonymous } = options;
    return this.#inTurn(async () => {
      const now = timestamp(this.#clock.now());
      const writes = objects.map((object) => {
        const entry = describeObject(object, now);
        return { entry, draft: objectDraft(this.name, entry, object.content) };
      });
      const entries = writes.map(({ entry }) => entry);
      await Promise.all([...new Set(objects.map(({ container }) => container))].map((name) => this.container(name)));
      await this.#requireRoom(entries, anonymous);
      const isLater = (existing?: ConfigMap): boolean =>
        !!existing && !!unlessAfter && BigInt(existing.metadata.resourceVersion) > BigInt(unlessAfter);
      await pLimit(WRITES_AT_A_TIME).map(writes, ({ entry, draft }) =>
        this.#write(entry, (existing) => {
          precondition?.(existing && entryOf<ObjectEntry>(existing));
          return isLater(existing) ? undefined : draft;
        }),
      );
      return entries;
    });
  }

  /** Deletes an object, or an empty container. */
  delete(location: Location, precondition?: Precondition): Promise<void> {
    return this.#inTurn(async () => {
      const existing = await this.#get(location);
      if (!existing) throw notFound(location);
      precondition?.(entryOf<ObjectEntry>(existing));
      if (location.object === undefined && (await this.objects(location.container)).length > 0) {
        throw new JobError("Conflict", `the container ${location.container} is not empty`);
      }
      const { name, resourceVersion } = existing.metadata;
      try {
        await this.#kube.delete("ConfigMap", this.name, name, precondition && { resourceVersion });
      } catch (error) {
        if (!hasCode(error, 409)) throw error;
        throw new JobError("PreconditionFailed", `${formatLocation(location)} was changed by another request`);
      }
    });
  }

  #get(location: Location): Promise<ConfigMap | undefined> {
    return this.#kube.get("ConfigMap", this.name, configMapName(location));
  }

  async #list<T extends ContainerEntry>(labelSelector: string): Promise<T[]> {
    const found = listAll(this.#kube, "ConfigMap", { namespace: this.name, labelSelector, metadataOnly: true });
    return (await Array.fromAsync(found, entryOf<T>)).sort(byName);
  }

  #requireRoom(additions: readonly Sized[], anonymous = false): Promise<void> {
    return this.#quota.claim(this.name, additions, { anonymous, list: () => this.#list(ALL_STORED) });
  }

  /** Says whether it created the ConfigMap. */
  async #write(location: Location, change: (existing?: ConfigMap) => Draft<ConfigMap> | undefined): Promise<boolean> {
    for (let tries = 1; ; tries++) {
      const existing = await this.#get(location);
      const draft = change(existing);
      if (!draft) return false;
      try {
        if (existing) {
          await this.#kube.update("ConfigMap", { ...draft, metadata: { ...existing.metadata, ...draft.metadata } });
        } else await this.#kube.create("ConfigMap", draft);
        return !existing;
      } catch (error) {
        if (hasCode(error, 403) && error.message.includes("quota")) throw new JobError("StorageFull", error.message);
        if (!hasCode(error, 409, 404) || tries === TRIES_ON_CONFLICT) throw error;
      }
    }
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#quota.inTurn(this.name, work);
  }
}
