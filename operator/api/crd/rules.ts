import { LIMITS } from "../limits.ts";
import { SERVICE_NAME, SERVICE_NAME_RULE, VALUE_NAME_OR_REST } from "../schema/fields.ts";
import { addRules, at, type Rule, type Schema } from "./structural.ts";

const has = (field: string, object = "self"): string => `has(${object}.${field})`;

/** Written as a chain of conditions: a rule's cost is multiplied by the size of every list around it. */
function exactlyOne([first = "", ...rest]: string[]): string {
  if (rest.length === 1) return [first, ...rest].map((field) => has(field)).join(" != ");
  return `${has(first)} ? !(${rest.map((field) => has(field)).join(" || ")}) : ${exactlyOne(rest)}`;
}

export const oneOf = (what: string, fields: string[]): Rule => ({
  rule: exactlyOne(fields),
  message: `${what} needs exactly one of ${fields.slice(0, -1).join(", ")} or ${fields.at(-1)}`,
});

export const nameAtMost = (length: number, why: string): Rule => ({
  rule: `self.metadata.name.size() <= ${length}`,
  message: `metadata.name may have at most ${length} characters, because ${why}`,
});

const keysMatch = (pattern: RegExp, message: string): Rule => ({
  rule: `self.all(name, name.matches(r'${pattern.source}'))`,
  message,
});

const raised = (field: string): string =>
  `${has(field)} && self.${field} > (${has(field, "oldSelf")} ? oldSelf.${field} : 0)`;

/** A retry may bring mended services, and the operator then gives a Task the arguments that they take. */
function mayChange(field: string): string {
  if (field === "inputs") return `${raised("retryCount")} || `;
  const isMendable = ["services", "bundles", "libraries", "plugins"].includes(field);
  return isMendable ? `${raised("retryCount")} && ${raised("reload")} || ` : "";
}

const immutable = (field: string): Rule => ({
  rule: `${mayChange(field)}(${has(field)} ? ${has(field, "oldSelf")} && self.${field} == oldSelf.${field} : !${has(field, "oldSelf")})`,
  message: `${field} cannot be changed: delete this run and apply it again, or give the new run another name`,
  fieldPath: `.${field}`,
});

const retryCountNeverFalls: Rule = {
  rule: "!has(oldSelf.retryCount) || (has(self.retryCount) ? self.retryCount : 0) >= oldSelf.retryCount",
  message: "retryCount cannot be lowered",
  fieldPath: ".retryCount",
};

const staysInItsRun: Rule = {
  rule: "has(self.lineage) ? has(oldSelf.lineage) && self.lineage.root == oldSelf.lineage.root : !has(oldSelf.lineage)",
  message: "an object cannot be moved to another run",
  fieldPath: ".lineage",
};

/** For a whole Task, since it reads the status. Only the retry of a rejection asks for a new decision. */
export const decisionIsFinal: Rule = {
  rule: [
    "!has(oldSelf.status) || !has(oldSelf.status.phase) || oldSelf.status.phase in ['Pending', 'Running']",
    "(has(self.spec.decision) ? has(oldSelf.spec.decision) && self.spec.decision == oldSelf.spec.decision : !has(oldSelf.spec.decision))",
    "oldSelf.status.phase != 'Succeeded' && has(self.spec.retryCount) && self.spec.retryCount > (has(oldSelf.status.retryCount) ? oldSelf.status.retryCount : 0)",
  ].join(" || "),
  message: "the decision cannot be changed once the approval has ended",
  fieldPath: ".spec.decision",
};

/** What defines a run. Every other field is a control, and may change while the run is under way. */
const DEFINITION = [
  ...["chain", "finally", "steps", "stepsRef", "failure", "service", "layer", "approval", "batch"],
  ...["args", "inputs", "services", "bundles", "libraries", "plugins", "workspace", "defaults", "maxParallel"],
];

function constrainStep(step: Schema): void {
  addRules(step, {
    rule: "has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)",
    message: "a step needs exactly one of service, parallel, graph or approval, or args alone",
  });
  at(step, "with").maxProperties = LIMITS.paramsPerService;
  at(step, "as").maxProperties = LIMITS.resultsPerTask;
  at(step, "args").maxProperties = LIMITS.argsPerStep;
  at(step, "approval.params").maxProperties = LIMITS.paramsPerService;
}

function constrainSteps(steps: Schema): void {
  constrainStep(at(steps, "*"));
  for (const [what, path] of Object.entries({ branch: "*.parallel.*.chain", graph: "*.graph" })) {
    const inner = at(steps, path);
    constrainStep(at(inner, "*"));
    // The product of all enclosing maxItems is over the CEL budget. Without one of them, the API server
    // counts the steps that fit in a request instead, which is far fewer; so this bound is a rule.
    delete inner.maxItems;
    addRules(inner, {
      rule: `self.size() <= ${LIMITS.stepsPerChain}`,
      message: `a ${what} may have at most ${LIMITS.stepsPerChain} steps`,
    });
  }
}

/** Declares `file` only to refuse it: an unknown field would be reported with no hint of what to do. */
function constrainScript(script: Schema): void {
  script.properties = {
    ...script.properties,
    file: {
      type: "string",
      description:
        "A file to read `source` from, relative to the manifest. Only the `baton` command can read it: use `baton render` before `kubectl apply`.",
    },
  };
  // A missing required field would stop the API server before it reaches the rules.
  script.required = script.required?.filter((field) => field !== "source");
  addRules(
    script,
    {
      rule: "!has(self.file)",
      message: "the cluster cannot read script.file: use `baton render FILE | kubectl apply -f -`, or script.source",
    },
    { rule: "has(self.source) || has(self.file) || has(self.bundle)", message: "a script needs source" },
  );
}

export function constrainServices(services: Schema): void {
  services.maxProperties = LIMITS.servicesPerObject;
  addRules(services, keysMatch(SERVICE_NAME, `a service's name ${SERVICE_NAME_RULE}`));
  const service = at(services, "*");
  addRules(service, oneOf("a service", ["script", "container", "chain", "builtin"]));
  at(service, "params").maxProperties = LIMITS.paramsPerService;
  addRules(
    at(service, "params"),
    keysMatch(
      VALUE_NAME_OR_REST,
      `a param's name must be "*", or 1 to 63 letters, digits or underscores that do not start with a digit`,
    ),
  );
  at(service, "returns")["x-kubernetes-list-type"] = "set";
  at(service, "results").maxProperties = LIMITS.resultsPerTask;
  constrainScript(at(service, "script"));
  constrainSteps(at(service, "chain"));
}

/** For the spec of a Workflow, Chain or Task, and a Schedule's template. */
export function constrainRun(spec: Schema, stepLists: string[]): void {
  at(spec, "args").maxProperties = LIMITS.argsPerStep;
  constrainServices(at(spec, "services"));
  for (const field of stepLists) constrainSteps(at(spec, field));
}

export function constrainUpdates(spec: Schema): void {
  addRules(spec, ...DEFINITION.filter((field) => spec.properties?.[field]).map(immutable), retryCountNeverFalls);
  if (spec.properties?.lineage) addRules(spec, staysInItsRun);
}
