import * as z from "zod";
import { duration, kubernetesObject, objectName } from "../api/schema/fields.ts";
import { settingsSchema } from "../settings/settings.ts";

const textMap = z.record(z.string(), z.string());
const kubernetesList = z.array(kubernetesObject);
const switchable = z.strictObject({ enabled: z.boolean(), labels: textMap }).partial();

/** The values that shape the chart's own objects. `baton.settings` in templates/_settings.tpl leaves the same keys out. */
export const chartOnlyValues = z
  .strictObject({
    global: kubernetesObject,
    enabled: z.boolean(),
    fullnameOverride: z.string().max(50),
    image: z
      .strictObject({
        repository: z.string().min(1),
        tag: z.string(),
        digest: z.string().regex(/^(sha256:[0-9a-f]{64})?$/),
        pullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
      })
      .partial(),
    imagePullSecrets: kubernetesList,
    replicas: z.int().min(0),
    leaseDuration: duration,
    resources: kubernetesObject,
    extraEnv: kubernetesList,
    envFrom: kubernetesList,
    extraVolumes: kubernetesList,
    extraVolumeMounts: kubernetesList,
    podLabels: textMap,
    podAnnotations: textMap,
    podSecurityContext: kubernetesObject,
    securityContext: kubernetesObject,
    nodeSelector: textMap,
    tolerations: kubernetesList,
    affinity: kubernetesObject,
    priorityClassName: z.string(),
    podDisruptionBudget: z.strictObject({ enabled: z.boolean() }).partial(),
    serviceAccount: z.strictObject({ annotations: textMap }).partial(),
    rbac: z.strictObject({ aggregate: z.boolean() }).partial(),
    admissionPolicies: z.enum(["auto", "both", "validating", "none"]),
    crds: z.strictObject({ install: z.boolean() }).partial(),
    bundledStore: z
      .strictObject({
        image: z.string().min(1),
        size: z.string().regex(/^(\d+(\.\d+)?[kKMGTP]i?)?$/),
        storageClassName: z.string(),
        resources: kubernetesObject,
      })
      .partial(),
    monitoring: z
      .strictObject({
        serviceMonitor: switchable.extend({ interval: duration.optional() }),
        alerts: switchable,
        dashboard: switchable.extend({ namespace: objectName.or(z.literal("")).optional() }),
      })
      .partial(),
  })
  .partial();

/** Settings that the chart works out from the release. */
const DERIVED = new Set(["operator", "leaderElection", "listen", "taskApiUrl"]);

/** The chart's values.schema.json: its own values, and every setting of the operator under the same key. */
export function valuesSchema(): object {
  const settings = Object.entries(settingsSchema.shape).filter(([key]) => !DERIVED.has(key));
  return z.toJSONSchema(chartOnlyValues.extend(Object.fromEntries(settings)), {
    target: "draft-7",
    io: "input",
    override: ({ jsonSchema }) => {
      delete jsonSchema["x-kubernetes-preserve-unknown-fields"];
    },
  });
}
