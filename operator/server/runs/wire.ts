import * as z from "zod";
import type { Json } from "../../api/json.ts";
import { valueRef } from "../../api/schema/fields.ts";
import { action } from "../../api/schema/people.ts";
import { serviceParam } from "../../api/schema/service.ts";
import { cause, PHASES, taskStatus } from "../../api/schema/status.ts";
import { approval, param } from "../../api/schema/step.ts";

// What the run API answers: the source of its OpenAPI document and of the web UI's types.

const json = z.unknown() as z.ZodType<Json>;
const text = z.string().optional();
const names = z.array(z.string());
const { counts, toleratedFailures, attempts, error } = taskStatus.shape;

export const runKind = z.enum(["Workflow", "Chain", "Task"]);
export const phase = z.enum(PHASES);

const state = z.object({
  phase,
  reason: text,
  message: text,
  cause: cause.optional(),
  createdAt: z.string(),
  startedAt: text,
  finishedAt: text,
});

export const session = z.object({
  namespace: z.string().describe("The namespace to start in."),
  namespaces: names.describe("Namespaces worth offering. The caller may have access to others."),
});

export const runSummary = state.extend({
  id: z.string(),
  namespace: z.string(),
  kind: runKind,
  uid: z.string(),
  chain: names.describe("The names of its top steps."),
  plugins: names,
  submitter: text.describe("Who submitted it, if that is verified."),
  schedule: text.describe("The Schedule that started it."),
  trigger: text.describe("The Trigger that started it."),
  counts,
  toleratedFailures,
  suspended: z.boolean(),
  cancelling: z.boolean(),
});

export const runPage = z.object({
  runs: z.array(runSummary).describe("Newest first."),
  phases: z.record(phase, z.int()).describe("How many runs match `search`, by phase."),
  next: text.describe("Pass as `after` for the next page."),
});

const namedValue = valueRef.pick({ origin: true, from: true, via: true }).extend({
  name: z.string(),
  value: json.optional(),
  unavailable: text.describe("In place of `value`: why it cannot be read."),
});

const people = z
  .array(action.extend({ step: text.describe("For a decision: its step.") }))
  .optional()
  .describe("Who acted on it, oldest first.");

export const runDetail = runSummary.extend({
  people,
  arguments: z.array(namedValue),
  results: z.array(namedValue),
  libraries: names,
});

export const treeNode = state.partial({ createdAt: true }).extend({
  id: z.string(),
  parent: text.describe("Its parent's `id`. The root has none."),
  position: z.int().describe("Its place among its siblings."),
  type: z
    .enum(["workflow", "chain", "task", "approval", "forEach", "parallel", "graph", "step"])
    .describe("`step` is one with no object: skipped, still to come or never reached."),
  relation: z
    .enum(["root", "step", "item", "branch", "node", "finally", "child", "next"])
    .describe(
      "`step` follows the sibling before it; `node` is a step of a graph; `child` was enqueued by its parent's code; `next` is a hand-over.",
    ),
  label: z.string(),
  name: text.describe("The Workflow's, Chain's or Task's name."),
  phase: z.enum([...PHASES, "Skipped", "NotRun"]),
  service: text,
  layer: z.int().optional().describe("Which of the service's definitions. None means the last."),
  plugin: text,
  index: z.int().optional().describe("Its place among a `forEach`'s items or the branches."),
  items: z.int().optional().describe("For a batch: how many items it has, from `index` to `lastIndex`."),
  lastIndex: z.int().optional(),
  width: z.int().optional().describe("For a `forEach`: how many items it has, started or not."),
  failed: z.int().optional().describe("For a `forEach`: how many of its items have failed."),
  after: names.optional().describe("For a step of a graph: the labels of the siblings that it comes after."),
  item: json.optional().describe("Its `forEach` item, if that is small."),
  attempts,
  files: text.describe("The files that it gave, in a few words."),
  html: text.describe("From `task.display`. Not sanitised."),
  values: z.record(z.string(), json).optional().describe("The small arguments and results that its `display` names."),
  moreValues: z.boolean().optional().describe("Its `display` names values that only the Task's details hold."),
});

const display = z.object({
  show: names.optional(),
  html: text.describe("A Mustache template. Not sanitised."),
  collapse: z.record(z.string(), z.enum(["self", "descendants"])).optional(),
});

export const runTree = z.object({
  now: z.string().describe("The server's time."),
  run: runSummary,
  nodes: z.array(treeNode).describe("Parents come first."),
  displays: z.record(z.string(), z.array(display)).describe("Each service's `display`, by layer."),
});

const body = z.string().describe("A script's language, or script, container, chain or builtin.");

export const taskDetail = state.extend({
  name: z.string(),
  run: z.string(),
  service: text,
  description: text,
  library: text,
  plugin: text,
  body: body.optional(),
  source: text.describe("The script, as the run froze it."),
  arguments: z.array(namedValue),
  bag: z.array(namedValue).describe("What it was handed without declaring it."),
  results: z.array(namedValue),
  attempts,
  error,
  approval: approval.optional(),
  people,
  decision: z.object({ approved: z.boolean(), comment: text }).optional(),
});

export const logBatch = z.object({
  task: z.string(),
  service: z.string(),
  node: text,
  attempt: z.int(),
  lines: names,
  times: names.optional().describe("When the node received each line. A saved tail and a gap's mark have none."),
});

const serviceHelp = z.object({
  name: z.string(),
  library: z.string(),
  description: text,
  body,
  params: z.record(z.string(), serviceParam),
  returns: names,
  traits: names.describe("Such as children, sandbox and cache."),
  steps: names.optional().describe("A composite service's top steps."),
  itemTypes: z
    .record(z.string(), param.shape.type.unwrap())
    .optional()
    .describe("For each list that a composite service fans out over, the type of its items."),
});

export const serviceList = z.object({ services: z.array(serviceHelp) });

export const fileHandle = z
  .object({ $file: z.literal(1), id: z.string(), name: z.string(), size: z.int(), sha256: z.string() })
  .describe("Stands for the file as an argument.");

export const errorBody = z.object({ reason: z.string(), message: z.string(), problems: names.optional() });

export type Session = z.infer<typeof session>;
export type RunKind = z.infer<typeof runKind>;
export type RunSummary = z.infer<typeof runSummary>;
export type RunPage = z.infer<typeof runPage>;
export type RunDetail = z.infer<typeof runDetail>;
export type NamedValue = z.infer<typeof namedValue>;
export type TreeNode = z.infer<typeof treeNode>;
export type Display = z.infer<typeof display>;
export type RunTree = z.infer<typeof runTree>;
export type TaskDetail = z.infer<typeof taskDetail>;
export type LogBatch = z.infer<typeof logBatch>;
export type ServiceHelp = z.infer<typeof serviceHelp>;
export type ErrorBody = z.infer<typeof errorBody>;

/** What changed in a run's tree. `nodes` are whole, and `removed` holds IDs. */
export type TreeDelta = Partial<Pick<RunTree, "run" | "displays">> & { nodes: TreeNode[]; removed: string[] };
/** What changed in a page of runs. `order` holds the UIDs of the whole page, and `runs` only those that changed. */
export type PageDelta = RunPage & { now: string; order: string[] };
