import { canonicalJson, isJsonObject } from "../../api/json.ts";
import { nearestName } from "../../api/problems.ts";
import { formatPlace } from "../../manifests/findings.ts";
import type { Document } from "../../manifests/read.ts";
import { Field } from "./field.ts";
import type { Report } from "./report.ts";
import { KINDS, type Kind } from "./sources.ts";

export const BODIES = [
  "container",
  "script",
  "steps",
  "dag",
  "suspend",
  "http",
  "resource",
  "containerSet",
  "data",
  "plugin",
] as const;
export type Body = (typeof BODIES)[number];

/** One of Argo's objects. */
export interface Source {
  kind: Kind;
  name: string;
  namespace?: string;
  root: Field;
  /** The spec of a workflow, which in a CronWorkflow is `workflowSpec`. */
  spec: Field;
  /** The name of the Library that it becomes, if it is a template. */
  library?: string;
  templates: Map<string, Definition>;
}

/** A template as it is written. */
export interface Definition {
  name: string;
  field: Field;
  source: Source;
  body?: Body;
}

const peek = ({ value }: Field): string | undefined => (typeof value === "string" && value !== "" ? value : undefined);

const define = (name: string, field: Field, source: Source): Definition => ({
  name,
  field,
  source,
  body: BODIES.find((body) => field.get(body).present),
});

/** The steps or tasks of a template. */
export const stepsOf = ({ field }: Definition): Field[] => [
  ...field
    .get("steps")
    .list()
    .flatMap((group) => group.list()),
  ...field.get("dag", "tasks").list(),
];

/** The objects of the input, and which templates each step and hook calls. */
export class Catalog {
  readonly sources: Source[] = [];
  /** Objects of other kinds, and second copies. */
  readonly others: Field[] = [];
  readonly #inline = new Map<Field, Definition>();

  constructor(documents: readonly Document[], report: Report) {
    for (const { value, locate } of documents) {
      const root = new Field(value, report, locate);
      const kind = KINDS.find((each) => each === root.get("kind").value);
      if (!kind || !peek(root.get("apiVersion"))?.startsWith("argoproj.io/") || this.#twinOf(root))
        this.others.push(root);
      else this.#add(kind, root);
    }
    for (const source of this.sources) {
      const isHidden =
        source.kind === "ClusterWorkflowTemplate" &&
        this.sources.some(({ kind, name }) => kind === "WorkflowTemplate" && name === source.name);
      if (source.kind.endsWith("Template"))
        source.library = isHidden || source.name === "std" ? `argo-${source.name}` : source.name;
    }
  }

  #add(kind: Kind, root: Field): void {
    const metadata = root.get("metadata");
    const name = peek(metadata.get("name")) ?? peek(metadata.get("generateName"))?.replace(/-+$/, "") ?? "";
    const namespace = kind === "ClusterWorkflowTemplate" ? undefined : peek(metadata.get("namespace"));
    const spec = kind === "CronWorkflow" ? root.get("spec", "workflowSpec") : root.get("spec");
    const source: Source = { kind, name, namespace, root, spec, templates: new Map() };

    for (const field of spec.get("templates").list()) {
      const template = peek(field.get("name")) ?? "";
      if (!source.templates.has(template)) source.templates.set(template, define(template, field, source));
    }
    this.sources.push(source);
  }

  #twinOf(root: Field): Source | undefined {
    const idOf = (field: Field): string =>
      JSON.stringify([field.get("kind"), field.get("metadata", "name"), field.get("metadata", "namespace")].map(peek));
    return root.get("metadata", "name").present
      ? this.sources.find((source) => idOf(source.root) === idOf(root))
      : undefined;
  }

  /** Says what becomes of the objects that are not imported. */
  reportOthers(): void {
    for (const root of this.others) {
      const [kind, twin] = [peek(root.get("kind")), this.#twinOf(root)];
      if (twin && canonicalJson(twin.root.get("spec").value) !== canonicalJson(root.get("spec").value))
        root.refuse(
          `another ${kind} "${twin.name}" is at ${formatPlace(twin.root.place)}; import one of them at a time`,
        );
      else if (["Sensor", "WorkflowEventBinding"].includes(kind ?? ""))
        root.refuse(
          `a ${kind} starts workflows from events, which Baton does not; have it create a Baton Workflow, or call the run API`,
        );
      else if (!twin && nearestName(kind ?? "", KINDS) && /argo|^$/i.test(peek(root.get("apiVersion")) ?? ""))
        root.refuse(`write apiVersion: argoproj.io/v1alpha1 and kind: ${nearestName(kind ?? "", KINDS)}`);
      else if (!twin && kind !== "ConfigMap")
        root.note(
          kind
            ? `this ${kind} is not one of Argo's workflows, and is left out`
            : "this is no Kubernetes object, and is left out",
        );
    }
  }

  /** A key of a ConfigMap among the files. */
  configValue(name: string, key: string): string | undefined {
    const found = this.others.find(
      (root) => root.get("kind").value === "ConfigMap" && root.get("metadata", "name").value === name,
    );
    return found?.get("data", key).text();
  }

  /** The object that a `templateRef` or `workflowTemplateRef` names. One in the same namespace comes first. */
  referredTo(reference: Field, from: Source, name = peek(reference.get("name"))): Source | undefined {
    const kind = reference.get("clusterScope").value === true ? "ClusterWorkflowTemplate" : "WorkflowTemplate";
    const found = this.sources.filter((source) => source.kind === kind && source.name === name);
    const exact = found.find(({ namespace }) => namespace === from.namespace);
    return exact ?? found.find(({ namespace }) => !namespace || !from.namespace);
  }

  /** What a step, a task or a hook calls. */
  calledBy(step: Field, from: Source): Definition | undefined {
    const [inline, reference] = [step.get("inline"), step.get("templateRef")];
    if (isJsonObject(inline.value)) {
      const definition = this.#inline.get(inline) ?? define(peek(step.get("name")) ?? "inline", inline, from);
      this.#inline.set(inline, definition);
      inline.standsApart = true;
      return definition;
    }
    if (!reference.present) return from.templates.get(peek(step.get("template")) ?? "");
    return this.referredTo(reference, from)?.templates.get(peek(reference.get("template")) ?? "");
  }

  isRecursive(definition: Definition): boolean {
    const called = stepsOf(definition).flatMap((step) => this.calledBy(step, definition.source) ?? []);
    return this.reachedFrom(called).includes(definition);
  }

  /** Some templates, and all that they call, however indirectly. */
  reachedFrom(starts: readonly Definition[]): Definition[] {
    const reached = new Set(starts);
    for (const definition of reached) {
      const { source } = definition;
      for (const step of stepsOf(definition)) {
        const hooks = step
          .get("hooks")
          .entries()
          .map(([, hook]) => this.calledBy(hook, source));
        const onExit = source.templates.get(peek(step.get("onExit")) ?? "");
        for (const called of [this.calledBy(step, source), onExit, ...hooks]) if (called) reached.add(called);
      }
    }
    return [...reached];
  }
}
