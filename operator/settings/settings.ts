import * as z from "zod";
import { duration, kubernetesObject, objectName } from "../api/schema/fields.ts";
import { defaults } from "../api/schema/service.ts";
import { gatewaySettings } from "./gateway.ts";
import { sandboxSettings } from "./sandbox.ts";
import { storeSettings } from "./store.ts";
import { telemetrySettings } from "./telemetry.ts";
import { triggerSettings } from "./triggers.ts";

const port = z.int().min(0).max(65_535);

/** What `baton operator --config FILE` reads. The chart writes the file from its values. */
export const settingsSchema = z.strictObject({
  /** The namespaces to serve; none means all. */
  watchNamespaces: z.array(objectName).default([]),
  /** Serves only objects whose `baton.dev/instance` label is this; empty serves those without the label. */
  instance: z.string().default(""),
  /** Where the operator itself runs, and as whom. No Task may take this account. */
  operator: z
    .strictObject({
      namespace: z.string().default(""),
      serviceAccount: z.string().default(""),
      /** It runs within a command, for that command's user alone. */
      local: z.boolean().default(false),
    })
    .prefault({}),
  leaderElection: z
    .strictObject({
      enabled: z.boolean().default(false),
      leaseName: objectName.default("baton"),
      leaseDuration: duration.default("15s"),
    })
    .prefault({}),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
  listen: z
    .strictObject({
      /** Empty means every address: IPv6 and IPv4, or IPv4 alone where the kernel has no IPv6. */
      host: z.string().default("127.0.0.1"),
      metrics: port.default(9090),
      api: port.default(8080),
      tasks: port.default(8081),
      gateway: port.default(8082),
      triggers: port.default(8083),
    })
    .prefault({}),
  /** How pods reach the task API. */
  taskApiUrl: z.string().default(""),
  scriptImages: z
    .strictObject({
      node: z.string().default("docker.io/library/node:24-slim"),
      python: z.string().default("docker.io/library/python:3.13-slim"),
      sh: z.string().default("docker.io/library/busybox:1.37"),
    })
    .prefault({}),
  /** A local run empties `image`, because its node picks up a program's results. */
  launcher: z.strictObject({ image: z.string().min(1).default("baton-launcher:0.1.0") }).prefault({}),
  /** For the built-in Library. */
  std: z
    .strictObject({ gitImage: z.string().min(1).default("docker.io/library/buildpack-deps:bookworm-scm") })
    .prefault({}),
  pods: z
    .strictObject({
      /** How a call reaches a script's pod. Container services always use `mount`. */
      delivery: z.enum(["attach", "mount"]).default("attach"),
      /** Accounts that services may name, as `NAME` or `NAMESPACE/NAME`. */
      allowedServiceAccounts: z.array(z.string()).default([]),
      /** Gives pods fixed user and group IDs. Turn it off where the cluster assigns them, as OpenShift does. */
      assignIds: z.boolean().default(true),
      /** For services that set none. */
      resources: kubernetesObject.default({}),
      cleanup: z.enum(["OnSuccess", "Always", "Never"]).default("OnSuccess"),
      cleanupDelay: duration.default("1m"),
      /** How long a pod may take to start, and how long a quota may refuse it. */
      startTimeout: duration.default("30m"),
      /** The same for a pod whose image or Secret is missing. */
      brokenStartTimeout: duration.default("2m"),
      /** How long a pod's node may be unreachable before the attempt counts as lost. */
      lostNodeTimeout: duration.default("5m"),
      warmIdleTimeout: duration.default("5m"),
    })
    .prefault({}),
  /** For every script and container, below a run's own `defaults`. */
  defaults: defaults.default({}),
  /** Namespaces whose Libraries any run may name, as `NAMESPACE/NAME`. */
  sharedLibraryNamespaces: z.array(objectName).default([]),
  runs: z
    .strictObject({
      timeout: duration.default("7d"),
      ttl: duration.default("7d"),
      /** How long a finished run stays in the operator's memory. */
      historyDelay: duration.default("2m"),
      libraryTimeout: duration.default("2m"),
      maxTasks: z.int().min(1).default(20_000),
    })
    .prefault({}),
  /** Reconciles in hand at a time, per kind. */
  concurrency: z.int().min(1).max(256).default(16),
  store: storeSettings.prefault({}),
  sandbox: sandboxSettings.prefault({}),
  gateway: gatewaySettings.prefault({}),
  triggers: triggerSettings.prefault({}),
  telemetry: telemetrySettings.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type SettingsInput = z.input<typeof settingsSchema>;
