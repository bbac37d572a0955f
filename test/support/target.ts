import { afterAll, beforeAll } from "vitest";
import { type Json, type JsonObject, mapValues, parseJson } from "../../operator/api/json.ts";
import { LABEL } from "../../operator/api/names.ts";
import { canBeReused } from "../../operator/api/programs.ts";
import {
  type Draft,
  isFinished,
  type Metadata,
  type Pod,
  type Runnable,
  type Service,
  type Task,
  type Workflow,
  type WorkflowSpec,
} from "../../operator/api/resources.ts";
import type { LocalBaton, LocalOptions } from "../../operator/app/local.ts";
import { KINDS, type Kind, type Kube, listAll, type Objects } from "../../operator/kube/port.ts";
import { explicitKubeconfig, onCluster } from "./commands.ts";
import { describeRun } from "./describe-run.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "./namespaces.ts";
import { type UntilOptions, until } from "./until.ts";

export const images = {
  node: process.env.BATON_TEST_NODE_IMAGE || "localhost/node:24",
  python: process.env.BATON_TEST_PYTHON_IMAGE || "localhost/python:3",
  busybox: process.env.BATON_TEST_BUSYBOX_IMAGE || "localhost/busybox:1",
  git: process.env.BATON_TEST_GIT_IMAGE || "localhost/git:2",
  postgres: process.env.BATON_TEST_POSTGRES_IMAGE || "localhost/postgres:15",
};

/** Turns warm pods on for every run that a test applies. */
const ALWAYS_WARM = process.env.BATON_TEST_WARM === "1";

/** For a service whose test is about having a pod to itself. */
export const OWN_POD = { reuse: undefined };

/** Gives `reuse` to every other service that a test applies, if it can have that. */
const ALWAYS_REUSE = process.env.BATON_TEST_REUSE === "1";

function withReuse(spec: { services?: Record<string, Service> } | undefined): typeof spec {
  if (!ALWAYS_REUSE || !spec?.services) return spec;
  const reused = (service: Service): Service =>
    canBeReused(service) && !service.warm ? { reuse: { idle: "2s" }, ...service } : service;
  return { ...spec, services: mapValues(spec.services, reused) };
}

type Manifest<K extends Kind> = { kind: K; metadata?: Partial<Metadata> } & Partial<Omit<Objects[K], "metadata">>;

/** Its members may be taken apart at the top of the file, and used from `beforeAll` on. */
export interface Target {
  kube: Kube;
  namespace: string;
  onCluster: boolean;
  images: typeof images;
  /** The operator in this process. On the cluster it throws. */
  local(): LocalBaton;
  /** Creates the object, or replaces one of its name. The version, the namespace and a name are filled in. */
  apply<K extends Kind>(object: Manifest<K>): Promise<Objects[K]>;
  submit(spec: WorkflowSpec, metadata?: Partial<Metadata>): Promise<Workflow>;
  /** The object as it is now. It throws if that is gone. */
  fresh<T extends Objects[Kind]>(object: T): Promise<T>;
  /** Merges fields into the spec, as `kubectl patch` does. */
  control<T extends Runnable>(object: T, spec: JsonObject): Promise<T>;
  /** Waits for any final phase. */
  finished<T extends Runnable>(object: T, options?: UntilOptions): Promise<T>;
  run(spec: WorkflowSpec): Promise<Workflow>;
  /** Read without loss from the ConfigMaps. */
  results(object: Runnable): Promise<JsonObject>;
  /** The Tasks under a root, by depth, step and index. */
  tasks(root: Runnable): Promise<Task[]>;
  pods(root: Runnable): Promise<Pod[]>;
  until: typeof until;
}

type TargetOptions = Pick<LocalOptions, "settings" | "store">;

interface Backend {
  kube: Kube;
  local?: LocalBaton;
  stop(): Promise<void>;
}

async function startBackend(namespace: string, options: TargetOptions): Promise<Backend> {
  if (!onCluster) {
    const { startLocal } = await import("../../operator/app/local.ts");
    const local = await startLocal(options);
    return { kube: local.kube, local, stop: local.stop };
  }
  const { connect } = await import("../../operator/kube/connect.ts");
  const connection = connect({ kubeconfig: explicitKubeconfig() });
  await createNamespace(namespace);
  return { kube: connection.kube, stop: () => deleteNamespace(namespace).finally(() => connection.close()) };
}

