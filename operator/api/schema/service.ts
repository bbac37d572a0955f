import * as z from "zod";
import { LIMITS } from "../limits.ts";
import { computable, eachComputable } from "./computable.ts";
import {
  anyValue,
  count,
  description,
  duration,
  expression,
  kubernetesObject,
  objectName,
  retry,
  sha256Text,
  valueName,
  valueNameOrRest,
} from "./fields.ts";
import { param, type Step, stepList } from "./step.ts";

const image = computable(z.string().min(1).max(512));
const words = computable(z.array(computable(z.string())).max(256));
const path = computable(z.string().min(1).max(1024));
const kubernetesList = z.array(kubernetesObject).max(64);
const textMap = z.record(z.string(), computable(z.string()));

export const LANGUAGES = ["node", "typescript", "python", "sh"] as const;

const bundlePath = z.string().min(1).max(1024);

const bundle = z.strictObject({
  sha256: sha256Text.describe("The hash of the archive: its key in `spec.bundles`."),
  main: bundlePath.describe("The script's path within the archive."),
  function: z.string().min(1).max(253).optional().describe("The decorated function or the export to call."),
  roots: z.array(bundlePath).max(32).optional().describe("Folders of the archive that imports start from."),
  stored: z.boolean().optional().describe("If true, the archive is in the store, and not in `spec.bundles`."),
});

const packages = z.strictObject({
  lock: sha256Text.describe("The hash of the resolved packages, their platform and their version of Python."),
  platform: z.string().min(1).max(64).describe("What they were installed for, such as `linux/amd64`."),
  python: z.string().min(1).max(16).optional().describe("The version of Python that they are for, such as `3.13`."),
});

const script = z.strictObject({
  language: z
    .enum(LANGUAGES)
    .optional()
    .describe("The language of the code. A script needs this or `command`. With both, it only picks the image."),
  command: words
    .optional()
    .describe("Any interpreter, such as `[bash, -eu]`. It is given the path of the source, and then `args`."),
  args: words.optional().describe("The arguments of a script that has `command`."),
  source: z
    .string()
    .min(1)
    .max(LIMITS.scriptCharacters)
    .optional()
    .describe("The code. A script needs this, `file` or `bundle`."),
  bundle: bundle.optional().describe("The code, with the files that it imports. The `baton` command writes this."),
  packages: packages
    .optional()
    .describe("Packages in the store. Write `true`, and the `baton` command fills it in from the project's files."),
  image: image
    .optional()
    .describe("Any image that has the interpreter. Default: the install's image for the language."),
  workingDir: path.optional().describe("The folder that it starts in."),
});

const container = z.strictObject({
  image: image.describe("Any image, even one without a shell."),
  command: words.optional().describe("Replaces the image's entrypoint."),
  args: words.optional().describe("Replaces the image's command."),
  workingDir: path.optional().describe("The folder that it starts in. Default: the image's."),
});

export const serviceParam = param.extend({
  path: path.optional().describe("For a service's param: an absolute path, where the value is a read-only file."),
  mode: count.max(0o777).optional().describe("For a program's file: its permissions, such as 493 for 0755."),
  fetch: z
    .strictObject({
      secretName: objectName.optional().describe("A Secret with the keys or the token."),
      serviceAccountName: objectName.optional().describe("A service account with a workload identity."),
    })
    .optional()
    .describe("For a file: the credentials of the pod that fetches an `s3://` or `https://` argument."),
});

const result = z.strictObject({
  type: param.shape.type.describe("The type that the result must have. Text is converted to it. Default: any type."),
  items: param.shape.items,
  description: description.optional().describe("Shown by `baton info`."),
  stdout: z.boolean().optional().describe("If true, it is the program's standard output, less one final newline."),
  path: path.optional().describe("The file that the program leaves it in. Text loses one final newline."),
  optional: z.boolean().optional().describe("If true, the service need not give it."),
  default: anyValue.optional().describe("The value to use when the service does not give it."),
});

