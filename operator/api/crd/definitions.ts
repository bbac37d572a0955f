import type * as z from "zod";
import { LIMITS } from "../limits.ts";
import { GROUP, VERSION } from "../names.ts";
import { kubernetesObject } from "../schema/fields.ts";
import { specsAround } from "../schema/specs.ts";
import { chainStatus, scheduleStatus, taskStatus, workflowStatus } from "../schema/status.ts";
import { type Step, stepAround } from "../schema/step.ts";
import { TRIGGER_LIMITS, triggerStatus } from "../schema/trigger.ts";
import { AGE, type Column, OWNED_COLUMNS, RUN_COLUMNS, SCHEDULE_COLUMNS, textColumn } from "./columns.ts";
import { constrainRun, constrainServices, constrainUpdates, decisionIsFinal, nameAtMost, oneOf } from "./rules.ts";
import { addRules, at, type Rule, type Schema, structuralSchema } from "./structural.ts";

const deeperStep = kubernetesObject.describe("A step. From this depth on, the operator checks it.");
// A composite's `finally` would repeat the step's schema once more, and a CRD should stay under 256 KiB.
const SPECS = specsAround(stepAround(stepAround(deeperStep as z.ZodType<Step>)), deeperStep as z.ZodType<Step>);

type BatonKind = keyof typeof SPECS;

interface KindDefinition {
  plural: string;
  shortName: string;
  description: string;
  nameRule: Rule;
  /** Rules over the whole object. */
  rules?: Rule[];
  status?: z.ZodType;
  columns: Column[];
  constrain(spec: Schema): void;
}

const fitsLabel = nameAtMost(LIMITS.nameLength, "it is used as a label's value");
const SCHEDULE_SUFFIX_LENGTH = "-1234567890".length;

/** Tracked field by field, what only the operator writes would double each object's size in `managedFields`. */
function trackAsOneField(...schemas: Schema[]): void {
  for (const schema of schemas) schema["x-kubernetes-map-type"] = "atomic";
}

const KINDS: Record<BatonKind, KindDefinition> = {
  Workflow: {
    plural: "workflows",
    shortName: "bwf",
    description: "One run: a chain of service calls, with results passed from one to the next by name.",
    nameRule: fitsLabel,
    status: workflowStatus,
    columns: RUN_COLUMNS,
    constrain(spec) {
      constrainRun(spec, ["chain", "finally"]);
      constrainUpdates(spec);
    },
  },
  Chain: {
    plural: "chains",
    shortName: "bchain",
    description: "A sequence of steps and the bag of values that flows along it. Applied alone, it is a run.",
    nameRule: fitsLabel,
    status: chainStatus,
    columns: [...RUN_COLUMNS, ...OWNED_COLUMNS],
    constrain(spec) {
      constrainRun(spec, ["steps"]);
      addRules(spec, oneOf("a Chain", ["steps", "stepsRef"]));
      constrainUpdates(spec);
      trackAsOneField(at(spec, "inputs"), at(spec, "lineage"));
    },
  },
  Task: {
    plural: "tasks",
    shortName: "btask",
    description: "One call of one service, or one approval. Applied alone, it is a run.",
    nameRule: fitsLabel,
    rules: [decisionIsFinal],
    status: taskStatus,
    columns: [
      textColumn("Service", ".spec.service"),
      ...RUN_COLUMNS.filter(({ name }) => !["Progress", "Failed"].includes(name)),
      ...OWNED_COLUMNS,
    ],
    constrain(spec) {
      constrainRun(spec, []);
      at(spec, "approval.params").maxProperties = LIMITS.paramsPerService;
      addRules(spec, oneOf("a Task", ["service", "approval"]));
      constrainUpdates(spec);
      trackAsOneField(at(spec, "inputs"), at(spec, "lineage"));
    },
  },
  Library: {
    plural: "libraries",
    shortName: "blib",
    description: "Named services for reuse. Listed in a run's `plugins`, its services override others.",
    nameRule: fitsLabel,
    columns: [textColumn("Description", ".spec.description"), AGE],
    constrain: (spec) => constrainServices(at(spec, "services")),
  },
  Schedule: {
    plural: "schedules",
    shortName: "bsched",
    description: "Starts a Workflow at the times of its cron lines.",
    nameRule: nameAtMost(LIMITS.nameLength - SCHEDULE_SUFFIX_LENGTH, "each run's name adds its time to it"),
    status: scheduleStatus,
    columns: SCHEDULE_COLUMNS,
    constrain(spec) {
      constrainRun(at(spec, "workflow"), ["chain", "finally"]);
      addRules(spec, oneOf("a Schedule", ["cron", "crons"]));
    },
  },
  Trigger: {
    plural: "triggers",
    shortName: "btrig",
    description: "A URL that starts a Workflow, for webhooks and CloudEvents.",
    nameRule: nameAtMost(TRIGGER_LIMITS.nameLength, "each run's name adds a hash to it"),
    status: triggerStatus,
    columns: [
      textColumn("Auth", ".spec.auth"),
      textColumn("Ready", ".status.conditions[*].status"),
      textColumn("Reason", ".status.reason"),
      textColumn("Path", ".status.path"),
      { name: "Last", type: "date", jsonPath: ".status.lastStartedAt" },
      AGE,
      { ...textColumn("Message", ".status.message"), priority: 1 },
    ],
    constrain(spec) {
      at(spec, "args").maxProperties = TRIGGER_LIMITS.args;
      constrainRun(at(spec, "workflow"), ["chain", "finally"]);
    },
  },
};

function objectSchema(kind: BatonKind): Schema {
  const { description, nameRule, rules = [], status, constrain } = KINDS[kind];
  const spec = structuralSchema(SPECS[kind].describe(`What the ${kind} is made of.`));
  constrain(spec);
  const properties: Record<string, Schema> = {
    apiVersion: { type: "string", description: `${GROUP}/${VERSION}` },
    kind: { type: "string", description: kind },
    metadata: { type: "object" },
    spec,
  };
  if (status) {
    properties.status = structuralSchema(status.describe("What the operator has seen and done."));
    trackAsOneField(properties.status);
  }
  return {
    type: "object",
    description,
    required: ["spec"],
    properties,
    "x-kubernetes-validations": [nameRule, ...rules],
  };
}

export interface CustomResourceDefinition {
  apiVersion: string;
  kind: string;
  metadata: { name: string };
  spec: {
    names: { kind: string; plural: string; shortNames: string[] } & Record<string, unknown>;
    versions: [{ schema: { openAPIV3Schema: Schema } } & Record<string, unknown>];
  } & Record<string, unknown>;
}

function definitionOf(kind: BatonKind): CustomResourceDefinition {
  const { plural, shortName, status, columns } = KINDS[kind];
  const singular = kind.toLowerCase();
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: "Namespaced",
      names: { kind, listKind: `${kind}List`, plural, singular, shortNames: [shortName], categories: ["baton"] },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          ...(status && { subresources: { status: {} } }),
          additionalPrinterColumns: columns,
          schema: { openAPIV3Schema: objectSchema(kind) },
        },
      ],
    },
  };
}

export const customResourceDefinitions = (): CustomResourceDefinition[] =>
  (Object.keys(KINDS) as BatonKind[]).map(definitionOf);
