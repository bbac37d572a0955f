import * as z from "zod";
import { LIMITS } from "../limits.ts";
import {
  count,
  description,
  duration,
  kubernetesObject,
  objectName,
  retry,
  valueName,
  valueNameOrRest,
} from "./fields.ts";
import { param, type Step, stepList } from "./step.ts";

const image = z.string().min(1).max(512);
const words = z.array(z.string()).max(256);
const kubernetesList = z.array(kubernetesObject).max(64);
const textMap = z.record(z.string(), z.string());

export const LANGUAGES = ["node", "typescript", "python", "sh"] as const;

const script = z.strictObject({
  language: z.enum(LANGUAGES).describe("The interpreter."),
  source: z.string().min(1).max(LIMITS.scriptCharacters).describe("The code. The CLI fills it in from `file`."),
  image: image
    .optional()
    .describe("Any image that has the interpreter. Default: the install's image for the language."),
});

const container = z.strictObject({
  image: image.describe("Any image, even one without a shell."),
  command: words.optional().describe("Replaces the image's entrypoint."),
  args: words.optional().describe("Replaces the image's command."),
});

const pod = z.strictObject({
  labels: textMap.optional().describe("Added to the pod."),
  annotations: textMap.optional().describe("Added to the pod."),
  serviceAccountName: objectName
    .optional()
    .describe("Mounts this account's token. The install must allow the account."),
  volumes: kubernetesList.optional().describe("As in a Pod."),
  volumeMounts: kubernetesList.optional().describe("As in a container."),
  envFrom: kubernetesList.optional().describe("As in a container."),
  nodeSelector: textMap.optional().describe("As in a Pod."),
  affinity: kubernetesObject.optional().describe("As in a Pod."),
  tolerations: kubernetesList.optional().describe("As in a Pod."),
  topologySpreadConstraints: kubernetesList.optional().describe("As in a Pod."),
  priorityClassName: objectName.optional().describe("As in a Pod."),
  runtimeClassName: objectName.optional().describe("As in a Pod."),
  schedulerName: objectName.optional().describe("As in a Pod."),
  imagePullSecrets: kubernetesList.optional().describe("As in a Pod."),
  imagePullPolicy: z.enum(["Always", "IfNotPresent", "Never"]).optional().describe("As in a container."),
  securityContext: kubernetesObject.optional().describe("The Pod's; its fields replace the restricted defaults."),
  containerSecurityContext: kubernetesObject.optional().describe("The container's; its fields replace the defaults."),
  terminationGracePeriodSeconds: count.max(3600).optional().describe("As in a Pod. Default 10."),
});

const display = z.strictObject({
  show: z.array(valueName).max(32).optional().describe("Arguments and results to print on the node."),
  html: z.string().max(LIMITS.displayCharacters).optional().describe("A Mustache template over arguments and results."),
  collapse: z
    .record(z.string(), z.enum(["self", "descendants"]))
    .optional()
    .describe("Service names to fold within this service's subtree."),
});

const serviceFields = z.strictObject({
  description: description.optional().describe("Shown by `baton info` and the web UI."),
  params: z
    .record(valueNameOrRest, param)
    .optional()
    .describe('The arguments it receives. "*" receives the whole bag.'),
  returns: z
    .array(valueNameOrRest)
    .max(LIMITS.resultsPerTask)
    .optional()
    .describe('Its results\' names. "*" admits any others.'),
  script: script.optional().describe("Code that runs in a stock image."),
  container: container.optional().describe("A program in an image of your own."),
  builtin: z.enum(["job"]).optional().describe("A body that the operator supplies. The job gateway uses `job`."),
  children: z.boolean().optional().describe("It may enqueue chains as it runs."),
  sandbox: z
    .boolean()
    .optional()
    .describe("Runs the script with no network, credentials or privileges, and tight limits."),
  retry: retry.optional().describe("How often to try again after a failure."),
  timeout: duration.optional().describe("The time allowed for each attempt."),
  cache: z
    .strictObject({ maxAge: duration.optional().describe("How long a result may be reused. Default 1d.") })
    .optional()
    .describe("Reuses the results of an earlier call in this namespace with the same definition and arguments."),
  semaphore: z
    .strictObject({
      name: objectName.describe("Shared by every run of the namespace."),
      limit: z.int32().min(1).optional().describe("Holders at a time. Default 1."),
      timeout: duration.optional().describe("The longest wait for a permit. Default: until the run times out."),
    })
    .optional()
    .describe("Limits how many calls run at a time, first come first served."),
  warm: z
    .strictObject({ pods: count.max(50).describe("Idle pods to keep ready.") })
    .optional()
    .describe("In a Library: keeps a standing pool of pods for this script. Each serves one call."),
  display: display.optional().describe("How the call looks in the web UI."),
  env: z
    .array(
      z.strictObject({
        name: z.string().min(1).max(253).describe("The variable's name."),
        value: z.string().optional().describe("Its value."),
        valueFrom: kubernetesObject.optional().describe("As in a container, for instance `secretKeyRef`."),
      }),
    )
    .max(128)
    .optional()
    .describe("Environment variables, as in a container."),
  resources: kubernetesObject.optional().describe("Requests and limits, as in a container."),
  pod: pod.optional().describe("Volumes, account, placement and security context, under Kubernetes' own names."),
});

export type Language = (typeof LANGUAGES)[number];
export type Service = z.infer<typeof serviceFields> & { chain?: Step[] };

export function serviceAround(step: z.ZodType<Step>): z.ZodType<Service> {
  return serviceFields.extend({
    chain: stepList(step)
      .optional()
      .describe("Steps that need no pod of their own; `returns` are picked from their bag."),
  });
}
