import type { ServiceParam } from "../../api/schema/service.ts";
import type { Change } from "./archives.ts";
import type { Field } from "./field.ts";
import { tagsIn } from "./tags.ts";
import type { Template } from "./template.ts";
import { asSetting, computed, expression, fieldValue, literal, type Scope, type Value } from "./value.ts";

// An artifact is a file. One on the web is an address, which Baton fetches.

const UNSUPPORTED = ["git", "gcs", "azure", "oss", "hdfs", "artifactory", "plugin"];
const LOCATIONS = ["from", "fromExpression", "raw", "s3", "http", ...UNSUPPORTED];
const PACKED = /\.t?gz\b|tarball/;

export const hasLocation = (artifact: Field): boolean => LOCATIONS.some((key) => !artifact.get(key).empty);

function referenced(artifact: Field, scope: Scope): Value | undefined {
  const [from, fromExpression] = [artifact.get("from"), artifact.get("fromExpression")];
  if (!fromExpression.empty) {
    const result = expression(fromExpression.text() ?? "", fromExpression, scope);
    return result && { ...computed(result.cel), known: ["file"] };
  }
  const text = from.text()?.trim() ?? "";
  const [tag] = tagsIn(text);
  if (tag?.start !== 0 || tag.end !== text.length || !tag.body.includes("artifacts."))
    return from.refuse("from must name one artifact, as in {{steps.NAME.outputs.artifacts.NAME}}");
  const value = fieldValue(from, scope);
  return { ...value, known: value.known.length > 0 && tag.body.startsWith("inputs.") ? value.known : ["file"] };
}

/** Adds steps before a call. Each gives the file that it makes. */
export interface Preparer {
  download(s3: Field, subPath: Value | undefined): Value | undefined;
  change(change: Change, file: Value, name?: Value): Value | undefined;
}

/** A file in a bucket or on the web. `input` is the artifact that receives it. */
function fetched(
  artifact: Field,
  input: Field,
  subPath: Value | undefined,
  scope: Scope,
  preparer: Preparer,
): Value | undefined {
  const [s3, url] = [artifact.get("s3"), artifact.get("http", "url")];
  const archive = artifact.get("archive").present ? artifact.get("archive") : input.get("archive");
  const is = (kind: string): boolean => archive.get(kind).present;
  archive.take();
  if ([artifact, input].some((each) => each.get("optional").value === true))
    artifact.report.add(
      artifact.place,
      "a call fails if nothing is at its address; fetch an optional file in the step",
    );
  let file = s3.present ? preparer.download(s3, subPath) : fieldValue(url, scope);
  if (!s3.present && file?.known.some((text) => !text.startsWith("https://")))
    url.refuse("Baton fetches only https:// addresses");
  if (!s3.present && subPath) artifact.get("subPath").refuse("write this in the url");
  // Argo looks into every file for a .tar.gz. That takes a pod here, which is spared where the web's name for it says no.
  const isPlain =
    !s3.present && !is("tar") && file?.known.length && !file.unknown && !file.known.some((text) => PACKED.test(text));
  if (file && is("zip")) file = preparer.change("unzip", file);
  else if (isPlain && !is("none")) url.note("this is not unpacked, as Argo would do if it were a .tar.gz after all");
  else if (file && !is("none")) file = preparer.change("unpack", file);
  return file && { ...file, known: ["file"] };
}

/** What an argument, or an input with a location of its own, gives. Its `known` says whether that is `text` or a `file`. */
export function artifactOf(artifact: Field, input: Field, scope: Scope, preparer: Preparer): Value | undefined {
  for (const key of UNSUPPORTED) {
    const cure =
      key === "git"
        ? "clone it in the step, or with git_clone from std"
        : "copy it in a step, or use an s3:// or https:// address";
    if (artifact.get(key).present) return artifact.get(key).refuse(`Baton cannot fetch a ${key} artifact; ${cure}`);
  }
  if (artifact.get("raw").present) return { ...fieldValue(artifact.get("raw", "data"), scope), known: ["text"] };
  const subPath = artifact.get("subPath").filled() && fieldValue(artifact.get("subPath"), scope);
  if (artifact.get("s3").present || artifact.get("http").present)
    return fetched(artifact, input, subPath, scope, preparer);
  artifact.get("archive").take();
  const whole = referenced(artifact, scope);
  if (!whole || !subPath) return whole;
  if (input.get("optional").value === true)
    artifact.get("subPath").refuse("a call fails if its part of the folder is not there; pass the whole folder");
  return preparer.change("take-part", whole, subPath);
}

/** Whether a program starts the file at a path. In Baton a single file does not keep its executable bit. */
function isStarted(path: string, { field, definition }: Template): boolean {
  const main = field.get(definition.body ?? "");
  const code = [main.get("command").value, main.get("args").value, main.get("source").value].flat();
  const commands = code.flatMap((text, at) =>
    at === 0 || /\s/.test(String(text)) || code[at - 1] === "-c" ? String(text).split(/[\n;&|(]|\bexec /) : [],
  );
  return commands.some((command) =>
    [path, `./${path.replace(/^.*\//, "")}`].includes(command.trim().split(/\s/)[0] ?? ""),
  );
}

export function isText({ artifacts }: Template, name: string, input: Field): boolean {
  const kinds = artifacts.get(name)?.kinds;
  return kinds?.size ? kinds.has("text") : input.get("raw").present;
}

/** The param for an input artifact. */
export function artifactParam(template: Template, name: string, field: Field, scope: Scope): ServiceParam {
  const { kinds } = template.artifacts.get(name) ?? { kinds: new Set() };
  if (kinds.size > 1)
    field.refuse("this is raw text in one call and a file in another; have a step write the text to a file");
  const isRaw = isText(template, name, field);
  // Each call gives the location, since only the caller can compute it.
  for (const key of [...LOCATIONS, "archive", "subPath", "recurseMode"]) field.get(key).take();
  const mode = field.get("mode").take() as number | undefined;
  if (isRaw && mode !== undefined && (mode & 0o111) !== 0)
    field.get("mode").refuse("text arrives as a file that cannot be run; start it with its interpreter");
  const path = field.get("path").empty ? undefined : fieldValue(field.get("path"), scope);
  field.get("path").take();
  return {
    type: isRaw ? "string" : "file",
    optional: field.get("optional").flag() || undefined,
    path: template.isPod && path ? (asSetting(withoutSlash(path)) as string) : undefined,
    mode:
      template.isPod && !isRaw ? (mode ?? (isStarted(path?.literal ?? "", template) ? 0o755 : undefined)) : undefined,
  };
}

export const withoutSlash = (path: Value): Value =>
  path.literal === undefined ? path : literal(path.literal.replace(/(?<=.)\/+$/, ""));

/** Reads the fields of an output artifact that say how Argo keeps it. Gives its `s3`, if it is to be copied there. */
export function destinationOf(field: Field): Field | undefined {
  field.get("artifactGC").ignore("files go with their run, and copies in a bucket stay");
  for (const key of ["globalName", "optional", "archive", "archiveLogs", "mode", "recurseMode"]) field.get(key).take();
  const s3 = field.get("s3");
  if (s3.present && field.get("archive", "zip").present)
    field.get("archive").refuse("Baton cannot write a .zip; make it in the step, and write archive: {none: {}}");
  return s3.present ? s3 : undefined;
}
