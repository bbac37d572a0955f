import { DURATION_PATTERN } from "../api/duration.ts";
import type { LibrarySpec, Param, Service } from "../api/resources.ts";

// Params are taken from the bag by name, so no result here has the name of a param.

const OBJECT_NAME = "^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$";
const duration = { type: "string", pattern: DURATION_PATTERN.source } as const;
const optionalText = (description: string, pattern?: string): Param => ({
  type: "string",
  optional: true,
  description,
  ...(pattern && { pattern }),
});

const authSecret = optionalText("A Secret with the key `token`, or `username` and `password`.", OBJECT_NAME);
/** The kubelet hands the Secret's keys to the script, so they are never values. */
const withAuthSecret = {
  envFrom: [
    { $from: "auth_secret == null ? null : dyn({'prefix': dyn('AUTH_'), 'secretRef': dyn({'name': auth_secret})})" },
  ],
};

const sleep: Service = {
  description: "Waits, without a pod.",
  params: { duration: { ...duration, description: "Such as `30s` or `1h30m`." } },
  builtin: "sleep",
};

const http: Service = {
  description: "Makes one HTTP request.",
  params: {
    url: { type: "string", pattern: "^https?://", description: "An `http://` or `https://` address." },
    method: {
      type: "string",
      enum: ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"],
      default: "GET",
      description: "The request's method.",
    },
    query: { type: "object", default: {}, description: "Added to the address, escaped. A list repeats its name." },
    headers: { type: "object", default: {}, description: "The request's headers." },
    request_body: { optional: true, description: "A string is sent as it is, and anything else as JSON." },
    expected_statuses: {
      items: "integer",
      type: "array",
      default: [],
      description: "Empty means any from 200 to 299.",
    },
    max_bytes: { type: "integer", default: 500_000, description: "A longer response fails. At most 1,000,000." },
    auth_secret: authSecret,
    auth_header: optionalText("Sends the Secret's `token` in this header, and not as `Authorization: Bearer`."),
  },
  results: {
    status: { type: "integer", description: "The response's status code." },
    body: { description: "The parsed value if the response's type is JSON, and otherwise its text." },
    response_headers: { type: "object", description: "By lowercase name, without `set-cookie`." },
  },
  env: [{ name: "NODE_USE_ENV_PROXY", value: "1" }],
  pod: withAuthSecret,
};

const gitClone: Service = {
  description: "Checks out one commit of a Git repository into the workspace.",
  params: {
    repository: {
      type: "string",
      pattern: "^[^-[:cntrl:]][^[:cntrl:]]*$",
      description: "Its address: `https`, `http`, `git`, `ssh`, or an absolute path.",
    },
    ref: {
      type: "string",
      pattern: "^[^-+:*^[:space:][:cntrl:]][^:*^[:space:][:cntrl:]]*$",
      default: "HEAD",
      description: "A branch, a tag, a full ref such as `refs/pull/7/head`, or a commit's whole hash.",
    },
    depth: { type: "integer", default: 1, description: "How many commits of history. 0 fetches all, with the tags." },
    directory: {
      type: "string",
      pattern: String.raw`^\w[\w.-]*(/\w[\w.-]*)*$`,
      default: "source",
      description: "The folder to make, within the workspace.",
    },
    auth_secret: authSecret,
  },
  results: { commit: { type: "string", description: "The whole hash of what was checked out." } },
  pod: withAuthSecret,
};

const credentials: Service["params"] = {
  auth_secret: optionalText("A Secret with the keys for the address.", OBJECT_NAME),
  service_account: optionalText("An account with an AWS workload identity.", OBJECT_NAME),
};
const withCredentials = {
  env: http.env,
  pod: { ...withAuthSecret, serviceAccountName: { $from: "service_account" } },
};
const address = (description: string): Param => ({ type: "string", pattern: "^(s3|https)://", description });

const download: Service = {
  description: "Fetches a file from an `s3://` or `https://` address, or a folder from an S3 prefix.",
  params: { url: address("An S3 address that ends in `/` is a folder."), ...credentials },
  results: { downloaded: { type: "file", description: "It has the last part of the address as its name." } },
  ...withCredentials,
};

