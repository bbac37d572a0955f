import type { JsonObject } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import type { Defaults, Service, ServiceParam, WorkflowSpec } from "../../api/resources.ts";
import { type Arguments, byName, type Caller, calleeOf, callStep, writtenDefault } from "./call.ts";
import type { Source } from "./catalog.ts";
import { durationOf, durationText, millisecondsOf } from "./durations.ts";
import type { Field } from "./field.ts";
import { endedStatus, HANDLER_TIMEOUT, hooksOf, withBeside } from "./hooks.ts";
import { noteAccount, picked } from "./pod.ts";
import { semaphoreOf } from "./policy.ts";
import { exitScope, RunVariables } from "./run-variables.ts";
import { POD_SETTINGS } from "./settings.ts";
import { hasTags } from "./tags.ts";
import { absentOutputs, resultEntry } from "./template.ts";
import { type Scope, wholeNumberOf } from "./value.ts";
import { globalWishes, isGlobalOutput } from "./variables.ts";
import { workspaceOf } from "./workspace.ts";

/** What a workflow's spec says, before it is written as a Workflow or as a composite service. */
export interface Run {
  params: Record<string, ServiceParam>;
  results: Service["results"];
  semaphore: Service["semaphore"];
  flow: Pick<WorkflowSpec, "defaults" | "maxParallel" | "timeout" | "chain" | "finally" | "finallyTimeout">;
  /** What only a Workflow can have. */
  own: Pick<WorkflowSpec, "workspace" | "ttl" | "ttlAfterFailure" | "podCleanup" | "suspend">;
}