const podFields = {
  labels: textMap.optional().describe("Labels to add to the pod."),
  annotations: textMap.optional().describe("Annotations to add to the pod."),
  serviceAccountName: objectName
    .optional()
    .describe("Runs the pod as this service account, with its token. The install must allow the account."),
  volumes: kubernetesList.optional().describe("The pod's volumes, as in a Pod."),
  volumeMounts: kubernetesList.optional().describe("Where volumes are mounted, as in a container."),
  envFrom: kubernetesList.optional().describe("Variables from whole Secrets or ConfigMaps, as in a container."),
  initContainers: kubernetesList
    .optional()
    .describe(
      "Containers that run first, as in a Pod. One with `restartPolicy: Always` is a sidecar. Each gets the workspace and Baton's security defaults.",
    ),
  ports: kubernetesList.optional().describe("The ports that it listens on, as in a container."),
  livenessProbe: kubernetesObject.optional().describe("Stops the container when it fails, as in a container."),
  lifecycle: kubernetesObject.optional().describe("Hooks, as in a container."),
  hostAliases: kubernetesList.optional().describe("Entries for /etc/hosts, as in a Pod."),
  hostname: objectName.optional().describe("The pod's host name."),
  subdomain: objectName.optional().describe("The pod's subdomain, as in a Pod."),
  dnsPolicy: z.enum(["ClusterFirst", "Default", "None"]).optional().describe("As in a Pod."),
  dnsConfig: kubernetesObject.optional().describe("Name servers and search domains, as in a Pod."),
  hostUsers: z.boolean().optional().describe("If false, runs in a user namespace, as in a Pod."),
  resourceClaims: kubernetesList.optional().describe("Claims on devices, as in a Pod."),
  nodeName: objectName.optional().describe("The node to run on, without the scheduler."),
  nodeSelector: textMap.optional().describe("Labels that the node must have, as in a Pod."),
  affinity: kubernetesObject.optional().describe("Rules for choosing a node, as in a Pod."),
  tolerations: kubernetesList.optional().describe("Taints that the pod tolerates, as in a Pod."),
  topologySpreadConstraints: kubernetesList.optional().describe("How pods spread over nodes or zones, as in a Pod."),
  priorityClassName: objectName.optional().describe("The pod's PriorityClass."),
  runtimeClassName: objectName.optional().describe("The pod's RuntimeClass."),
  schedulerName: objectName.optional().describe("The scheduler that places the pod."),
  imagePullSecrets: kubernetesList.optional().describe("Secrets for pulling the image, as in a Pod."),
  imagePullPolicy: z
    .enum(["Always", "IfNotPresent", "Never"])
    .optional()
    .describe("When to pull the image, as in a container."),
  securityContext: kubernetesObject
    .optional()
    .describe("The pod's security context. Each field that you set replaces Baton's restricted default."),
  containerSecurityContext: kubernetesObject
    .optional()
    .describe("The container's security context. Each field that you set replaces Baton's restricted default."),
  imageUser: z
    .boolean()
    .optional()
    .describe(
      "If true, runs as the image's own user, with its HOME and the usual capabilities. That may be root, which `restricted` Pod Security refuses.",
    ),
  userName: z
    .string()
    .regex(/^[a-z_][a-z0-9_-]{0,31}$/, 'must be a user name such as "builder": up to 32 of a-z, 0-9, _ and -')
    .optional()
    .describe("Names the pod's user, for programs such as ssh that look it up. It replaces the image's /etc/passwd."),
  terminationGracePeriodSeconds: count
    .max(3600)
    .optional()
    .describe("The seconds between SIGTERM and SIGKILL when the pod is stopped. Default 10."),
};
const pod = z.strictObject(eachComputable(podFields));

const display = z.strictObject({
  show: z.array(valueName).max(32).optional().describe("Arguments and results to show on the call's node in the tree."),
  html: z
    .string()
    .max(LIMITS.displayCharacters)
    .optional()
    .describe("HTML to show on the node: a Mustache template over the arguments and results."),
  collapse: z
    .record(z.string(), z.enum(["self", "descendants"]))
    .optional()
    .describe(
      "Services to fold away below this call. `self` hides their calls, and `descendants` hides only the children of those calls.",
    ),
});

