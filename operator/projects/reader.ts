import { basename, extname, resolve } from "node:path";
import { isJsonObject, type JsonObject } from "../api/json.ts";
import { API_VERSION, sha256 } from "../api/names.ts";
import type { Path } from "../api/problems.ts";
import { type Finding, Unreadable } from "../manifests/findings.ts";
import type { CodeReader } from "../manifests/load.ts";
import { type Manifest, toManifest } from "../manifests/manifest.ts";
import type { ScriptSite } from "../manifests/scripts.ts";
import { archive } from "./archive.ts";
import { contentsOf, largest } from "./contents.ts";
import { type Code, type Description, ProjectError, type Requirements } from "./front-end.ts";
import { ecosystemOfFile, ecosystemOfLanguage, frontEndFor } from "./languages.ts";
import { type Ecosystem, Project } from "./project.ts";
import type { Shipment } from "./shipment.ts";

/** The base64 of all bundles in one object, which leaves it room for the rest. A bundle past this goes to the store. */
export const INLINE_CHARACTERS = 700_000;

/** Lets a manifest be checked before its packages are resolved. */
const UNRESOLVED = { lock: "0".repeat(64), platform: "unresolved" };

interface Bundled {
  code: Code;
  bytes: Buffer;
  sha256: string;
  largest: string;
}

const libraryName = (path: string): string =>
  basename(path, extname(path))
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(0, 57)
    .replace(/^-|-$/g, "") || "project";

/** Gives manifests the code of projects: files of decorated functions, and scripts that import their neighbours. */
export class ProjectReader implements CodeReader {
  readonly #shipment: Shipment;
  readonly #traced = new Map<string, Bundled | undefined>();

  constructor(shipment: Shipment) {
    this.#shipment = shipment;
  }

  async read(path: string): Promise<Manifest | Finding[]> {
    const [file, ecosystem] = [resolve(path), ecosystemOfFile(path) as Ecosystem];
    const [frontEnd, project] = [await frontEndFor(ecosystem), new Project(file, ecosystem)];
    const requirements = await frontEnd.requirements?.(file, project);
    const { description, services, code } = await this.#describe(project, ecosystem, requirements, () =>
      frontEnd.describe(file, project),
    );
    if (services.length === 0)
      return [{ file: path, message: "there is no service in it; `baton init` writes an example" }];
    const bundled = this.#bundle(code, project);
    const byName = new Map(services.map((one) => [one.name, one]));
    const spec = {
      ...(description && { description }),
      services: Object.fromEntries(services.map((one) => [one.name, one.service])),
    };
    const value = { apiVersion: API_VERSION, kind: "Library", metadata: { name: libraryName(path) }, spec };
    const locate = ([, field, name]: Path) =>
      (field === "services" && byName.get(String(name))?.place) || { file: path };
    const manifest = await toManifest({ value, locate }, path, async (site) => {
      const described = byName.get(site.name);
      if (described?.function === undefined) return this.complete(site);
      this.#attach(site, bundled, { main: described.main ?? code.main, function: described.function });
      this.#wantPackages(site, ecosystem, site.script.packages === false ? undefined : requirements);
    });
    const imported = services.flatMap(({ name, main = code.main }) => (main === code.main ? [] : name));
    return Array.isArray(manifest) || imported.length === services.length ? manifest : { ...manifest, imported };
  }

  /** The author's own environment may have the packages, so a missing tool matters only if their file fails to load. */
  async #describe(
    project: Project,
    ecosystem: Ecosystem,
    requirements: Requirements | undefined,
    describe: () => Promise<Description>,
  ): Promise<Description> {
    let trouble: Error | undefined;
    project.packages = async () => {
      if (!requirements) return undefined;
      const { installHere } = await import("./packages/here.ts");
      return installHere(requirements, ecosystem, this.#shipment.say).catch((error: unknown) => {
        if (!(error instanceof ProjectError)) throw error;
        trouble = error;
        return undefined;
      });
    };
    try {
      return await describe();
    } catch (error) {
      if (!trouble || !(error instanceof ProjectError)) throw error;
      throw new ProjectError(
        `${error.message.trimEnd()}\n\nThe project's packages are not installed: ${trouble.message}`,
      );
    }
  }

  async complete(site: ScriptSite): Promise<void> {
    const { script, file, manifestPath } = site;
    const ecosystem = script.command === undefined ? ecosystemOfLanguage(script.language) : undefined;
    if (script.packages === false) delete script.packages;
    if (!ecosystem) {
      if (script.packages === true) script.packages = UNRESOLVED;
      return;
    }
    if (!file && script.packages !== true) return;
    const start = file ?? resolve(manifestPath);
    const [frontEnd, project] = [await frontEndFor(ecosystem), new Project(start, ecosystem)];
    try {
      if (file && !this.#traced.has(file)) {
        const code = await frontEnd.trace(file, project);
        this.#traced.set(file, code && this.#bundle(code, project));
      }
      const source = file ? undefined : String(script.source);
      const bundled = file ? this.#traced.get(file) : undefined;
      if (bundled) this.#attach(site, bundled, { main: bundled.code.main });
      if (script.packages !== true) return;
      const requirements = await frontEnd.requirements?.(start, project, source);
      const wanted = ecosystem === "node" ? "package.json" : "pyproject.toml, requirements.txt or PEP 723 block";
      if (!requirements) throw new ProjectError(`it has packages: true, but no ${wanted} in ${project.root} names any`);
      this.#wantPackages(site, ecosystem, requirements);
    } catch (error) {
      throw error instanceof ProjectError ? new Unreadable(error.message) : error;
    }
  }

  #bundle(code: Code, project: Project): Bundled {
    const { files, notes } = contentsOf(code, project);
    for (const note of notes) this.#shipment.say(`note: ${note}`);
    const bytes = archive(files);
    const sizes = new Map([...files].map(([path, { length }]) => [path, length]));
    return { code, bytes, sha256: sha256(bytes), largest: largest(sizes, project) };
  }

  #attach({ spec, script }: ScriptSite, bundled: Bundled, entry: JsonObject): void {
    const { code, bytes, sha256 } = bundled;
    const bundles = { ...(isJsonObject(spec.bundles) && spec.bundles), [sha256]: bytes.toString("base64") };
    const stored = Object.values(bundles).join("").length > INLINE_CHARACTERS;
    if (stored) this.#shipment.bundles.set(sha256, { bytes, why: `its largest files are ${bundled.largest}` });
    else spec.bundles = bundles;
    delete script.source;
    script.bundle = { sha256, ...entry, ...(code.roots && { roots: code.roots }), ...(stored && { stored }) };
  }

  #wantPackages(site: ScriptSite, ecosystem: Ecosystem, requirements: Requirements | undefined): void {
    const { name, service, script, spec } = site;
    delete script.packages;
    if (!requirements) return;
    script.packages = UNRESOLVED;
    const defaults = isJsonObject(spec.defaults) ? spec.defaults : undefined;
    this.#shipment.uses.push({ name, service, defaults, ecosystem, requirements });
  }
}
