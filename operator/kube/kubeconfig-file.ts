import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { CORE_SCHEMA, loadAll, mergeTag } from "js-yaml";
import * as z from "zod";

/** Go reads null and the empty string as "not set". */
const unlessEmpty = <T extends z.ZodType>(schema: T) =>
  z.preprocess((value) => (value === null || value === "" ? undefined : value), schema.optional()).optional();
const scalar = z.union([z.string(), z.number(), z.boolean()], "must be text").transform(String);
const text = unlessEmpty(scalar);
const texts = unlessEmpty(z.array(scalar));
/** kubectl reads YAML 1.1, where `yes` and `on` are true. */
const flag = unlessEmpty(z.union([z.boolean(), z.stringbool()], "must be true or false"));

const execSchema = z.object({
  command: z.string("must be set").min(1, "must be set"),
  args: texts,
  env: unlessEmpty(z.array(z.object({ name: scalar, value: text }))),
  apiVersion: text,
  installHint: text,
  provideClusterInfo: flag,
  interactiveMode: unlessEmpty(z.enum(["Never", "IfAvailable", "Always"])),
});

const SCHEMAS = {
  context: z.object({ cluster: text, user: text, namespace: text }),
  cluster: z.object({
    server: z.string("must be set").min(1, "must be set"),
    "tls-server-name": text,
    "insecure-skip-tls-verify": flag,
    "certificate-authority": text,
    "certificate-authority-data": text,
    "proxy-url": text,
    "disable-compression": flag,
    extensions: unlessEmpty(z.array(z.object({ name: text, extension: z.unknown().optional() }))),
  }),
  user: z.object({
    "client-certificate": text,
    "client-certificate-data": text,
    "client-key": text,
    "client-key-data": text,
    token: text,
    tokenFile: text,
    username: text,
    password: text,
    as: text,
    "as-uid": text,
    "as-groups": texts,
    "as-user-extra": unlessEmpty(z.record(z.string(), texts)),
    "auth-provider": unlessEmpty(z.looseObject({ name: text })),
    exec: unlessEmpty(execSchema),
  }),
};

export type Section = keyof typeof SCHEMAS;
/** The fields have the names that they have in the file. Paths are absolute. */
export type Entry<S extends Section> = z.output<(typeof SCHEMAS)[S]> & { name: string };
export type ExecConfig = z.output<typeof execSchema>;

const PATH_FIELDS = ["certificate-authority", "client-certificate", "client-key", "tokenFile"];

const entries = unlessEmpty(z.array(z.looseObject({ name: text }).nullable()));
const fileSchema = z.object({ "current-context": text, contexts: entries, clusters: entries, users: entries });

function check<T>(schema: z.ZodType<T>, value: unknown, place: string): T {
  const { data, error } = schema.safeParse(value ?? {});
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": "));
  throw new Error(`${place}: ${problems.join("; ")}`);
}

/** Reads YAML as kubectl does: UTF-16 from PowerShell too, with merge keys, and the last of two equal keys wins. */
export function readYamlDocuments(path: string): unknown[] {
  const bytes = readFileSync(path);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)];
  try {
    return loadAll(new TextDecoder(encoding).decode(bytes), { schema: CORE_SCHEMA.withTags(mergeTag), json: true });
  } catch (error) {
    // The rest of a YAML error quotes the file, which holds secrets.
    throw new Error((error as Error).message.split("\n")[0]);
  }
}

/** One kubeconfig file. An entry is checked only when it is used, so that a broken one harms no other context. */
export class KubeconfigFile {
  readonly path: string;
  readonly #content: z.output<typeof fileSchema>;

  constructor(path: string) {
    this.path = path;
    const place = `Cannot read the kubeconfig ${path}`;
    let document: unknown;
    try {
      [document] = readYamlDocuments(path);
    } catch (error) {
      throw new Error(`${place}: ${(error as Error).message}`);
    }
    this.#content = check(fileSchema, document, place);
  }

  get currentContext(): string | undefined {
    return this.#content["current-context"];
  }

  names(section: Section): string[] {
    return (this.#content[`${section}s`] ?? []).flatMap((entry) => entry?.name ?? []);
  }

  entry<S extends Section>(section: S, name: string): Entry<S> {
    const written = this.#content[`${section as Section}s`]?.find((entry) => entry?.name === name)?.[section];
    const place = `The ${section} "${name}" in the kubeconfig ${this.path} is not valid`;
    const fields = check<Record<string, unknown>>(SCHEMAS[section], written, place);
    const beside = (path: string): string => resolve(dirname(this.path), path);
    for (const field of PATH_FIELDS) if (fields[field]) fields[field] = beside(fields[field] as string);
    const exec = fields.exec as ExecConfig | undefined;
    // A bare name is looked up in PATH.
    if (exec?.command.includes("/")) exec.command = beside(exec.command);
    return { ...fields, name } as Entry<S>;
  }
}