const USES_KUBERNETES = /"resource":\{|\b(kubectl|helm|kubernetes|argo (submit|get|list))\b(?!\.io)/;

/** Argo's pods run as their image's user, and one that is lost is not replaced. */
function defaultsOf(spec: Field, scope: Scope, { settings, project, source }: Caller): Defaults {
  const keys = Object.entries(POD_SETTINGS).filter(([key]) => !settings?.spec.get(key).present);
  const fields = spec.assemble(Object.fromEntries(keys.map(([key, name]) => [name, spec.get(key)])));
  const { serviceAccountName, ...pod } = {
    ...picked(fields.get("metadata"), ["labels", "annotations"], scope),
    ...picked(
      fields,
      keys.flatMap(([, name]) => (name === "metadata" ? [] : name)),
      scope,
    ),
  } as JsonObject;
  const reached = project.catalog.reachedFrom([...source.templates.values()]);
  const needsToken = reached.some(({ field }) => USES_KUBERNETES.test(JSON.stringify(field.value)));
  const account =
    (serviceAccountName ?? "default") === "default" ? (needsToken ? "default" : undefined) : serviceAccountName;
  const place = spec.get("serviceAccountName");
  if (account) noteAccount(place, account);
  else if (serviceAccountName) place.note("the pods run as the default account, without its token");
  return { pod: { imageUser: true, serviceAccountName: account as string, ...pod }, retry: { infrastructure: 0 } };
}

function keepingOf(spec: Field, scope: Scope): Pick<Run["own"], "ttl" | "ttlAfterFailure" | "podCleanup"> {
  const after = (key: string): string | undefined => {
    const milliseconds = millisecondsOf(spec.get("ttlStrategy", key), scope);
    return milliseconds === undefined ? undefined : durationText(Math.max(milliseconds, 5000));
  };
  const [any, success, failure] = ["Completion", "Success", "Failure"].map((outcome) =>
    after(`secondsAfter${outcome}`),
  );
  const collector = spec.get("podGC");
  const strategy = collector.get("strategy").text();
  for (const key of ["labelSelector", "deleteDelayDuration"])
    collector.get(key).ignore("podCleanup covers all of a run's pods");
  const ttl = success ?? any;
  return {
    ttl,
    ttlAfterFailure: (failure ?? any) === ttl ? undefined : (failure ?? any ?? "7d"),
    podCleanup: !strategy ? undefined : strategy.endsWith("Success") ? "OnSuccess" : "Always",
  };
}

const NO_EFFECT: Readonly<Record<string, string>> = {
  metrics: "Baton has its own metrics",
  archiveLogs: "Baton keeps logs itself",
  artifactGC: "files go with their run, and copies in a bucket stay",
  artifactRepositoryRef: "files are kept in the install's store",
  volumeClaimGC: "the workspace goes with its run",
  executor: "Baton has no executor that needs an account",
  automountServiceAccountToken: "a pod has a token only if it names a service account",
  podDisruptionBudget: "Baton makes no PodDisruptionBudget; make your own if drains must wait for these pods",
  priority: "Baton serves runs in turn",
  podPriority: "a pod takes its priority from its priorityClassName",
};

/** `caller.source` has the templates, and `metadata` is the Workflow's own. */
export function runOf(spec: Field, metadata: Field, caller: Caller): Run {
  const { project, names } = caller;
  const variables = new RunVariables(spec, metadata, caller);
  const { scope } = variables;
  const entrypoint = spec.get("entrypoint");
  const chosen = hasTags(entrypoint.value) ? entrypoint.refuse("the entrypoint cannot be computed") : entrypoint;
  const callee = chosen && calleeOf(entrypoint.assemble({ template: entrypoint }), caller);
  const artifacts = byName(spec.get("arguments", "artifacts"));
  for (const [name, artifact] of artifacts)
    if (!callee?.artifacts.has(name)) artifact.ignore("the entrypoint has no such input");
  const isLibrary = caller.host.library !== undefined;
  const inputs = new Map(callee?.declared("inputs", "parameters"));
  const given: Arguments = {
    artifacts,
    parameter(name) {
      const input = inputs.get(name);
      const fallback = input && isLibrary ? writtenDefault(input) : undefined;
      const hasDefault = ["value", "default", "valueFrom"].some((key) => input?.get(key).present);
      return variables.declared.has(name) || !hasDefault || fallback !== undefined
        ? variables.parameter(name, fallback)
        : undefined;
    },
    missingArtifact: isLibrary
      ? (name, optional) => variables.required(`workflow.outputs.artifacts.${name}`, "file", optional)
      : undefined,
  };
  const call = callee ? callStep(callee, given, entrypoint, scope, caller) : { service: "missing" };
  const outputs = [...(callee?.outputs ?? [])].map(([key, { name, file, optional }]) => {
    const own = isGlobalOutput(key) ? names.of(key, ...globalWishes(key)) : names.of(key, name, `output_${name}`);
    return { key, name, own, file, optional };
  });
  const renamed = outputs.filter(({ name, own }) => name !== own).map(({ name, own }) => [name, own]);
  // An argument of the param's own name is in the bag already.
  const passed = Object.entries(call.with ?? {}).filter(([name, value]) => value !== `@${name}`);
  const entry = {
    ...call,
    with: passed.length > 0 ? Object.fromEntries(passed) : undefined,
    as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined,
  };
  const globals = new Map(outputs.filter(({ key }) => isGlobalOutput(key)).map(({ key, own }) => [key, own]));
  const afterwards = exitScope(entry.service ?? "", endedStatus(callee), globals, scope, spec, caller);
  const hooks = hooksOf(spec, scope, afterwards, caller);
  const handlers = [...hooks.after, ...(hooks.exit ? [hooks.exit] : [])];

  for (const [key, why] of Object.entries(NO_EFFECT)) spec.get(key).ignore(why);
  if (spec.get("hostNetwork").flag()) spec.get("hostNetwork").refuse("Baton's pods cannot have hostNetwork");
  if (spec.get("shutdown").text()) spec.get("shutdown").ignore("the run starts anew");
  const limit = wholeNumberOf(spec.get("parallelism"), scope);
  return {
    results:
      outputs.length > 0
        ? Object.fromEntries(outputs.map((output) => resultEntry({ ...output, name: output.own })))
        : undefined,
    semaphore: semaphoreOf(spec.get("synchronization"), scope, project),
    flow: {
      timeout: durationOf(spec.get("activeDeadlineSeconds"), scope),
      maxParallel: limit ? Math.min(limit, LIMITS.maxParallel) : undefined,
      defaults: defaultsOf(spec, scope, caller),
      chain: [
        ...absentOutputs(isLibrary ? outputs.map((output) => ({ ...output, name: output.own })) : []),
        withBeside(entry, hooks),
      ],
      finally: handlers.length > 0 ? handlers : undefined,
      finallyTimeout: handlers.length > 0 ? HANDLER_TIMEOUT : undefined,
    },
    own: {
      workspace: workspaceOf(spec.get("volumeClaimTemplates"), scope),
      ...keepingOf(spec, scope),
      suspend: spec.get("suspend").flag() || undefined,
    },
    params: variables.params,
  };
}

/** The run as a composite service. */
export function pipelineOf({ params, results, semaphore, flow }: Run): Service {
  return { params: Object.keys(params).length > 0 ? params : undefined, results, semaphore, ...flow };
}

/** A spec over that of the template that it refers to, and the object that has its templates. */
export function resolvedSpec(
  source: Source,
  { catalog }: Caller["project"],
): { spec: Field; home: Source } | undefined {
  const reference = source.spec.get("workflowTemplateRef");
  if (!reference.present) return { spec: source.spec, home: source };
  const home = catalog.referredTo(reference, source);
  const kind = `${reference.get("clusterScope").flag() ? "Cluster" : ""}WorkflowTemplate`;
  const name = reference.get("name").text();
  if (home) return { spec: source.spec.over(home.spec), home };
  return reference.refuse(`the ${kind} "${name}" is not among the files; give its file too`);
}
