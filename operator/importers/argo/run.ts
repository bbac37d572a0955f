import type { JsonObject } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import type { Defaults, Service, ServiceParam, Step, WorkflowSpec } from "../../api/resources.ts";
import { type Arguments, byName, type Caller, calleeOf, callStep, parameterOf } from "./call.ts";
import type { Source } from "./catalog.ts";
import { durationOf, durationText, millisecondsOf } from "./durations.ts";
import type { Field } from "./field.ts";
import { factsOf } from "./outcomes.ts";
import { picked } from "./pod.ts";
import { semaphoreOf } from "./policy.ts";
import { POD_SETTINGS } from "./settings.ts";
import { exitHookOf, HANDLER_TIMEOUT, hookStep, OUTCOME } from "./step.ts";
import { hasTags } from "./tags.ts";
import { asArgument, computed, fieldValue, literal, named, type Scope, type Value, wholeNumberOf } from "./value.ts";
import { globalWishes, isGlobalOutput, runFact, unknownVariable } from "./variables.ts";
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

/** The run's arguments, and the other variables that only it can give. */
class Variables {
  readonly params: Record<string, ServiceParam> = {};
  readonly declared: ReadonlyMap<string, Field>;
  readonly #values = new Map<string, Value>();
  readonly #spec: Field;
  readonly #metadata: Field;
  readonly #caller: Caller;

  constructor(spec: Field, metadata: Field, caller: Caller) {
    this.#spec = spec;
    this.#metadata = metadata;
    this.#caller = caller;
    this.declared = byName(spec.get("arguments", "parameters"));
    for (const name of this.declared.keys()) this.#nameOf(`workflow.parameters.${name}`);
    for (const name of this.declared.keys()) this.#parameter(name);
  }

