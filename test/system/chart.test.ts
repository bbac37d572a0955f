import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { load, loadAll } from "js-yaml";
import { describe, expect, test } from "vitest";
import { chartOnlyValues } from "../../operator/build/chart-values.ts";
import { settingsSchema } from "../../operator/settings/settings.ts";
import { outputOf, ROOT } from "../support/commands.ts";

async function render(values = {}, { release = "baton", namespace = "ops", apis = [] } = {}) {
  const served = apis.map((api) => `--api-versions=admissionregistration.k8s.io/${api}AdmissionPolicy`);
  const text = await outputOf("helm", ["template", release, "charts/baton", "-n", namespace, "-f", "-", ...served], {
    input: JSON.stringify({ crds: { install: false }, ...values }),
  });
  const objects = loadAll(text).filter(Boolean);
  const all = (kind) => objects.filter((object) => object.kind === kind);
  const [deployment] = all("Deployment");
  const pod = deployment.spec.template;
  const config = JSON.parse(all("ConfigMap").find(({ data }) => data["config.json"]).data["config.json"]);
  return { objects, all, deployment, pod, container: pod.spec.containers[0], config };
}

const operatorRules = ({ all }) =>
  [...all("Role"), ...all("ClusterRole")]
    .filter(({ metadata }) => !/:(view|edit)$/.test(metadata.name))
    .flatMap(({ rules }) => rules);

