import { type JsonObject, own } from "../../api/json.ts";
import { API_VERSION, STD } from "../../api/names.ts";
import type { Service, WorkflowSpec } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import type { Source } from "./catalog.ts";
import { schedulesOf } from "./cron.ts";
import type { Field } from "./field.ts";
import { descriptionOf, labelsOf, metadataOf } from "./metadata.ts";
import { Names } from "./names.ts";
import type { Project } from "./project.ts";
import { pipelineOf, type Run, resolvedSpec, runOf } from "./run.ts";
import { serviceOf, some } from "./service.ts";
import { settingsOf } from "./settings.ts";
import type { Template } from "./template.ts";

/** One of Baton's objects, and where it came from. */
export interface Converted {
  object: JsonObject;
  source: Source;
  /** The template that each service was made from. */
  origins: ReadonlyMap<string, Field>;
}

/** A source's object, less its services, which any other source may still add to. */
interface Head {
  metadata: JsonObject;
  spec: object;
  calls: Set<Template>;
  usesStd?: boolean;
  schedules?: JsonObject[];
}

/** One pass over all the sources. */
export class Pass {
  readonly #project: Project;
  readonly #services = new Map<Source, Map<string, { service: Service; origin: Field }>>();
  /** Fields that are read wherever they apply, and so perhaps nowhere. */
  readonly #writtenIn: Field[] = [];

  constructor(project: Project) {
    this.#project = project;
  }