  #nameOf(variable: string): string {
    return this.#caller.names.of(variable, ...globalWishes(variable));
  }

  #parameter(name: string): Value {
    const known = this.#values.get(name);
    if (known) return known;
    const [field, own] = [this.declared.get(name), this.#nameOf(`workflow.parameters.${name}`)];
    const param: ServiceParam = { type: "string", description: field?.get("description").text() };
    this.#values.set(name, named(own));
    // `supplied` and `event` say who gives it.
    for (const key of ["supplied", "event"]) field?.get("valueFrom", key).take();
    const given = field && parameterOf(field, this.scope, this.#caller.project);
    const offered =
      field
        ?.get("enum")
        .list()
        .map((each) => each.text() ?? "") ?? [];
    const pin = (): void => void Object.assign(param, { enum: given?.known });
    let value: Value = {
      ...named(own),
      known: [...new Set([...(given?.known ?? []), ...offered])],
      unknown: !given,
      pin,
    };
    // A run's args are data, so one that is made of others is computed wherever it is read.
    if (given && given.literal === undefined) value = given;
    else this.params[own] = Object.assign(param, { default: given && asArgument(given) });
    this.#values.set(name, value);
    return value;
  }

  readonly scope: Scope = (variable) => {
    const [, kind, name = ""] = /^workflow\.(parameters|labels|annotations)\.(.+)$/.exec(variable) ?? [];
    if (kind === "parameters" && name !== "json") return this.#parameter(name);
    if (kind) {
      const layers = [this.#spec.get("workflowMetadata", kind, name), this.#metadata.get(kind, name)];
      const field = layers.find(({ present }) => present);
      return field
        ? fieldValue(field, this.scope)
        : { why: `the workflow has no such ${kind.slice(0, -1)} here; pass it as a parameter` };
    }
    if (variable === "workflow.status") return { ...literal("Running"), isWord: true };
    if (variable === "workflow.mainEntrypoint") return fieldValue(this.#spec.get("entrypoint"), this.scope);
    if (variable === "workflow.serviceAccountName") return fieldValue(this.#spec.get("serviceAccountName"), this.scope);
    if (variable === "workflow.priority" && this.#spec.get("priority").present)
      return fieldValue(this.#spec.get("priority"), this.scope);
    if (isGlobalOutput(variable)) return { why: "no earlier step is sure to have set it" };
    return runFact(variable) ?? unknownVariable(variable);
  };
}

function exitScope(entry: Step, outputs: ReadonlyMap<string, string>, outer: Scope, { project }: Caller): Scope {
  return (variable) => {
    if (isGlobalOutput(variable)) project.outputsRead.add(variable);
    const output = outputs.get(variable);
    if (output) return named(output);
    if (variable === "workflow.status") return { ...computed(OUTCOME), known: ["Succeeded", "Failed"], isWord: true };
    if (variable === "workflow.failures")
      return {
        why: "Baton has no list of failed nodes; `outcome` has the first failure's task, service, reason and message",
      };
    if (variable !== "workflow.duration") return outer(variable);
    const ended = `${factsOf(entry.service ?? "")}.finishedAt`;
    return computed(
      `"%f".format([int(timestamp(${ended} == null ? run.createdAt : ${ended})) - int(timestamp(run.createdAt))])`,
    );
  };
}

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
  if (account)
    place.note(
      `Baton's pods may use this account once it is allowed: kubectl label serviceaccount ${account} baton.dev/allowed=true`,
    );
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
  const variables = new Variables(spec, metadata, caller);
  const { scope } = variables;
  const entrypoint = spec.get("entrypoint");
  const chosen = hasTags(entrypoint.value) ? entrypoint.refuse("the entrypoint cannot be computed") : entrypoint;
  const callee = chosen && calleeOf(entrypoint.assemble({ template: entrypoint }), caller);
  const artifacts = byName(spec.get("arguments", "artifacts"));
  for (const [name, artifact] of artifacts)
    if (!callee?.artifacts.has(name)) artifact.ignore("the entrypoint has no such input");
  const inputs = new Map(callee?.declared("inputs", "parameters"));
  const given: Arguments = {
    artifacts,
    parameter(name) {
      const hasDefault = ["value", "default", "valueFrom"].some((key) => inputs.get(name)?.get(key).present);
      return variables.declared.has(name) || !hasDefault ? (scope(`workflow.parameters.${name}`) as Value) : undefined;
    },
  };
  const call = callee ? callStep(callee, given, entrypoint, scope, caller) : { service: "missing" };
  const outputs = [...(callee?.outputs ?? [])].map(([key, { name, file }]) => {
    const own = isGlobalOutput(key) ? names.of(key, ...globalWishes(key)) : names.of(key, name, `output_${name}`);
    return { key, name, own, file };
  });
  const renamed = outputs.filter(({ name, own }) => name !== own).map(({ name, own }) => [name, own]);
  // An argument of the param's own name is in the bag already.
  const passed = Object.entries(call.with ?? {}).filter(([name, value]) => value !== `@${name}`);
  const entry = {
    ...call,
    with: passed.length > 0 ? Object.fromEntries(passed) : undefined,
    as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined,
  };
  const hook = exitHookOf(spec);
  const globals = new Map(outputs.filter(({ key }) => isGlobalOutput(key)).map(({ key, own }) => [key, own]));
  const handler = hook && hookStep(hook, exitScope(entry, globals, scope, caller), caller);

  for (const [key, why] of Object.entries(NO_EFFECT)) spec.get(key).ignore(why);
  if (spec.get("hostNetwork").flag()) spec.get("hostNetwork").refuse("Baton's pods cannot have hostNetwork");
  if (spec.get("shutdown").text()) spec.get("shutdown").ignore("the run starts anew");
  const limit = wholeNumberOf(spec.get("parallelism"), scope);
  return {
    results:
      outputs.length > 0
        ? Object.fromEntries(outputs.map(({ own, file }) => [own, { type: file ? "file" : "string" }]))
        : undefined,
    semaphore: semaphoreOf(spec.get("synchronization"), scope, project),
    flow: {
      timeout: durationOf(spec.get("activeDeadlineSeconds"), scope),
      maxParallel: limit ? Math.min(limit, LIMITS.maxParallel) : undefined,
      defaults: defaultsOf(spec, scope, caller),
      chain: [entry],
      finally: handler && [handler],
      finallyTimeout: handler && HANDLER_TIMEOUT,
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
