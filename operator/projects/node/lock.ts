import { ProjectError, type Target } from "../front-end.ts";
import { platformOf } from "../packages/target.ts";
import { type PackageJson, type Ranges, SDK } from "./package-json.ts";

/** An entry of package-lock.json's `packages`, whose key is its place, such as `node_modules/a/node_modules/b`. */
export interface LockedPackage extends PackageJson {
  name?: string;
  version?: string;
  resolved?: string;
  integrity?: string;
  peerDependencies?: Ranges;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
  link?: boolean;
  optional?: boolean;
  inBundle?: boolean;
  hasInstallScript?: boolean;
  os?: string[];
  cpu?: string[];
  libc?: string[];
}

export interface PackageLock {
  lockfileVersion?: number;
  packages?: Record<string, LockedPackage>;
}

/** npm's names for a platform. */
export const npmPlatform = ({ os, arch, libc }: Target) => ({ os, cpu: arch === "amd64" ? "x64" : arch, libc });

export const nameAt = (place: string): string =>
  place.slice(place.lastIndexOf("node_modules/") + "node_modules/".length);

function allows(list: string[] | string | undefined, value: string | undefined): boolean {
  const entries = [list ?? []].flat();
  if (entries.includes(`!${value}`)) return false;
  return entries.every((entry) => entry.startsWith("!")) || entries.includes("any") || entries.includes(value ?? "");
}

function suits(locked: LockedPackage, target: Target): boolean {
  const { os, cpu, libc } = npmPlatform(target);
  return allows(locked.os, os) && allows(locked.cpu, cpu) && allows(locked.libc, libc);
}

/** Where Node would find a package from the one at `from`. */
export function placeOf(packages: Record<string, unknown>, from: string, name: string): string | undefined {
  const place = `${from && `${from}/`}node_modules/${name}`;
  if (Object.hasOwn(packages, place)) return place;
  return from === ""
    ? undefined
    : placeOf(packages, from.slice(0, Math.max(0, from.lastIndexOf("/node_modules/"))), name);
}

/** npm finds a registry's package again by its name and version, in the registry that this machine is set to. */
function withoutRegistry(place: string, locked: LockedPackage): LockedPackage {
  const name = locked.name ?? nameAt(place);
  const isFromRegistry =
    locked.resolved?.includes(`/-/`) && locked.resolved.includes(`${name.split("/").at(-1)}-${locked.version}.tgz`);
  const { resolved: _resolved, ...rest } = locked;
  return isFromRegistry ? rest : locked;
}

/** npm may leave other platforms' builds out of a lock that it writes beside an existing node_modules. */
function lacksBuild(packages: Record<string, LockedPackage>, place: string, target: Target): boolean {
  const names = Object.keys(packages[place]?.optionalDependencies ?? {});
  const locked = names.flatMap((name) => packages[placeOf(packages, place, name) ?? name] ?? []);
  const builds = locked.filter(({ os, cpu }) => os && cpu);
  return locked.length < names.length && builds.length > 0 && !builds.some((build) => suits(build, target));
}

/** The part of a lock that `wanted` leads to, with no address of a registry. What cannot work on the target is refused. */
export function productionLock(lock: PackageLock, wanted: PackageJson, target: Target): Record<string, LockedPackage> {
  const packages: Record<string, LockedPackage> = { ...lock.packages, "": wanted };
  const reached = new Set([""]);
  for (const from of reached) {
    const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } = packages[from] ?? {};
    const peers = Object.keys(peerDependencies ?? {}).filter((name) => !peerDependenciesMeta?.[name]?.optional);
    for (const name of [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers]) {
      const place = placeOf(packages, from, name);
      if (place) reached.add(place);
    }
  }
  reached.delete("");
  const kept = [...reached].sort().map((place) => [place, packages[place] as LockedPackage] as const);
  for (const [place, locked] of kept) {
    const name = locked.name ?? nameAt(place);
    if (name === SDK) throw new ProjectError(`a dependency needs a package called ${SDK}, which Baton never fetches`);
    if (locked.link)
      throw new ProjectError(`the package ${name} is a link to ${locked.resolved}, which a pod cannot follow`);
    if (suits(locked, target) && lacksBuild(packages, place, target)) {
      throw new ProjectError(
        `the lock has no build of ${name} for ${platformOf(target)}. Remove it and node_modules, and run: npm install`,
      );
    }
    if (locked.optional || suits(locked, target)) continue;
    const made = [locked.os, locked.cpu, locked.libc].flat().filter(Boolean).join(", ");
    throw new ProjectError(
      `the package ${name} is made for ${made}, and cannot run on ${platformOf(target)}. ` +
        "Move what needs it to devDependencies or optionalDependencies, or choose another --pod-platform",
    );
  }
  return Object.fromEntries(kept.map(([place, locked]) => [place, withoutRegistry(place, locked)]));
}
