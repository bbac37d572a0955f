import { ORIGINAL, STD } from "../api/names.ts";
import { formatPath, type Problem } from "../api/problems.ts";
import type { Draft, Library, Runnable, Schedule, Service, Trigger } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { oversizedObject } from "../api/validate.ts";
import { typeMessage } from "../engine/arguments.ts";
import { formulaIn } from "../engine/bag.ts";
import { allServices, libraryNames } from "../engine/catalog.ts";
import { checkChain, checkRun } from "../engine/check.ts";
import { inTemplate, templateOf, triggerProblems } from "../engine/trigger.ts";
import { nullsToDrop } from "../engine/warnings/dropped-null.ts";
import { runWarnings, serviceWarnings } from "../engine/warnings/find.ts";
import { type Warning, withCode } from "../engine/warnings/warning.ts";
import { withStd } from "../std/library.ts";
import type { Finding } from "./findings.ts";
import { type Loaded, librariesIn, objectsOf } from "./load.ts";
import { findingOf, type Manifest } from "./manifest.ts";

type Libraries = ReadonlyMap<string, Library>;
type Remark = Omit<Problem, "reason"> & { warning?: boolean };

const asRemark = (warning: Warning): Remark => ({ ...withCode(warning), warning: true });

/** Looking for warnings takes time in proportion, so it waits until the steps are within their limits. */
const isWellFormed = (problems: readonly Problem[]): boolean =>
  problems.every(({ reason }) => reason !== "InvalidSpec");

/** What is wrong with a service whoever calls it. Only a service of the top layer can be checked this way. */
function serviceProblems(catalog: Catalog, name: string, { params = {} }: Service, library?: string): Problem[] {
  const wrongDefaults = Object.entries(params).flatMap(([key, param]): Problem[] => {
    const isLiteral = param.default !== undefined && formulaIn(param.default) === undefined;
    const message = isLiteral && typeMessage(name, key, param, param.default ?? null);
    const path = ["spec", "services", name, "params", key, "default"];
    return message ? [{ reason: "InvalidArgument", path, library, message }] : [];
  });
  const inItsChain = checkChain(catalog, [{ service: name }], Object.keys(params)).filter(
    (problem) => problem.path[2] === name && problem.library === library,
  );
  return [...wrongDefaults, ...inItsChain];
}

/** A Library may call services that only the run which uses it will have, so only a near miss is surely a mistake. */
function libraryRemarks(name: string, libraries: Libraries): Remark[] {
  const catalog = allServices({ libraries: [...libraries.keys(), name] }, libraries);
  const services = Object.entries(libraries.get(name)?.spec.services ?? {});
  const problems = services.flatMap(([key, service]) => serviceProblems(catalog, key, service, name));
  const remarks = problems
    .filter(({ reason, message }) => reason !== "UnknownService" || !message.includes(ORIGINAL))
    .map((problem) =>
      problem.reason === "UnknownService" && !problem.message.includes("did you mean")
        ? { ...problem, warning: true, message: `${problem.message} in these files; the run must supply it` }
        : problem,
    );
  return [...remarks, ...(isWellFormed(problems) ? serviceWarnings(catalog, name).map(asRemark) : [])];
}

/** A Library's runs may list `std`, or supply other services of those names. So what only `std` shows is a warning. */
function libraryRemarksOverStd(name: string, libraries: Libraries): Remark[] {
  const alone = libraryRemarks(name, libraries);
  if (libraries.has(STD) || !alone.some(({ message }) => message.includes("there is no service"))) return alone;
  const errors = new Set(alone.flatMap(({ warning, path }) => (warning ? [] : formatPath(path))));
  return libraryRemarks(name, withStd(libraries, [STD])).map((remark) =>
    errors.has(formatPath(remark.path)) ? remark : { ...remark, warning: true },
  );
}

