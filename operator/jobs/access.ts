import type { Account } from "./account.ts";
import { JobError } from "./errors.ts";
import {
  formatLocation,
  hasWildcard,
  type Location,
  matchLocation,
  type ObjectLocation,
  parseObjectUrl,
} from "./paths.ts";
import type { Grant } from "./request.ts";
import type { ContainerEntry, ObjectEntry, StoredObject } from "./storage-format.ts";

export const ENDPOINT = "rest-endpoint";
export const ANONYMOUS = "zerovm-suid";

/** Where the app is stored that answers for this container. */
export function appOf({ meta }: ContainerEntry, account: string): ObjectLocation | undefined {
  const url = meta[ENDPOINT];
  return url === undefined ? undefined : parseObjectUrl(url, account);
}

export const admitsAnyone = (setting: string): boolean => {
  const entries = setting.split(",").map((entry) => entry.trim());
  return entries.includes(".r:*") && entries.every((entry) => entry === ".r:*" || entry === ".rlistings");
};

export const isOpen = ({ meta }: ContainerEntry): boolean => admitsAnyone(meta[ANONYMOUS] ?? "");

/** An account as one job may use it. Refusals come first, so that they do not tell what exists. */
export class Access {
  readonly #account: Account;
  readonly #grant: Grant;
  readonly #containers = new Map<string, Promise<ContainerEntry | undefined>>();
  readonly #objects = new Map<string, Promise<StoredObject>>();

  constructor(account: Account, grant: Grant) {
    this.#account = account;
    this.#grant = grant;
  }

  async require(right: "read" | "write", container: string): Promise<void> {
    const grant = this.#grant;
    if (!("app" in grant)) {
      if (grant[right]) return;
      const verbs = right === "read" ? "get and list" : "create and update";
      throw new JobError("Forbidden", `to ${right} ${container}, the token must be able to ${verbs} configmaps`);
    }
    const entry = await this.#find(container);
    const app = entry && isOpen(entry) ? appOf(entry, this.#account.name) : undefined;
    if (app && formatLocation(app) === grant.app) return;
    throw new JobError("Forbidden", `the container ${container} is not open to anonymous requests of this app`);
  }

  async requireContainer(right: "read" | "write", container: string): Promise<void> {
    await this.require(right, container);
    if (!(await this.#find(container))) throw new JobError("NotFound", `there is no container ${container}`);
  }

  async object(location: ObjectLocation): Promise<StoredObject> {
    await this.require("read", location.container);
    const key = formatLocation(location);
    const object = this.#objects.get(key) ?? this.#account.object(location);
    this.#objects.set(key, object);
    return object;
  }

  async listing(container: string): Promise<ObjectEntry[]> {
    await this.requireContainer("read", container);
    return this.#account.objects(container);
  }

  async matches(pattern: Location): Promise<ObjectEntry[]> {
    const { container } = pattern;
    const anywhere = hasWildcard({ container });
    if (anywhere && "app" in this.#grant) throw new JobError("Forbidden", "an anonymous job must name its containers");
    if (anywhere) await this.require("read", container);
    const candidates = await (anywhere ? this.#account.objects() : this.listing(container));
    return candidates.filter((entry) => matchLocation(pattern, entry));
  }

  #find(container: string): Promise<ContainerEntry | undefined> {
    const entry = this.#containers.get(container) ?? this.#account.findContainer(container);
    this.#containers.set(container, entry);
    return entry;
  }
}
