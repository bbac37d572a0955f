import type { ServiceParam } from "../../api/schema/service.ts";
import type { Field } from "./field.ts";
import type { Project } from "./project.ts";
import { tagsIn } from "./tags.ts";
import type { Template } from "./template.ts";
import { asSetting, computed, expression, fieldValue, joined, literal, type Scope, type Value } from "./value.ts";

// An artifact is a file. One in a bucket or on the web is an address, which Baton fetches.

const UNSUPPORTED = ["git", "gcs", "azure", "oss", "hdfs", "artifactory", "plugin"];
const LOCATIONS = ["from", "fromExpression", "raw", "s3", "http", ...UNSUPPORTED];
const PACKED = /\.(tgz|tar\.gz|zip)$/;

export const hasLocation = (artifact: Field): boolean => LOCATIONS.some((key) => !artifact.get(key).empty);

/** `known` says whether it is `text` or a `file`. */
export interface Artifact extends Value {
  secret?: string;
}

/** An object's address, and the Secret that reaches it. */
export function bucketAddress(s3: Field, scope: Scope, { options }: Project): Artifact {
  const bucket = s3.get("bucket").empty
    ? options.bucket && literal(options.bucket)
    : fieldValue(s3.get("bucket"), scope);
  if (!bucket) s3.refuse("only Argo's controller knows the bucket of this key; give --bucket NAME");
  const secret = options.bucketSecret;
  const keys = "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, and AWS_REGION or AWS_ENDPOINT_URL";
  if (!secret)
    s3.refuse(
      `Baton reads a bucket's keys and endpoint from one Secret; make one with ${keys}, and give --bucket-secret NAME`,
    );
  for (const key of [
    "bucket",
    "endpoint",
    "region",
    "insecure",
    "accessKeySecret",
    "secretKeySecret",
    "sessionTokenSecret",
    "useSDKCreds",
  ])
    s3.get(key).take();
  if (secret) s3.note(`the bucket's keys and endpoint come from the Secret ${secret}`);
  const key = fieldValue(s3.get("key"), scope);
  return { ...joined([literal("s3://"), bucket || literal("BUCKET"), literal("/"), key]), known: ["file"], secret };
}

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

/** What an argument, or an input with a location of its own, gives. `input` is the artifact that receives it. */
export function artifactOf(artifact: Field, input: Field, scope: Scope, project: Project): Artifact | undefined {
  if (!artifact.get("subPath").empty)
    artifact
      .get("subPath")
      .refuse("Baton passes a whole file or folder; give the part an output of its own, or read it from the folder");
  for (const key of UNSUPPORTED) {
    const cure =
      key === "git"
        ? "clone it in the step, or with git_clone from std"
        : "copy it in a step, or use an s3:// or https:// address";
    if (artifact.get(key).present) return artifact.get(key).refuse(`Baton cannot fetch a ${key} artifact; ${cure}`);
  }
  if (artifact.get("raw").present) return { ...fieldValue(artifact.get("raw", "data"), scope), known: ["text"] };
  const [s3, http] = [artifact.get("s3"), artifact.get("http")];
  if (!s3.present && !http.present) return referenced(artifact, scope);
  const place = s3.present ? s3.get("key") : http.get("url");
  const isKept = [artifact, input].some((each) => each.get("archive", "none").present);
  artifact.get("archive").take();
  if (!isKept && PACKED.test(String(place.value)))
    place.refuse("Argo unpacks this archive, and Baton does not; unpack it in the step");
  else if (!isKept) place.note("Baton never unpacks what it fetches, as Argo would if this were a .tar.gz");
  if ([artifact, input].some((each) => each.get("optional").value === true))
    place.refuse("in Baton a call fails if there is nothing at its address; fetch an optional file in the step");
  if (s3.present) return bucketAddress(s3, scope, project);
  const url = fieldValue(place, scope);
  if (url.known.some((text) => !text.startsWith("https://"))) place.refuse("Baton fetches only https:// addresses");
  return { ...url, known: ["file"] };
}

export function isText({ artifacts }: Template, name: string, input: Field): boolean {
  const kinds = artifacts.get(name)?.kinds;
  return kinds?.size ? kinds.has("text") : input.get("raw").present;
}

/** The param for an input artifact. */
export function artifactParam(template: Template, name: string, field: Field, scope: Scope): ServiceParam {
  const { kinds, secret } = template.artifacts.get(name) ?? { kinds: new Set() };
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
    mode: template.isPod && !isRaw ? mode : undefined,
    fetch: secret ? { secretName: secret } : undefined,
  };
}

export const withoutSlash = (path: Value): Value =>
  path.literal === undefined ? path : literal(path.literal.replace(/(?<=.)\/+$/, ""));

/** Reads the fields of an output artifact that say how Argo keeps it. Gives its `s3`, if it is to be copied there. */
export function destinationOf(field: Field): Field | undefined {
  field.get("artifactGC").ignore("files go with their run, and copies in a bucket stay");
  for (const key of ["globalName", "optional", "archive", "archiveLogs", "mode", "recurseMode"]) field.get(key).take();
  const s3 = field.get("s3");
  if (s3.present && !field.get("archive", "none").present)
    s3.refuse(
      "Argo writes this to the bucket as a .tar.gz, and Baton as it is; pack it in the step if its readers need that",
    );
  return s3.present ? s3 : undefined;
}