describe.concurrent("the chart", () => {
  test("derives the operator's identity, election and addresses from the release", async () => {
    const { config, all, container } = await render({}, { release: "blue" });
    expect(settingsSchema.parse(config)).toMatchObject({
      operator: { namespace: "ops", serviceAccount: all("ServiceAccount")[0].metadata.name },
      leaderElection: { enabled: true, leaseName: "blue-baton" },
      taskApiUrl: "http://blue-baton.ops.svc:8081",
    });
    expect(container.ports).toEqual(
      ["metrics", "api", "tasks"].map((name) => ({ name, containerPort: config.listen[name] })),
    );
    expect(all("Service").map(({ metadata }) => metadata.name)).toEqual(["blue-baton"]);
  });

  test("passes settings on unchanged, and restarts the pods when they change", async () => {
    const settings = {
      instance: "007",
      gateway: { enabled: true, maxStoredBytes: 5_000_000_000, publicUrl: 'https://x.test/{{.a}}"$(HOME)' },
      pods: { allowedServiceAccounts: ["on", "team/no"] },
    };
    const [before, after] = await Promise.all([render(), render(settings)]);
    expect(settingsSchema.parse(after.config)).toMatchObject(settings);
    expect(after.pod.metadata.annotations["checksum/config"]).not.toBe(
      before.pod.metadata.annotations["checksum/config"],
    );
  });

  test("keeps its own values out of the operator's configuration", async () => {
    const { config } = await render({ global: { fromParentChart: true } });
    expect(Object.keys(config).filter((key) => key in chartOnlyValues.shape)).toEqual([]);
  });

  test.each([
    [{ replica: 2 }, /replica/],
    [{ pods: { cleanupDelay: "soon" } }, /pods\/cleanupDelay/],
    [{ watchNamespaces: "one" }, /watchNamespaces/],
    [{ listen: { metrics: 1 } }, /listen/],
    [{ store: { bucket: "s3://files" } }, /store\/bucket/],
    [{ store: { endpoint: "https://s3.test" } }, /store.endpoint needs store.bucket/],
    [{ store: { bundled: true, bucket: "files" } }, /store.bundled and store.bucket cannot both be set/],
  ])("refuses %j", (values, place) => expect(render(values)).rejects.toThrow(place));

  test("runs two replicas apart, with a disruption budget that one replica goes without", async () => {
    const [two, one] = await Promise.all([render(), render({ replicas: 1 })]);
    expect(two.deployment.spec.replicas).toBe(2);
    expect(two.pod.spec.affinity).toHaveProperty("podAntiAffinity");
    expect(two.all("PodDisruptionBudget")[0].spec).toMatchObject({
      maxUnavailable: 1,
      selector: two.deployment.spec.selector,
    });
    expect(one.all("PodDisruptionBudget")).toEqual([]);
  });

  test("opens the gateway, and lets it write Libraries, only when asked", async () => {
    const [off, on] = await Promise.all([render(), render({ gateway: { enabled: true } })]);
    const writesLibraries = ({ resources, verbs }) => resources.includes("libraries") && verbs.includes("create");
    expect([off, on].map((chart) => operatorRules(chart).some(writesLibraries))).toEqual([false, true]);
    expect(on.all("Service").map(({ metadata }) => metadata.name)).toEqual(["baton", "baton-gateway"]);
    expect(on.container.ports).toContainEqual({ name: "gateway", containerPort: on.config.listen.gateway });
  });

  test("grants no wildcard and nothing on Secrets", async () => {
    const words = operatorRules(await render({ gateway: { enabled: true } })).flatMap((rule) =>
      Object.values(rule).flat(),
    );
    expect(words).toContain("pods");
    expect(words.filter((word) => /\*|secret/.test(word))).toEqual([]);
  });

  test("lets the operator read the store's Secret alone, and write it only for the bundled store", async () => {
    const store = { bucket: "files", endpoint: "https://s3.test", secretName: "keys", pathStyle: false };
    const [own, bundled] = await Promise.all([render({ store }), render({ store: { bundled: true } })]);
    const onSecrets = (chart) => operatorRules(chart).filter(({ resources }) => resources.includes("secrets"));
    expect(settingsSchema.parse(own.config).store).toMatchObject(store);
    expect(onSecrets(own)).toMatchObject([{ resourceNames: ["keys"], verbs: ["get"] }]);
    expect(onSecrets(bundled)).toMatchObject([{ resourceNames: ["baton-store"], verbs: ["get", "update"] }]);
    expect(own.all("Deployment")).toHaveLength(1);
  });

  test("renders the bundled store the same each time, with no keys, on a claim that outlives the release", async () => {
    const [one, again] = await Promise.all([1, 2].map(() => render({ store: { bundled: true } })));
    expect(one.objects).toEqual(again.objects);
    expect(Object.keys(one.all("Secret")[0])).toEqual(["apiVersion", "kind", "metadata", "type"]);
    expect(one.all("PersistentVolumeClaim")[0].metadata.annotations).toEqual({ "helm.sh/resource-policy": "keep" });
    expect(settingsSchema.parse(one.config).store).toMatchObject({
      endpoint: "http://baton-store.ops.svc:8333",
      secretName: "baton-store",
    });
  });

  test("binds only the reviews cluster-wide when it serves named namespaces", async () => {
    const { all } = await render({ watchNamespaces: ["one", "123", "one"], rbac: { aggregate: false } });
    expect(all("ClusterRole")).toEqual([]);
    expect(all("ClusterRoleBinding").map(({ roleRef }) => roleRef.name)).toEqual(["system:auth-delegator"]);
    expect(
      all("RoleBinding")
        .map(({ metadata }) => metadata.namespace)
        .sort(),
    ).toEqual(["123", "one", "ops"]);
  });

  test.each([
    ["auto", [], []],
    ["auto", ["v1/Validating", "v1beta1/Validating"], ["v1/Validating"]],
    ["auto", ["v1/Validating", "v1beta1/Mutating"], ["v1/Validating", "v1beta1/Mutating"]],
    ["both", [], ["v1/Mutating", "v1/Validating"]],
    ["validating", ["v1/Validating", "v1/Mutating"], ["v1/Validating"]],
    ["none", ["v1/Validating", "v1/Mutating"], []],
  ])("with admissionPolicies %s and the APIs %j, names people by %j", async (admissionPolicies, apis, expected) => {
    const { objects } = await render({ admissionPolicies, watchNamespaces: ["one"] }, { apis });
    const policies = objects.filter(({ metadata }) => metadata.name.endsWith(".people"));
    const found = policies.map(
      ({ apiVersion, kind }) => `${apiVersion.split("/")[1]}/${kind.replace(/Admission.*/, "")}`,
    );
    expect(found.sort()).toEqual(expected);
    const bindings = objects.filter(({ spec }) => spec?.policyName?.endsWith(".people"));
    const scopes = bindings.map(({ spec }) => spec.matchResources.namespaceSelector.matchExpressions[0].values.join());
    expect(new Set(scopes)).toEqual(new Set(expected.map(() => "one")));
  });

  test("gives releases of one name in two namespaces no object in common", async () => {
    const charts = await Promise.all(
      ["a", "b"].map((namespace) => render({ admissionPolicies: "both" }, { namespace })),
    );
    const keys = charts.flatMap(({ objects }) =>
      objects.map(({ kind, metadata }) => `${kind}/${metadata.namespace}/${metadata.name}`),
    );
    expect(keys).toEqual([...new Set(keys)]);
  });

  test("keeps Service names valid under the longest release name", async () => {
    const { all } = await render({ gateway: { enabled: true }, store: { bundled: true } }, { release: "r".repeat(53) });
    for (const { metadata } of all("Service")) expect(metadata.name).toMatch(/^[a-z][-a-z0-9]{0,61}[a-z0-9]$/);
  });

  test("installs the CRDs of crds/, marked to outlive the release", async () => {
    const crds = (await render({ crds: { install: true } })).all("CustomResourceDefinition");
    expect(crds).toHaveLength(6);
    for (const { metadata, spec } of crds) {
      expect(metadata.annotations).toEqual({ "helm.sh/resource-policy": "keep" });
      expect(spec).toEqual(load(readFileSync(`${ROOT}crds/${spec.names.plural}.yaml`, "utf8")).spec);
    }
  });

  test("shapes the pod from its values, but keeps the labels that select it", async () => {
    const digest = `sha256:${"a".repeat(64)}`;
    const placement = {
      nodeSelector: { pool: "system" },
      tolerations: [{ operator: "Exists" }],
      priorityClassName: "high",
      imagePullSecrets: [{ name: "registry" }],
    };
    const { pod, container } = await render({
      ...placement,
      image: { repository: "registry.example.com/baton", digest },
      podLabels: { team: "ops", "app.kubernetes.io/name": "other" },
      extraEnv: [{ name: "A", value: "1" }],
      envFrom: [{ secretRef: { name: "kafka" } }],
      extraVolumes: [{ name: "ca", secret: { secretName: "ca" } }],
      extraVolumeMounts: [{ name: "ca", mountPath: "/ca" }],
    });
    expect(pod.metadata.labels).toMatchObject({ team: "ops", "app.kubernetes.io/name": "baton" });
    expect(pod.spec).toMatchObject({ ...placement, volumes: [{ name: "config" }, { name: "ca" }] });
    expect(container).toMatchObject({
      image: `registry.example.com/baton@${digest}`,
      env: [{ name: "A", value: "1" }],
      envFrom: [{ secretRef: { name: "kafka" } }],
      volumeMounts: [{ name: "config" }, { name: "ca" }],
    });
  });

  test("names the registry of every stock image, as the operator does without it", async () => {
    const { scriptImages, std } = (await render()).config;
    expect(std).toEqual(settingsSchema.parse({}).std);
    expect(scriptImages).toEqual(settingsSchema.parse({}).scriptImages);
    for (const image of Object.values({ ...scriptImages, ...std })) expect(image).toMatch(/^docker\.io\/library\//);
  });

  // Only the test cluster's programs include Helm 3.
  test.for(process.env.CONTEXT ? ["helm"] : ["helm", "helm3"])(
    "is a subchart that a condition switches, in %s",
    async (helm, { onTestFinished }) => {
      const parent = mkdtempSync(`${tmpdir()}/baton-parent-`);
      onTestFinished(() => rmSync(parent, { recursive: true }));
      cpSync(`${ROOT}charts/baton`, `${parent}/charts/baton`, { recursive: true });
      const dependencies = [{ name: "baton", version: "*", condition: "baton.enabled" }];
      writeFileSync(
        `${parent}/Chart.yaml`,
        JSON.stringify({ apiVersion: "v2", name: "platform", version: "1.0.0", dependencies }),
      );
      const objects = async (enabled) => {
        const input = JSON.stringify({ global: { team: "ops" }, baton: { enabled, crds: { install: false } } });
        const args = ["template", "baton", parent, "-n", "ops", "--kube-version", "1.37.0", "-f", "-"];
        return loadAll(await outputOf(helm, args, { input })).filter(Boolean);
      };
      const alone = await render();
      expect(settingsSchema.safeParse(alone.config).error).toBeUndefined();
      expect(await objects(true)).toEqual(alone.objects);
      expect(await objects(false)).toEqual([]);
    },
  );

  test("has the package's version", () => {
    const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
    expect(load(readFileSync(`${ROOT}charts/baton/Chart.yaml`, "utf8"))).toMatchObject({
      version,
      appVersion: version,
    });
  });
});