const serviceFields = z.strictObject({
  description: description.optional().describe("Shown by `baton info` and the web UI."),
  params: z
    .record(valueNameOrRest, serviceParam)
    .optional()
    .describe('The arguments that it takes, by name. With a param named "*", it receives the whole bag.'),
  returns: z
    .array(valueNameOrRest)
    .max(LIMITS.resultsPerTask)
    .optional()
    .describe('The names of its results. With "*" among them, it may return other names too.'),
  results: z
    .record(valueName, result)
    .optional()
    .describe("The long form of `returns`: each result's type, and where a program leaves it."),
  script: script.optional().describe("Code that runs in a stock image."),
  container: container.optional().describe("A program in an image of your own."),
  builtin: z
    .enum(["job", "sleep"])
    .optional()
    .describe("A body that the operator supplies. The job gateway uses `job`, and the Library `std` uses `sleep`."),
  children: z.boolean().optional().describe("If true, its code may call other services as it runs."),
  sandbox: z
    .boolean()
    .optional()
    .describe("Runs the script with no network, credentials or privileges, and tight limits."),
  retry: retry.optional().describe("How often to try again after a failure."),
  timeout: duration.optional().describe("The time allowed for each attempt."),
  finallyTimeout: duration.optional().describe("The time allowed for `finally`. Default 10m."),
  cache: z
    .strictObject({
      maxAge: duration.optional().describe("How long a result may be reused. Default 1d."),
      key: expression.optional().describe("A CEL expression over the arguments. Its value stands for them in the key."),
    })
    .optional()
    .describe("Reuses the results of an earlier call in this namespace with the same definition and arguments."),
  semaphore: z
    .strictObject({
      name: computable(objectName).describe(
        "The semaphore's name. All calls in the namespace that give this name share its limit.",
      ),
      limit: z.int32().min(1).optional().describe("How many calls may run at a time. Default 1."),
      timeout: duration.optional().describe("How long a call may wait for its turn. Default: until the run times out."),
    })
    .optional()
    .describe("Limits how many calls run at a time, first come first served."),
  warm: z
    .strictObject({ pods: count.max(50).describe("How many idle pods to keep ready.") })
    .optional()
    .describe("Keeps a pool of started pods for this script, if it is in a Library. Each pod serves one call."),
  reuse: z
    .strictObject({
      pods: z.int32().min(1).max(200).optional().describe("The most workers at a time. Default 4."),
      calls: z
        .int32()
        .min(1)
        .optional()
        .describe("How many calls a worker serves before it is replaced. Default 1000."),
      idle: duration.optional().describe("How long a worker is kept without a call. Default 5m."),
    })
    .optional()
    .describe("Lets each pod of a Node, TypeScript or Python script serve many calls, one at a time, in one process."),
  display: display.optional().describe("How the call looks in the web UI."),
  env: z
    .array(
      z.strictObject({
        name: z.string().min(1).max(253).describe("The variable's name."),
        value: computable(z.string()).optional().describe("Its value."),
        valueFrom: kubernetesObject.optional().describe("As in a container, for instance `secretKeyRef`."),
      }),
    )
    .max(128)
    .optional()
    .describe("Environment variables, as in a container."),
  resources: kubernetesObject.optional().describe("Requests and limits, as in a container."),
  pod: pod.optional().describe("Volumes, account, placement and security context, under Kubernetes' own names."),
});

export const defaults = serviceFields.pick({ env: true, resources: true, pod: true, retry: true, timeout: true });
export const podLimit = z.int32().min(1).max(LIMITS.maxParallel);

const compositeFields = serviceFields.extend({
  defaults: defaults
    .optional()
    .describe(
      "For a composite service: settings for every script and container called below it. Their own settings win.",
    ),
  maxParallel: podLimit
    .optional()
    .describe("For a composite service: how many calls below each call of it may have a pod at a time."),
});

export type Defaults = z.infer<typeof defaults>;
export type Language = (typeof LANGUAGES)[number];
export type Bundle = z.infer<typeof bundle>;
export type Packages = z.infer<typeof packages>;
export type ServiceParam = z.infer<typeof serviceParam>;
export type Result = z.infer<typeof result>;
export type Service = z.infer<typeof compositeFields> & { chain?: Step[]; finally?: Step[] };

export function serviceAround(step: z.ZodType<Step>, finallyStep: z.ZodType<Step>): z.ZodType<Service> {
  return compositeFields.extend({
    chain: stepList(step)
      .optional()
      .describe(
        "Makes this a composite service, which runs these steps and has no pod of its own. Its `returns` are taken from the bag at the end.",
      ),
    finally: stepList(finallyStep)
      .optional()
      .describe(
        "For a composite service: steps that run once after `chain` and its retries, however they ended. They see `outcome`.",
      ),
  });
}
