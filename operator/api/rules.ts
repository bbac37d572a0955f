import { ifWritten } from "./computed.ts";
import { type Json, nestingOf } from "./json.ts";
import { LIMITS, NESTS_TOO_DEEP } from "./limits.ts";
import { GROUP } from "./names.ts";
import { invalidSpec, type Path, type Problem } from "./problems.ts";
import type { Service, Step } from "./resources.ts";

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

function* defaultRules(params: Service["params"], path: Path): Generator<Problem> {
  for (const [name, param] of Object.entries(params ?? {}))
    yield* valueRules(param.default, [...path, name, "default"]);
}

export const approvalRules = ({ approval }: Pick<Step, "approval">, path: Path): Generator<Problem> =>
  defaultRules(approval?.params, [...path, "approval", "params"]);

export function* stepRules(steps: readonly Step[], path: Path): Generator<Problem> {
  for (const [index, step] of steps.entries()) {
    const at = [...path, index];
    yield* exactlyOne("a step", step, ["service", "parallel", "approval"], at);
    yield* argsRules(step.args, [...at, "args"]);
    yield* valueRules(step.forEach?.in, [...at, "forEach", "in"]);
    yield* approvalRules(step, at);
    if (step.approval && (step.forEach || step.retry))
      yield invalidSpec(at, "an approval takes neither forEach nor retry");
    if (step.maxParallel && !step.forEach && !step.parallel) {
      yield invalidSpec([...at, "maxParallel"], "maxParallel needs forEach or parallel");
    }
    if (step.forEach && Object.hasOwn(step.args ?? {}, step.forEach.item)) {
      yield invalidSpec([...at, "args", step.forEach.item], `"${step.forEach.item}" is also the forEach item`);
    }
    for (const [branch, { chain }] of (step.parallel ?? []).entries()) {
      yield* stepRules(chain, [...at, "parallel", branch, "chain"]);
    }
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
  };
  for (const [field, value] of Object.entries(loosening)) {
    if (value)
      yield invalidSpec(
        [...path, "sandbox"],
        `a sandboxed service cannot have ${field}: the install alone shapes its pod`,
      );
  }
}

function* podRules({ pod = {}, env = [] }: Service, path: Path): Generator<Problem> {
  for (const field of ["labels", "annotations"] as const) {
    for (const [key, value] of Object.entries(ifWritten(pod[field]) ?? {})) {
      // A pod with the operator's label would be sent the operator's traffic.
      if (key.startsWith(`${GROUP}/`) || (key === "app.kubernetes.io/name" && value === "baton")) {
        yield invalidSpec([...path, "pod", field, key], `${key}: ${value} is reserved for Baton`);
      }
    }
  }
  for (const [index, { name }] of env.entries()) {
    if (name.startsWith("BATON_"))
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
  yield* defaultRules(service.params, [...path, "params"]);
  for (const [index, name] of (service.returns ?? []).entries()) {
    if (service.returns?.indexOf(name) !== index)
      yield invalidSpec([...path, "returns", index], `"${name}" is listed twice`);
  }
  if (service.chain) {
    yield* stepRules(service.chain, [...path, "chain"]);
    for (const field of ["children", "env", "resources", "pod"] as const) {
      if (service[field]) yield invalidSpec([...path, field], `a chain service has no pod, so it takes no ${field}`);
    }
  }
  if (service.warm && !service.script) yield invalidSpec([...path, "warm"], "only a script can have warm pods");
  if (service.sandbox) yield* sandboxRules(service, path);
  yield* podRules(service, path);
}