// Just under the tests' own time limits, so that a wait can still say what it saw.
const WAITS = onCluster ? { timeoutMs: 280_000, intervalMs: 250 } : { timeoutMs: 110_000, intervalMs: 20 };

/** Baton in a fresh namespace: on the cluster when BATON_TARGET says so, else in this process with `options`. */
export function useTarget(options: TargetOptions = {}): Target {
  const namespace = freshNamespaceName();
  let backend: Backend | undefined;
  beforeAll(async () => {
    backend = await startBackend(namespace, options);
  });
  afterAll(() => backend?.stop());

  const kube = new Proxy({} as Kube, {
    get(_, method: keyof Kube) {
      if (!backend) throw new Error("The target starts in beforeAll; use it from a test or a later hook");
      const member = backend.kube[method];
      return typeof member === "function" ? member.bind(backend.kube) : member;
    },
  });
  const ofRun = <K extends Kind>(kind: K, { metadata }: Runnable): Promise<Objects[K][]> =>
    Array.fromAsync(
      listAll(kube, kind, { namespace: metadata.namespace, labelSelector: `${LABEL.run}=${metadata.uid}` }),
    );

  const target: Target = {
    kube,
    namespace,
    onCluster,
    images,
    local() {
      if (!backend?.local) throw new Error("No operator runs in this process");
      return backend.local;
    },
    async apply<K extends Kind>(given: Manifest<K>) {
      const object = "spec" in given ? { ...given, spec: withReuse(given.spec) } : given;
      const { kind } = object;
      const name = object.metadata?.name;
      const metadata = { ...(!name && { generateName: `${kind.toLowerCase()}-` }), ...object.metadata, namespace };
      const warmed = ALWAYS_WARM && (kind === "Workflow" || kind === "Chain") && { spec: { warm: {}, ...object.spec } };
      const draft: object = { apiVersion: KINDS[kind].apiVersion, ...object, ...warmed, metadata };
      const existing = name && (await kube.get(kind, namespace, name));
      if (!existing) return kube.create(kind, draft as Draft<Objects[K]>);
      return kube.update(kind, { ...draft, metadata: { ...existing.metadata, ...metadata } } as Objects[K]);
    },
    submit: (spec, metadata) => target.apply({ kind: "Workflow", metadata, spec }),
    async fresh<T extends Objects[Kind]>({ kind, metadata }: T) {
      const found = await kube.get(kind, metadata.namespace, metadata.name);
      if (found?.metadata.uid !== metadata.uid) throw new Error(`${kind} ${metadata.name} is gone`);
      return found as T;
    },
    control: <T extends Runnable>({ kind, metadata }: T, spec: JsonObject) =>
      kube.patch(kind, metadata.namespace, metadata.name, { spec }) as Promise<T>,
    finished: (object, options) =>
      target.until(
        async () => {
          const now = await target.fresh(object);
          return isFinished(now) && now;
        },
        { explain: async () => `the run did not finish\n${await describeRun(kube, object)}`, ...options },
      ),
    run: async (spec) => target.finished(await target.submit(spec)),
    async results(object) {
      const values: [string, Json][] = [];
      for (const name of (await target.fresh(object)).status?.resultsRefs ?? []) {
        const found = await kube.get("ConfigMap", object.metadata.namespace, name);
        if (!found) throw new Error(`Result ConfigMap ${name} is gone`);
        for (const [key, text] of Object.entries(found.data ?? {})) values.push([key, parseJson(text)]);
      }
      return Object.fromEntries(values);
    },
    async tasks(root) {
      const gap = (a: Task, b: Task, field: "depth" | "step" | "index"): number =>
        (a.spec.lineage?.[field] ?? 0) - (b.spec.lineage?.[field] ?? 0);
      return (await ofRun("Task", root)).sort((a, b) => gap(a, b, "depth") || gap(a, b, "step") || gap(a, b, "index"));
    },
    pods: (root) => ofRun("Pod", root),
    until: (check, options) => until(check, { ...WAITS, ...options }),
  };
  return target;
}
