import type { Draft, Library, Runnable } from "../../api/resources.ts";
import type { Catalog } from "../../api/stored.ts";
import { allServices, calledTargets, rootSteps, type Target } from "../catalog.ts";
import { branchClashes } from "./branch-clash.ts";
import { cachedWithWorkspace } from "./cached-workspace.ts";
import { lackingInFinally } from "./finally-may-lack.ts";
import { hiddenItems } from "./hidden-item.ts";
import { missingSetE } from "./no-set-e.ts";
import { placeholdersInArgs, placeholdersInService } from "./placeholder.ts";
import { staleReferences } from "./stale-reference.ts";
import { textComparisons } from "./text-comparison.ts";
import { unreadArgs } from "./unread-arg.ts";
import { type Site, Walk, withBranchSites } from "./walk.ts";
import type { Warning } from "./warning.ts";

// Everything here must have passed validateResource. A service that is not in the catalog may read and return anything.

const STEP_CHECKS = [unreadArgs, staleReferences, placeholdersInArgs, textComparisons, hiddenItems, branchClashes];

const inSteps = (sites: readonly Site[]): Warning[] =>
  withBranchSites(sites).flatMap((site) => STEP_CHECKS.flatMap((check) => [...check(site)]));

const inService = (walk: Walk, target: Target, more: Iterable<Warning> = []): Warning[] =>
  [
    ...placeholdersInService(target),
    ...missingSetE(target),
    ...inSteps(walk.composite(target).sites),
    ...lackingInFinally(walk.composite(target).sites),
    ...more,
  ].map((warning) => (target.library === undefined ? warning : { ...warning, library: target.library }));

const everyTarget = (catalog: Catalog): Target[] =>
  [...catalog].flatMap(([name, layers]) => layers.map((found, layer) => ({ ...found, name, layer })));

/** About the services that one Library defines, or with no `library` a run's own, whoever calls them. */
export function serviceWarnings(catalog: Catalog, library?: string): Warning[] {
  const walk = new Walk(catalog);
  return everyTarget(catalog).flatMap((target) => (target.library === library ? inService(walk, target) : []));
}

/** About a run's steps and the services that it calls. Code that enqueues may call any. */
export function runWarnings(root: Draft<Runnable>, libraries: ReadonlyMap<string, Library>): Warning[] {
  const catalog = allServices(root.spec, libraries);
  const walk = new Walk(catalog);
  const sites = walk.run(root);
  const called = calledTargets(catalog, rootSteps(root));
  const targets = called.some(({ service }) => service.children) ? everyTarget(catalog) : called;
  return [
    ...inSteps(sites),
    ...lackingInFinally(sites),
    ...targets.flatMap((target) => inService(walk, target, cachedWithWorkspace(root, target))),
  ];
}