/** A Library that is not among the files may well be on the cluster. */
function runRemarks(root: Draft<Runnable>, inFiles: Libraries, laterArgs: string[] = []): Remark[] {
  const libraries = withStd(inFiles, libraryNames(root.spec));
  const absent = (["libraries", "plugins"] as const).flatMap((field) =>
    (root.spec[field] ?? []).flatMap((name, index): Remark[] => {
      const message = `Library "${name}" is not among the files, so calls of its services are not checked`;
      return libraries.has(name) ? [] : [{ path: ["spec", field, index], message, warning: true }];
    }),
  );
  const present = (names: string[] = []): string[] => names.filter((name) => libraries.has(name));
  const spec = { ...root.spec, libraries: present(root.spec.libraries), plugins: present(root.spec.plugins) };
  const catalog = allServices(spec, libraries);
  const problems = [
    ...checkRun({ ...root, spec } as Draft<Runnable>, libraries, laterArgs),
    ...Object.entries(spec.services ?? {}).flatMap(([name, service]) => serviceProblems(catalog, name, service)),
  ];
  const mayBeOverridden = absent.some(({ path }) => path[1] === "plugins");
  const isSure = ({ reason }: Problem): boolean =>
    absent.length === 0 || (mayBeOverridden ? reason === "InvalidSpec" : reason !== "UnknownService");
  if (!isWellFormed(problems)) return [...absent, ...problems.filter(isSure)];
  // Warnings ask only whether a name is there, so any value will do.
  const args = { ...spec.args, ...Object.fromEntries(laterArgs.map((name) => [name, true])) };
  const ofRun = mayBeOverridden ? [] : runWarnings({ ...root, spec: { ...spec, args } } as Draft<Runnable>, libraries);
  return [...absent, ...problems.filter(isSure), ...[...ofRun, ...serviceWarnings(catalog)].map(asRemark)];
}

function scheduleRemarks({ apiVersion, metadata, spec }: Draft<Schedule>, libraries: Libraries): Remark[] {
  return runRemarks({ apiVersion, kind: "Workflow", metadata, spec: spec.workflow }, libraries).map(inTemplate);
}

function triggerRemarks(trigger: Draft<Trigger>, libraries: Libraries): Remark[] {
  const computed = Object.keys(trigger.spec.args ?? {});
  const placed = (remark: Remark): Remark =>
    remark.path[1] === "args" && computed.includes(String(remark.path[2])) ? remark : inTemplate(remark);
  return [...triggerProblems(trigger.spec), ...runRemarks(templateOf(trigger), libraries, computed).map(placed)];
}

function remarksOn({ object }: Manifest, libraries: Libraries): Remark[] {
  return [...oversizedObject(object), ...nullsToDrop(object).map(asRemark), ...remarksByKind(object, libraries)];
}

function remarksByKind(object: Manifest["object"], libraries: Libraries): Remark[] {
  if (object.kind === "Library") return libraryRemarksOverStd(object.metadata.name ?? "", libraries);
  if (object.kind === "Trigger") return triggerRemarks(object, libraries);
  return object.kind === "Schedule" ? scheduleRemarks(object, libraries) : runRemarks(object, libraries);
}

/** All that can be said of the files without a cluster, in the order of their lines. */
export function lintManifests(loaded: Loaded): Finding[] {
  const libraries = librariesIn(loaded);
  const objects = objectsOf(libraries);
  const remarks = loaded.manifests.flatMap((manifest) =>
    remarksOn(manifest, objects).map(
      (remark): Finding => ({
        ...findingOf(libraries.get(remark.library ?? "") ?? manifest, remark),
        warning: remark.warning,
      }),
    ),
  );
  // A Library with faults of its own is among the files, though it could not be loaded.
  const findings = [...loaded.findings, ...remarks.filter(({ warning }) => !warning || loaded.findings.length === 0)];
  const distinct = new Map(findings.map((finding) => [JSON.stringify(finding), finding]));
  return [...distinct.values()].sort(
    (a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
  );
}