const upload: Service = {
  description: "Copies a file to an `s3://` or `https://` address, or a folder to an S3 prefix.",
  params: {
    file: { type: "file", description: "What to copy." },
    destination: address("If it ends in `/`, a file keeps its name below it."),
    content_type: {
      type: "string",
      pattern: "^[ -~]+$",
      default: "application/octet-stream",
      description: "Of each file.",
    },
    ...credentials,
  },
  results: { address: { type: "string", description: "Where it now is, without any query." } },
  ...withCredentials,
};

/** The Task reconciler calls this for a file param that is given an address, or a list with some. */
export const FETCH_SERVICE = "baton_fetch";

export const fetchService = (sourceOf: (service: string) => string): Service => ({
  params: { addresses: {}, ...credentials },
  results: { file: { type: "file", optional: true }, files: { type: "array", items: "file", optional: true } },
  script: { language: "node", source: sourceOf("download") },
  ...withCredentials,
});

const target: Service["params"] = {
  api_version: { type: "string", description: "Such as `v1` or `apps/v1`." },
  kind: { type: "string", description: "Such as `Deployment`." },
  name: { type: "string", description: "The object's name." },
};
const waitTimeout: Param = { ...duration, default: "10m", description: "How long to wait." };
const waiting: Service["params"] = {
  wait_for: optionalText("A condition to wait for: `Ready`, `Ready=False`, `.status.phase=Running` or `rollout`."),
  fail_on: optionalText("A condition that ends the wait with a failure, such as `Failed`."),
  wait_timeout: waitTimeout,
};
const object: Service["results"] = { object: { type: "object", description: "The object as it was last seen." } };

const kubernetes = (description: string, params: Service["params"], results?: Service["results"]): Service => ({
  description,
  params: {
    ...params,
    namespace: optionalText("Default: the run's."),
    service_account: optionalText("The account to act as. Default: `defaults.pod.serviceAccountName`.", OBJECT_NAME),
    kubeconfig: optionalText("For a local run: the absolute path of a kubeconfig to act through instead."),
  },
  ...(results && { results }),
  pod: { serviceAccountName: { $from: "kubeconfig == null ? service_account : null" } },
});

const nodeServices: Record<string, Service> = {
  http,
  download,
  upload,
  kubernetes_apply: kubernetes(
    "Creates or updates objects, by server-side apply.",
    {
      manifest: { optional: true, description: "An object, a list of objects, or YAML text. Give this or `file`." },
      file: optionalText("A YAML or JSON file in the workspace, or a folder of them."),
      force_conflicts: { type: "boolean", default: false, description: "Takes over fields that others manage." },
      create_only: { type: "boolean", default: false, description: "Fails if an object exists already." },
      ...waiting,
      wait_kind: optionalText("Waits only for the objects of this kind. Default: for all."),
    },
    { objects: { type: "array", description: "The objects as they were last seen, in the order given." } },
  ),
  kubernetes_get: kubernetes(
    "Reads an object. With `wait_for`, it need not exist yet.",
    { ...target, ...waiting },
    object,
  ),
  kubernetes_patch: kubernetes(
    "Changes part of an object.",
    {
      ...target,
      patch: { description: "An object, or for the type `json` a list of operations." },
      patch_type: {
        type: "string",
        enum: ["merge", "strategic", "json"],
        default: "merge",
        description: "As for `kubectl patch --type`.",
      },
      ...waiting,
    },
    object,
  ),
  kubernetes_delete: kubernetes(
    "Deletes an object, and waits until it and its dependents are gone.",
    {
      ...target,
      wait: { type: "boolean", default: true, description: "If false, it only asks for the deletion." },
      wait_timeout: waitTimeout,
    },
    { deleted: { type: "boolean", description: "False if there was no such object, which is no failure." } },
  ),
};

/** Each has its script in std-scripts/, under its own name with a dash for the underscore. */
export const NODE_SERVICES = Object.keys(nodeServices);

export function stdSpec(sourceOf: (service: string) => string, gitImage?: string): LibrarySpec {
  const scripts = Object.entries(nodeServices).map(([name, service]): [string, Service] => [
    name,
    { ...service, script: { language: "node", source: sourceOf(name) } },
  ]);
  const script = { language: "sh", source: sourceOf("git_clone"), ...(gitImage && { image: gitImage }) } as const;
  return {
    description: "The services that come with Baton.",
    services: { sleep, git_clone: { ...gitClone, script }, ...Object.fromEntries(scripts) },
  };
}
