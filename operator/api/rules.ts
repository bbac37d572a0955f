import { RE2JS } from "re2js";
import { ifWritten } from "./computed.ts";
import { fileRules, looseningFileFields } from "./file-rules.ts";
import { holdsFiles } from "./files.ts";
import { Graph } from "./graph.ts";
import { type Json, nestingOf } from "./json.ts";
import { LIMITS, NESTS_TOO_DEEP } from "./limits.ts";
import { GROUP, MAIN_CONTAINER } from "./names.ts";
import { didYouMean, invalidSpec, type Path, type Problem } from "./problems.ts";
import { computedRules, looseningProgramFields, programRules } from "./program-rules.ts";
import type { Defaults, ScheduleSpec, Service, Step } from "./resources.ts";
import { innerSteps, isArgsAlone, stepLabel } from "./steps.ts";

// What a schema cannot say: rules that span several fields.

export function* exactlyOne<T extends object>(
  what: string,
  object: T,
  fields: (keyof T & string)[],
  path: Path,
): Generator<Problem> {
  const present = fields.filter((field) => object[field] !== undefined);
  if (present.length === 1) return;
  const found = present.length === 0 ? "none" : present.join(" and ");
  yield invalidSpec(path, `${what} needs exactly one of ${fields.join(", ")}; this has ${found}`);
}

export function* atMost(limit: number, what: string, record: object | undefined, path: Path): Generator<Problem> {
  const size = Object.keys(record ?? {}).length;
  if (size > limit) yield invalidSpec(path, `${size} ${what} are over the limit of ${limit}`);
}

function* valueRules(value: Json | undefined, path: Path): Generator<Problem> {
  if (nestingOf(JSON.stringify(value ?? null)) > LIMITS.valueNesting) yield invalidSpec(path, NESTS_TOO_DEEP);
}

export function* argsRules(args: Step["args"], path: Path): Generator<Problem> {
  yield* atMost(LIMITS.argsPerStep, "args", args, path);
  for (const [name, value] of Object.entries(args ?? {})) yield* valueRules(value, [...path, name]);
}

function* paramRules(params: Service["params"], path: Path): Generator<Problem> {
  for (const [name, param] of Object.entries(params ?? {})) {
    yield* valueRules(param.default, [...path, name, "default"]);
    for (const [field, type] of [
      ["pattern", "string"],
      ["items", "array"],
    ] as const) {
      if (param[field] && (param.type ?? type) !== type && !(field === "pattern" && holdsFiles(param)))
        yield invalidSpec([...path, name, field], `only a param of type ${type} takes ${field}`);
    }
    try {
      if (param.pattern) RE2JS.compile(param.pattern);
    } catch (error) {
      yield invalidSpec([...path, name, "pattern"], `is not an RE2 pattern: ${(error as Error).message}`);
    }
  }
}

export function* approvalRules({ approval }: Pick<Step, "approval">, path: Path): Generator<Problem> {
  const at = [...path, "approval", "params"];
  const { approvers } = approval ?? {};
  if (approvers && !approvers.users?.length && !approvers.groups?.length)
    yield invalidSpec([...path, "approval", "approvers"], "names no user and no group, so nobody could decide");
  yield* paramRules(approval?.params, at);
  for (const [name, param] of Object.entries(approval?.params ?? {}))
    if (holdsFiles(param))
      yield invalidSpec([...at, name], "an approver cannot give a file; ask for its address as a string");
}

function* graphRules(steps: readonly Step[], path: Path): Generator<Problem> {
  const names = steps.map(stepLabel);
  for (const [index, { after = [] }] of steps.entries()) {
    const name = names[index] ?? "";
    if (names.indexOf(name) !== index)
      yield invalidSpec([...path, index], `two steps of this graph are called "${name}"; give one another name`);
    for (const [at, wanted] of after.entries()) {
      if (!names.includes(wanted))
        yield invalidSpec(
          [...path, index, "after", at],
          `this graph has no step "${wanted}"${didYouMean(wanted, names)}`,
        );
    }
  }
  const sorted = new Graph(steps).sort();
  if ("order" in sorted) return;
  const circle = sorted.cycle.map((index) => names[index]).join(" after ");
  yield invalidSpec([...path, sorted.cycle[0] ?? 0, "after"], `these steps wait for each other in a circle: ${circle}`);
}

/** Fields that only some kinds of step take. */
function* fieldRules(step: Step, path: Path, inGraph: boolean): Generator<Problem> {
  const isGroup = step.forEach || step.parallel || step.graph;
  const misplaced = {
    maxParallel: !isGroup && "needs forEach, parallel or graph",
    failFast: !isGroup && "needs forEach, parallel or graph",
    with: !step.service && "needs a service, whose params it gives; write args instead",
    after: !inGraph && "works only on the steps of a graph",
  };
  for (const [field, why] of Object.entries(misplaced))
    if (why && step[field as keyof Step] !== undefined) yield invalidSpec([...path, field], `${field} ${why}`);
  if (step.approval && (step.forEach || step.retry))
    yield invalidSpec(path, "an approval takes neither forEach nor retry");
  for (const field of isArgsAlone(step) && step.args ? (["forEach", "as", "retry", "timeout"] as const) : [])
    if (step[field]) yield invalidSpec([...path, field], `a step of args alone calls nothing, so it takes no ${field}`);
}

