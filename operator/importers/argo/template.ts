import type { JsonObject } from "../../api/json.ts";
import type { Result, Step } from "../../api/resources.ts";
import { BODIES, type Definition, type Source } from "./catalog.ts";
import type { Field } from "./field.ts";
import { Names } from "./names.ts";
import { distinct } from "./samples.ts";
import type { Settings } from "./settings.ts";
import { MOST_KNOWN, type Scope, type Value } from "./value.ts";

/** A value that a service is given, and what its callers are seen to give. */
export class Slot {
  readonly name: string;
  readonly known = new Set<string>();
  samples: string[] = [];
  unknown = false;
  /** The service was built for the one known value. */
  pinned = false;

  constructor(name: string) {
    this.name = name;
  }

  receive({ known, unknown, samples = [] }: Value): void {
    for (const text of known) if (this.known.size < MOST_KNOWN) this.known.add(text);
    this.samples = distinct([...this.samples, ...[...known, ...samples].filter((text) => !this.known.has(text))]);
    this.unknown ||= unknown === true;
  }

  get size(): number {
    return 1 + this.known.size + this.samples.length + Number(this.unknown) + Number(this.pinned);
  }
}

/** One of a service's results. */
export interface Output {
  name: string;
  file?: boolean;
  optional?: boolean;
  /** What Argo gives for it if the step is skipped. */
  fallback?: string;
}

/** An output as a result of a composite service. Only a result with no type can be null. */
export const resultEntry = ({ name, file, optional }: Output): [string, Result] => [
  name,
  optional ? {} : { type: file ? "file" : "string" },
];

/** A first step for a composite, which must give all its results: those that may be left out start as null. */
export function absentOutputs(outputs: readonly Output[]): Step[] {
  const absent = outputs.filter(({ optional }) => optional).map(({ name }) => [name, "@(null)"]);
  return absent.length > 0 ? [{ args: Object.fromEntries(absent) }] : [];
}

/** The params of the `std` services that a template may call. They would take a value of their name from the bag. */
const STD_PARAMS = {
  http: "url method query headers request_body expected_statuses max_bytes auth_secret auth_header status body response_headers",
  resource:
    "manifest file force_conflicts create_only wait_for fail_on wait_timeout wait_kind wait namespace service_account kubeconfig object objects deleted patch_type",
};

/**
 * A template as one service. Its callers and the templates that it calls all add to what is known of it, so the
 * conversion is repeated until nothing is added.
 */
export class Template {
  readonly definition: Definition;
  readonly settings: Settings | undefined;
  /** The object whose output has the service. */
  readonly host: Source;
  readonly service: string;
  /** The names of its params, and of all else in a composite's bag. */
  readonly names: Names;
  readonly parameters = new Map<string, Slot>();
  /** By name. A `raw` artifact is text, and any other a file. */
  readonly artifacts = new Map<string, { name: string; kinds: Set<"text" | "file"> }>();
  /** The workflow's variables that it, or a template below it, reads. */
  readonly globals = new Map<string, Slot>();
  /** By what follows `outputs.` in a reference, or for a global one by its whole variable. */
  readonly outputs = new Map<string, Output>();
  readonly calls = new Set<Template>();
  usesStd = false;
  isCalled = false;
  /** Nothing that is imported calls it, so its defaults are all that is known of its inputs. */
  hasNoCaller = false;
  /** Some call of it is inside a composite that first prepares its files. */
  isPreparedFor = false;
  /** Its timeout or retry differs from call to call, so each step sets it. */
  policyPerCall = false;
  readonly #resultNames: Names;

  constructor(definition: Definition, settings: Settings | undefined, host: Source, service: string) {
    this.definition = definition;
    this.settings = settings;
    this.host = host;
    this.service = service;
    const { body } = definition;
    this.names = new Names(body === "http" || body === "resource" ? STD_PARAMS[body].split(" ") : []);
    this.#resultNames = this.isPod && !this.hasLaterOutputs ? new Names() : this.names;
    for (const [name] of this.declared("inputs", "parameters"))
      this.parameters.set(name, new Slot(this.names.of(`parameter ${name}`, name, `input_${name}`)));
    for (const [name] of this.declared("inputs", "artifacts"))
      this.artifacts.set(name, { name: this.names.of(`artifact ${name}`, name, `${name}_file`), kinds: new Set() });
    for (const kind of ["parameters", "artifacts"] as const) {
      for (const [name, field] of this.declared("outputs", kind)) {
        const [file, optional] = [kind === "artifacts", field.get("optional").value === true];
        const output = { file, optional, fallback: field.get("valueFrom", "default").text() };
        this.addOutput(`${kind}.${name}`, name, output);
        const global = field.get("globalName").text();
        if (global) this.addOutput(`workflow.outputs.${kind}.${global}`, global, output);
      }
    }
  }

  get isPod(): boolean {
    return this.definition.body === "container" || this.definition.body === "script";
  }

  /** Its service account, unless that is the run's default. */
  get account(): Field {
    const own = this.field.get("serviceAccountName");
    return own.empty ? (this.settings?.spec.get("serviceAccountName") ?? own) : own;
  }

  /** Steps after its pod give some of its outputs, or copy them to a bucket. */
  get hasLaterOutputs(): boolean {
    const isWritten = ([, field]: [string, Field]): boolean => !field.get("valueFrom", "path").present;
    const isCopied = ([, field]: [string, Field]): boolean => field.get("s3").present;
    return (
      this.declared("outputs", "parameters").some(isWritten) || this.declared("outputs", "artifacts").some(isCopied)
    );
  }

  /** The template over the workflow's `templateDefaults`, which cannot change its kind. */
  get field(): Field {
    const { field, body } = this.definition;
    const defaults = this.settings?.spec.get("templateDefaults");
    if (!defaults?.present) return field;
    const applies = ([key]: [string, Field]): boolean => key === body || !BODIES.some((other) => other === key);
    return field.over(defaults.assemble(Object.fromEntries(defaults.entries().filter(applies))));
  }

  declared(side: "inputs" | "outputs", kind: "parameters" | "artifacts"): [string, Field][] {
    return this.field
      .get(side, kind)
      .list()
      .map((field) => [field.get("name").text() ?? "", field]);
  }

  addOutput(key: string, wish: string, output: Omit<Output, "name"> = {}): Output {
    const added = this.outputs.get(key) ?? { ...output, name: this.#resultNames.of(key, wish, `output_${wish}`) };
    this.outputs.set(key, added);
    return added;
  }

  /** Grows with all that is learnt. */
  get size(): number {
    const slots = [...this.parameters.values(), ...this.globals.values()];
    const kinds = [...this.artifacts.values()].map(({ kinds }) => kinds.size);
    const counts = [
      this.names.size,
      this.outputs.size,
      this.calls.size,
      Number(this.policyPerCall),
      Number(this.usesStd),
      Number(this.isPreparedFor),
    ];
    return [...counts, ...kinds, ...slots.map(({ size }) => size)].reduce((sum, count) => sum + count, 1);
  }
}

/** A template with no pod, as it becomes a call of a service from std. */
export interface Leaf {
  template: Template;
  field: Field;
  scope: Scope;
  /** The step's args. */
  held: JsonObject;
  /** Takes long text into `held`, and returns its name there. */
  hold(text: string): string;
}