  #add(host: Source, name: string, service: Service, origin: Field): string {
    const services = this.#services.get(host) ?? new Map();
    this.#services.set(host, services.set(name, { service, origin }));
    return name;
  }

  #run(source: Source): { run: Run; spec: Field; calls: Set<Template>; usesStd: boolean } | undefined {
    const project = this.#project;
    const { spec, home } = resolvedSpec(source, project) ?? {};
    if (!spec || !home) {
      source.spec.take();
      return undefined;
    }
    const settings = settingsOf(spec, project.catalog.reachedFrom([...home.templates.values()]));
    this.#writtenIn.push(settings.spec);
    const addService: Caller["addService"] = (key, wish, service) =>
      this.#add(source, project.serviceName(source, key, wish), service, spec);
    const [calls, owner] = [new Set<Template>(), { usesStd: false }];
    const layers = { Workflow: source.root.get("metadata"), CronWorkflow: source.root.get("spec", "workflowMetadata") };
    const run = runOf(spec, own(layers, source.kind) ?? spec.holding(null), {
      project,
      source: home,
      host: source,
      settings,
      names: new Names(),
      calls,
      owner,
      addService,
    });
    for (const [key, field] of spec.entries())
      if (!["templates", "workflowMetadata"].includes(key) && !settings.spec.get(key).present) field.finish();
    return { run, spec, calls, ...owner };
  }

  #library(source: Source): Head {
    const { spec, root, library = "" } = source;
    const metadata = {
      ...metadataOf(root.get("metadata")),
      name: library,
      generateName: undefined,
    } as unknown as JsonObject;
    const head = { metadata, spec: { description: descriptionOf(root.get("metadata")) }, calls: new Set<Template>() };
    if (source.kind === "ClusterWorkflowTemplate")
      root.note("a Library belongs to a namespace; apply it in each that uses it");
    const { run } = (spec.get("entrypoint").present && this.#run(source)) || {};
    spec.get("workflowMetadata").ignore("only a Workflow or a Schedule that refers to this template can have it");
    if (!run) {
      this.#writtenIn.push(spec);
      const others = Object.keys(spec.value ?? {}).filter((key) => key !== "templates" && !spec.get(key).empty);
      if (others.length > 0)
        spec.note(`with no entrypoint, ${others.join(", ")} can take effect only through a workflowTemplateRef`);
      return head;
    }
    const name = this.#project.serviceName(source, "pipeline", library);
    const lost = Object.entries(run.own).flatMap(([key, value]) => (value === undefined ? [] : key));
    const cure = `--from ${source.name} also prints a Workflow`;
    if (run.own.workspace || run.own.suspend)
      spec.note(`no service runs all of this template, since only a Workflow can have ${lost.join(", ")}; ${cure}`);
    else {
      if (lost.length > 0)
        spec.note(`the service ${name} leaves out ${lost.join(", ")}, which only a Workflow can have; ${cure}`);
      this.#add(source, name, pipelineOf(run), spec);
    }
    return head;
  }

  #workflow(source: Source): Head {
    const { root, kind } = source;
    const { run, spec = source.spec, calls = new Set<Template>(), usesStd } = this.#run(source) ?? {};
    const isCron = kind === "CronWorkflow";
    const [ofCron, template] = [root.get("spec", "workflowMetadata"), spec.get("workflowMetadata")];
    const metadata = metadataOf(root.get("metadata"), ...(isCron ? [] : [template]));
    const schedules = isCron
      ? schedulesOf(root.get("spec")).map((each) => ({
          ...each,
          metadata: some(JSON.parse(JSON.stringify(labelsOf(template, ofCron)))),
        }))
      : undefined;
    if (!run) return { metadata, spec: { chain: [{ service: "missing" }] }, calls, schedules };
    const args: JsonObject = {};
    for (const [name, param] of Object.entries(run.params)) {
      if (param.optional) continue;
      if (param.default === undefined)
        spec.report.add(spec.get("arguments").place, `the parameter ${name} has no value; give it one in args`);
      args[name] = param.default ?? "";
    }
    let flow: Partial<WorkflowSpec> = run.flow;
    // Only a service can hold a semaphore, or refuse an argument.
    if (run.semaphore || Object.values(run.params).some((param) => param.enum)) {
      const name = this.#project.serviceName(source, "pipeline", source.name || "workflow");
      flow = {
        timeout: run.flow.timeout,
        chain: [{ service: this.#add(source, name, { ...pipelineOf(run), timeout: undefined }, spec) }],
      };
    }
    return { metadata, spec: { args: some(args), ...run.own, ...flow }, calls, usesStd, schedules };
  }

  #head(source: Source): Head {
    const { root, spec } = source;
    for (const key of ["apiVersion", "kind", "status"]) root.get(key).take();
    for (const field of spec.get("templates").list())
      if (![...source.templates.values()].some((definition) => definition.field === field))
        field.refuse("another template has this name");
    if (!source.name) root.report.add(root.place, "this object has no name");
    return source.library === undefined ? this.#workflow(source) : this.#library(source);
  }

  #convert(template: Template): void {
    const project = this.#project;
    const { host, settings, names, calls, definition, service: name } = template;
    const added: [string, Service][] = [];
    const addService: Caller["addService"] = (key, wish, service) => {
      added.push([project.serviceName(host, JSON.stringify(service) === key ? key : `${name} ${key}`, wish), service]);
      return added.at(-1)?.[0] ?? "";
    };
    const caller = { project, source: definition.source, host, settings, names, calls, owner: template, addService };
    const main = project.report.marking(() => serviceOf(template, caller));
    for (const [key, service] of [[name, main] as const, ...added]) this.#add(host, key, service, definition.field);
  }

  #objects(source: Source, { metadata, spec, calls, usesStd, schedules, ...markers }: Head): Converted[] {
    const order = [...source.templates.values()].map(({ field }) => field);
    const rank = (origin: Field): number =>
      origin === source.spec ? -1 : order.includes(origin) ? order.indexOf(origin) : order.length;
    const entries = [...(this.#services.get(source) ?? [])].sort(([, a], [, b]) => rank(a.origin) - rank(b.origin));
    const services = Object.fromEntries(entries.map(([name, { service }]) => [name, service]));
    const origins = new Map(entries.map(([name, { origin }]) => [name, origin]));
    const of = (kind: string, body: object, own = metadata): Converted => {
      const object = { apiVersion: API_VERSION, kind, metadata: own, spec: { ...markers, ...body } };
      return { object: object as JsonObject, source, origins };
    };
    if (source.library !== undefined) return [of("Library", { ...spec, services })];
    const reached = new Set(calls);
    for (const template of reached) for (const callee of template.calls) reached.add(callee);
    const listed = [
      ...(usesStd || [...reached].some((each) => each.usesStd) ? [STD] : []),
      ...new Set([...reached].flatMap(({ host }) => host.library ?? [])),
    ];
    const workflow = { libraries: listed.length > 0 ? listed : undefined, ...spec, services: some(services) };
    if (!schedules) return [of("Workflow", workflow)];
    const nameOf = (at: number): JsonObject =>
      at === 0 ? metadata : { ...metadata, name: `${source.name}-${at + 1}` };
    return schedules.map((schedule, at) => of("Schedule", { ...schedule, workflow }, nameOf(at)));
  }

  /** Libraries come first, so that each is there before a run needs it. */
  run(): Converted[] {
    const { catalog, report, templates } = this.#project;
    report.reset();
    const heads = catalog.sources.map((source) => report.marking(() => this.#head(source)));
    // The list grows as steps are found to call further templates.
    for (const template of templates) this.#convert(template);
    for (const field of this.#writtenIn) field.take();
    catalog.reportOthers();
    const called = new Set(templates.map(({ definition }) => definition.field));
    const converted = catalog.sources.flatMap((source, at) => {
      const unread = report.marking<{ TODO?: string[] }>(() => {
        for (const { field, name } of source.templates.values()) {
          if (called.has(field)) continue;
          field.take();
          field.note(`the template ${name} is left out: nothing calls it`);
        }
        source.root.finish();
        return {};
      });
      const head = heads[at] as Head & typeof unread;
      const markers = [...(head.TODO ?? []), ...(unread.TODO ?? [])];
      return this.#objects(source, markers.length > 0 ? Object.assign(head, { TODO: markers }) : head);
    });
    return converted.sort((a, b) => Number(b.object.kind === "Library") - Number(a.object.kind === "Library"));
  }
}