export function* stepRules(steps: readonly Step[], path: Path, inGraph = false): Generator<Problem> {
  if (inGraph) yield* graphRules(steps, path);
  for (const [index, step] of steps.entries()) {
    const at = [...path, index];
    if (!(isArgsAlone(step) && step.args))
      yield* exactlyOne("a step", step, ["service", "parallel", "graph", "approval"], at);
    yield* fieldRules(step, at, inGraph);
    yield* argsRules(step.args, [...at, "args"]);
    yield* argsRules(step.with, [...at, "with"]);
    yield* valueRules(step.forEach?.in, [...at, "forEach", "in"]);
    yield* approvalRules(step, at);
    if (step.forEach && Object.hasOwn(step.args ?? {}, step.forEach.item)) {
      yield invalidSpec([...at, "args", step.forEach.item], `"${step.forEach.item}" is also the forEach item`);
    }
    for (const inner of innerSteps(step))
      yield* stepRules(inner.steps, [...at, ...inner.path], inner.steps === step.graph);
  }
}

function* sandboxRules(service: Service, path: Path): Generator<Problem> {
  if (!service.script) yield invalidSpec([...path, "sandbox"], "only a script can be sandboxed");
  const loosening = {
    children: service.children,
    pod: service.pod,
    resources: service.resources,
    "script.image": service.script?.image,
    "env with valueFrom": service.env?.some((variable) => variable.valueFrom),
    ...looseningProgramFields(service),
    ...looseningFileFields(service),
  };
  for (const [field, value] of Object.entries(loosening)) {
    if (value)
      yield invalidSpec(
        [...path, "sandbox"],
        `a sandboxed service cannot have ${field}: the install alone shapes its pod`,
      );
  }
}

export function* podRules(settings: Defaults, path: Path): Generator<Problem> {
  const { pod = {}, env = [] } = settings;
  yield* computedRules(settings, path);
  for (const field of ["labels", "annotations"] as const) {
    for (const [key, value] of Object.entries(ifWritten(pod[field]) ?? {})) {
      // A pod with the operator's label would be sent the operator's traffic.
      if (key.startsWith(`${GROUP}/`) || (key === "app.kubernetes.io/name" && value === "baton")) {
        yield invalidSpec([...path, "pod", field, key], `${key}: ${value} is reserved for Baton`);
      }
    }
  }
  const others = ifWritten(pod.initContainers) ?? [];
  for (const [index, other] of others.entries()) {
    const [at, { name, image }] = [
      [...path, "pod", "initContainers", index],
      ifWritten(other) ?? { name: 1, image: 1 },
    ];
    if (name === undefined || image === undefined) yield invalidSpec(at, "a container needs a name and an image");
    if (typeof name === "string" && (name === MAIN_CONTAINER || name.startsWith("baton-")))
      yield invalidSpec([...at, "name"], `the name ${name} is reserved for Baton`);
  }
  if (pod.imageUser === true && pod.userName)
    yield invalidSpec([...path, "pod", "userName"], "with imageUser, the image names its user");
  for (const [index, { name }] of env.entries()) {
    if (name.startsWith("BATON_") && name !== "BATON_STORE_SECONDS")
      yield invalidSpec([...path, "env", index, "name"], "names that start with BATON_ are reserved");
  }
}

export function* serviceRules(service: Service, path: Path): Generator<Problem> {
  if (!service.builtin || service.script || service.container || service.chain) {
    yield* exactlyOne(
      "a service",
      service,
      ["script", "container", "chain", ...(service.builtin ? ["builtin" as const] : [])],
      path,
    );
  }
  yield* atMost(LIMITS.paramsPerService, "params", service.params, [...path, "params"]);
  yield* paramRules(service.params, [...path, "params"]);
  for (const [index, name] of (service.returns ?? []).entries()) {
    if (service.returns?.indexOf(name) !== index)
      yield invalidSpec([...path, "returns", index], `"${name}" is listed twice`);
  }
  if (service.chain) {
    yield* stepRules(service.chain, [...path, "chain"]);
    yield* stepRules(service.finally ?? [], [...path, "finally"]);
    for (const field of ["children", "env", "resources", "pod"] as const) {
      if (service[field]) yield invalidSpec([...path, field], `a chain service has no pod, so it takes no ${field}`);
    }
  }
  for (const field of service.chain ? [] : (["finally", "finallyTimeout", "defaults", "maxParallel"] as const))
    if (service[field]) yield invalidSpec([...path, field], `only a service with a chain takes ${field}`);
  yield* podRules(service.defaults ?? {}, [...path, "defaults"]);
  yield* atMost(LIMITS.resultsPerTask, "results", service.results, [...path, "results"]);
  yield* paramRules(service.results, [...path, "results"]);
  yield* programRules(service, path);
  yield* fileRules(service, path);
  if (service.sandbox) yield* sandboxRules(service, path);
  yield* podRules(service, path);
}

const LABEL_KEY = /^([a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?\/)?[A-Za-z0-9]([-.\w]{0,61}[A-Za-z0-9])?$/;
const LABEL_VALUE = /^([A-Za-z0-9]([-.\w]{0,61}[A-Za-z0-9])?)?$/;

/** The API server would refuse these only as each run is due. */
export function* runMetadataRules(metadata: ScheduleSpec["metadata"] = {}, path: Path): Generator<Problem> {
  for (const field of ["labels", "annotations"] as const) {
    for (const [key, value] of Object.entries(metadata[field] ?? {})) {
      const at = [...path, field, key];
      if (key.startsWith(`${GROUP}/`)) yield invalidSpec(at, `${key} is reserved for Baton`);
      else if (!LABEL_KEY.test(key)) yield invalidSpec(at, "is not a valid key, such as team or example.com/team");
      else if (field === "labels" && !LABEL_VALUE.test(value))
        yield invalidSpec(at, "a label's value has at most 63 letters, digits, dashes, dots and underscores");
    }
  }
}
