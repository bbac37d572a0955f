import type { JsonObject } from "../../api/json.ts";
import type { Service, Step } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import type { Field } from "./field.ts";
import {
  asArgument,
  computed,
  constantOf,
  fieldValue,
  grouped,
  joined,
  literal,
  type Scope,
  type Value,
} from "./value.ts";

// An artifact in S3 is copied by std's `download` or `upload`. A composite service around that holds the bucket's
// settings, so that its keys reach no other pod.

const KEYS = {
  accessKeySecret: "AWS_ACCESS_KEY_ID",
  secretKeySecret: "AWS_SECRET_ACCESS_KEY",
  sessionTokenSecret: "AWS_SESSION_TOKEN",
};

function variablesOf(s3: Field, scope: Scope): JsonObject[] {
  const secrets = Object.entries(KEYS).flatMap(([field, name]) => {
    const [secret, key] = ["name", "key"].map((part) => constantOf(s3.get(field, part), scope));
    return secret && key ? [{ name, valueFrom: { secretKeyRef: { name: secret, key } } }] : [];
  });
  const [endpoint, region] = ["endpoint", "region"].map((key) => constantOf(s3.get(key), scope));
  const scheme = s3.get("insecure").flag() ? "http" : "https";
  s3.get("useSDKCreds").flag();
  return [
    ...secrets,
    ...(endpoint && endpoint !== "s3.amazonaws.com"
      ? [{ name: "AWS_ENDPOINT_URL", value: `${scheme}://${endpoint}` }]
      : []),
    ...(region ? [{ name: "AWS_REGION", value: region }] : []),
  ];
}

/** `account` is the template's own service account, if it has one. */
function transfer(
  kind: "download" | "upload",
  s3: Field,
  account: Field,
  scope: Scope,
  caller: Caller,
): { service: string; address: Value } {
  const { bucket: fallback, bucketSecret } = caller.project.options;
  const isKeyOnly = s3.get("bucket").empty;
  const written = fieldValue(s3.get("bucket"), scope);
  const bucket = isKeyOnly ? literal(fallback ?? "BUCKET") : written;
  const env = variablesOf(s3, scope);
  const secret = isKeyOnly ? bucketSecret : undefined;
  const hasKeys = secret !== undefined || env.some(({ valueFrom }) => valueFrom);
  if (isKeyOnly && !fallback)
    s3.report.add(
      s3.place,
      "only Argo's controller knows the bucket of this key; give --bucket NAME, and --bucket-secret NAME for its keys",
    );
  else if (!hasKeys)
    s3.note("with no keys, the bucket is reached by the service account's identity, and never by the node's");
  const given = { auth_secret: secret, service_account: hasKeys ? undefined : constantOf(account, scope) };
  const call: Step = { service: kind, with: Object.values(given).some(Boolean) ? (given as JsonObject) : undefined };
  const signature: Service =
    kind === "download"
      ? { params: { url: { type: "string" } }, results: { downloaded: { type: "file" } } }
      : { params: { file: { type: "file" }, destination: { type: "string" } } };
  const service = {
    ...signature,
    defaults: env.length > 0 ? ({ env } as Service["defaults"]) : undefined,
    chain: [call],
  };
  caller.owner.usesStd = true;
  return {
    service: caller.addService(JSON.stringify(service), `${kind}-${bucket.literal ?? "bucket"}`, service),
    address: joined([literal("s3://"), bucket, literal("/"), fieldValue(s3.get("key"), scope)]),
  };
}

/** The step that fetches an object, or the objects under a prefix, and puts it in the bag as `name`. */
export function downloadStep(
  s3: Field,
  subPath: Value | undefined,
  name: string,
  account: Field,
  scope: Scope,
  caller: Caller,
): Step {
  const { service, address } = transfer("download", s3, account, scope, caller);
  const url = subPath ? joined([computed(`${grouped(address.cel)}.trimSuffix("/")`), literal("/"), subPath]) : address;
  return { service, with: { url: asArgument(url) }, as: { downloaded: name } };
}

export function uploadStep(s3: Field, file: Value, account: Field, scope: Scope, caller: Caller): Step {
  const { service, address } = transfer("upload", s3, account, scope, caller);
  return { service, with: { file: asArgument(file), destination: asArgument(address) } };
}
