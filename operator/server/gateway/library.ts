import { canonicalJson } from "../../api/json.ts";
import { API_VERSION, LABEL } from "../../api/names.ts";
import type { LibrarySpec } from "../../api/resources.ts";
import { jobLibrary, libraryName } from "../../jobs/services.ts";
import { servicesDigest } from "../../jobs/signed-request.ts";
import { hasCode } from "../../kube/port.ts";
import type { Settings } from "../../settings/settings.ts";
import type { Context } from "../../state/context.ts";

export const instanceLabel = ({ instance }: Settings): Record<string, string> =>
  instance ? { [LABEL.instance]: instance } : {};

/** Keeps the services that jobs need in each account that runs one. */
export class JobLibrary {
  readonly name: string;
  /** Its `servicesDigest`. */
  readonly digest: string;
  readonly #context: Context;
  readonly #spec: LibrarySpec;
  readonly #text: string;

  constructor(context: Context) {
    this.name = libraryName(context.settings);
    this.#context = context;
    this.#spec = jobLibrary(context.settings);
    this.#text = canonicalJson(this.#spec);
    this.digest = servicesDigest(Object.entries(this.#spec.services).map(([name, service]) => [name, [service]]));
  }

  async ensure(namespace: string): Promise<void> {
    const { kube, cache, settings } = this.#context;
    const existing = cache.Library.get(namespace, this.name);
    if (existing && canonicalJson(existing.spec) === this.#text) return;
    const metadata = { name: this.name, namespace, labels: instanceLabel(settings) };
    try {
      if (existing) await kube.update("Library", { ...existing, spec: this.#spec });
      else await kube.create("Library", { apiVersion: API_VERSION, kind: "Library", metadata, spec: this.#spec });
    } catch (error) {
      // Another request, or another replica, was first.
      if (!hasCode(error, 409)) throw error;
    }
  }
}
