import { STD_SERVICES } from "../../api/names.ts";
import type { Document } from "../../manifests/read.ts";
import { Catalog, type Definition, type Source } from "./catalog.ts";
import { Names, serviceName } from "./names.ts";
import { Report } from "./report.ts";
import { type Settings, settingsOf, touches } from "./settings.ts";
import { Template } from "./template.ts";

/** What only the cluster or a registry knows. */
export interface Options {
  /** By image: its ENTRYPOINT, and then its CMD if that is given. */
  entrypoints?: ReadonlyMap<string, string[]>;
  /** By `NAME/KEY`. */
  configValues?: ReadonlyMap<string, string>;
  /** The workflows' default artifact repository. */
  bucket?: string;
  /** A Secret with that bucket's keys, as Baton names them. */
  bucketSecret?: string;
}

/** All that is imported together, and the service that each template becomes. */
export class Project {
  readonly report = new Report();
  readonly catalog: Catalog;
  readonly options: Options;
  readonly templates: Template[] = [];
  /** The `workflow.outputs` that anything reads. */
  readonly outputsRead = new Set<string>();
  readonly #instances = new Map<Definition, Template[]>();
  readonly #reached = new Map<Definition, Definition[]>();
  readonly #ownSettings = new Map<Source, Settings>();
  /** A run may list any Libraries together, so they share one set of names. */
  readonly #libraryNames: Names;
  readonly #runNames = new Map<Source, Names>();

  constructor(documents: readonly Document[], options: Options) {
    this.catalog = new Catalog(documents, this.report);
    this.options = options;
    const libraries = this.catalog.sources.filter(({ library }) => library);
    const definitions = libraries.flatMap(({ templates }) => [...templates.values()]);
    const counts = Map.groupBy(definitions, ({ name }) => name);
    const shared = [...counts].flatMap(([name, all]) => (all.length > 1 ? serviceName(name) : []));
    this.#libraryNames = new Names(this.#stdNames(definitions), serviceName);
    for (const source of libraries) {
      if (source.spec.get("entrypoint").present) this.serviceName(source, "pipeline", source.library ?? "");
      this.#ownSettings.set(source, settingsOf(source.spec, this.catalog.reachedFrom([...source.templates.values()])));
    }
    for (const name of shared) if (!this.#libraryNames.has(name)) this.#libraryNames.of(`shared ${name}`, name);
    for (const definition of definitions)
      this.template(definition, this.#ownSettings.get(definition.source), definition.source);
  }

  #stdNames(definitions: readonly Definition[], host?: Source): string[] {
    const mayUseStd = /"(suspend|http|resource|s3|backoff)":\{/;
    const fields = [
      ...definitions.map(({ field }) => field),
      ...(host ? [host.spec] : this.catalog.sources.map(({ spec }) => spec)),
    ];
    return fields.some(({ value }) => mayUseStd.test(String(JSON.stringify(value)))) ? [...STD_SERVICES] : [];
  }

  #namesIn(host: Source): Names {
    if (host.library) return this.#libraryNames;
    let names = this.#runNames.get(host);
    if (!names) {
      const reached = this.catalog.reachedFrom([...host.templates.values()]);
      const listed = new Set([
        ...reached.map(({ source }) => source),
        this.catalog.referredTo(host.spec.get("workflowTemplateRef"), host),
      ]);
      const theirs = this.templates.filter((template) => template.host.library && listed.has(template.host));
      names = new Names([...this.#stdNames(reached, host), ...theirs.map(({ service }) => service)], serviceName);
      this.#runNames.set(host, names);
    }
    return names;
  }

  /** A name for a service of an object, which no service that it can meet has. */
  serviceName(host: Source, key: string, wish: string, prefix = host.library ?? host.name): string {
    const longer = wish === prefix ? `${wish}-template` : `${prefix.slice(0, 30)}-${wish}`;
    return this.#namesIn(host).of(`${this.catalog.sources.indexOf(host)} ${key}`, wish, longer);
  }

  #effective(definition: Definition, settings: Settings | undefined): Settings | undefined {
    if (!settings?.key) return undefined;
    const reached = this.#reached.get(definition) ?? this.catalog.reachedFrom([definition]);
    this.#reached.set(definition, reached);
    return touches(settings, reached) ? settings : undefined;
  }

  /** A Library's own service if that does the same under the caller's settings, and otherwise a copy beside the caller. */
  template(definition: Definition, callerSettings: Settings | undefined, callerHost: Source): Template {
    const { source, name } = definition;
    const settings = this.#effective(definition, callerSettings);
    const isShared =
      source.library && settings?.key === this.#effective(definition, this.#ownSettings.get(source))?.key;
    const host = isShared ? source : callerHost;
    const instances = this.#instances.get(definition) ?? [];
    const found = instances.find((each) => each.host === host && each.settings?.key === settings?.key);
    if (found) return found;
    const service = this.serviceName(host, `template ${this.templates.length}`, name);
    const template = new Template(definition, settings, host, service);
    this.#instances.set(definition, [...instances, template]);
    this.templates.push(template);
    return template;
  }

  configValue(name: string, key: string): string | undefined {
    return this.options.configValues?.get(`${name}/${key}`) ?? this.catalog.configValue(name, key);
  }

  /** Grows with all that is learnt. */
  get size(): number {
    return this.templates.reduce((sum, { size }) => sum + size, this.outputsRead.size);
  }
}
