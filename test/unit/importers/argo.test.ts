import { describe, expect, test } from "vitest";
import { evaluate } from "../../../operator/engine/expression.ts";
import { toManifest } from "../../../operator/manifests/manifest.ts";
import { argo, given, imported, shell, takes } from "./argo-input.ts";

const work = (more: object = {}) => shell("work", "true", more);
const one = (template: object, spec: object = {}) => [argo({ entrypoint: "work", templates: [template], ...spec })];
const calling = (step: object, callee: object = work(), spec: object = {}) => [
  argo({
    entrypoint: "main",
    templates: [{ name: "main", steps: [[{ name: "s", template: "work", ...step }]] }, callee],
    ...spec,
  }),
];
const container = (fields: object, more: object = {}) => ({
  name: "work",
  container: { image: "tool:1", ...fields },
  ...more,
});
const printing = { outputs: { parameters: [{ name: "out", valueFrom: { path: "/tmp/out" } }] } };
const bucket = {
  bucket: "b",
  key: "k.csv",
  endpoint: "minio:9000",
  insecure: true,
  accessKeySecret: { name: "s", key: "id" },
};

async function clean(input, options?) {
  const { objects, open } = await imported(input, options);
  expect(open).toEqual([]);
  return objects;
}

describe("what needs a person", () => {
  test.each([
    ["a daemon", one(work({ daemon: true })), "no pod outlives its call"],
    ["a container set", one({ name: "work", containerSet: {} }), "one main container"],
    [
      "a value that is code",
      one(shell("work", "{{workflow.parameters.x}}"), { arguments: given({ x: "ls | wc" }) }),
      "PARAM_X",
    ],
    [
      "code in another language",
      one(container({ command: ["perl", "-e", "print {{workflow.uid}}"] })),
      "cannot be rewritten",
    ],
    ["an unknown entrypoint of an image", one(container({}, printing)), "--entrypoint 'tool=PROGRAM'"],
    [
      "a value in a ConfigMap",
      one(work({ synchronization: { semaphore: { configMapKeyRef: { name: "c", key: "k" } } } })),
      "--config-map c/k=VALUE",
    ],
    [
      "a template in another file",
      calling({ templateRef: { name: "lib", template: "x" } }),
      '"lib" is not among the files',
    ],
    ["a computed template", calling({ template: "{{workflow.name}}" }), "cannot be computed"],
    ["a missing argument", calling({}, work({ inputs: takes("x") })), "needs the parameter x"],
    ["a parameter with no value", one(work(), { arguments: takes("x") }), "x has no value"],
    ["a variable that Baton lacks", one(container({ args: ["{{node.name}}"] })), "nothing like node.name"],
    ["a variable of Argo's executor", one(shell("work", "echo $ARGO_NODE_ID")), "only Argo gives a pod ARGO_NODE_ID"],
    [
      "a condition that is pasted",
      calling({ when: "{{workflow.parameters.x}}" }, work(), { arguments: given({ x: "1 < 2" }) }),
      "as code",
    ],
    [
      "a key with no bucket",
      one(work({ inputs: { artifacts: [{ name: "a", path: "/a", s3: { key: "k" } }] } })),
      "--bucket NAME",
    ],
    [
      "a git artifact",
      one(work({ inputs: { artifacts: [{ name: "a", path: "/a", git: { repo: "r" } }] } })),
      "git_clone",
    ],
    [
      "raw text in a volume",
      one(
        container(
          { volumeMounts: [{ name: "v", mountPath: "/v" }] },
          {
            volumes: [{ name: "v", emptyDir: {} }],
            inputs: { artifacts: [{ name: "a", path: "/v/a", raw: { data: "" } }] },
          },
        ),
      ),
      "not written into the volume",
    ],
    ["a patch that is a value", one(work({ podSpecPatch: "{{workflow.name}}" })), "no fixed shape"],
    ["the host's network", one(work({ podSpecPatch: "hostNetwork: true" })), "cannot have hostNetwork"],
    ["a Helm template", one(container({ image: "{{ .Values.image }}" })), "helm template"],
    ["a limit of Baton's", one(container({ env: [{ name: "BATON_X", value: "" }] })), "Baton refuses"],
    [
      "a cron condition",
      [argo({ schedule: "@daily", when: "{{=true}}", workflowSpec: one(work())[0].spec }, "CronWorkflow")],
      "no condition",
    ],
    [
      "the output of a step that may have failed",
      calling(
        { hooks: { exit: { template: "work", arguments: given({ x: "{{steps.s.outputs.parameters.out}}" }) } } },
        work({ ...printing, inputs: given({ x: "" }) }),
      ),
      "outputs of a step that failed",
    ],
  ])("%s is named, and marked so that lint refuses it", async (_, input, message) => {
    const { objects, open } = await imported(input);
    expect(open).toEqual([expect.stringContaining(message)]);
    const findings = await toManifest({ value: objects[0], locate: () => ({ file: "out" }) }, "out");
    expect(findings).toContainEqual(expect.objectContaining({ message: expect.stringContaining("TODO") }));
  });

  test("the place is the line of the tag, and the other templates are whole", async () => {
    const { objects, findings } = await imported(
      `apiVersion: argoproj.io/v1alpha1
kind: WorkflowTemplate
metadata: {name: lib}
spec:
  templates:
    - name: hard
      inputs: {parameters: [{name: code}]}
      script:
        image: python
        command: [python]
        source: |
          import os
          {{inputs.parameters.code}}
    - {name: easy, container: {image: tool}}
`.replaceAll("\n", "\r\n"),
    );
    expect(findings).toMatchObject([{ file: "in.yaml", line: 13 }]);
    expect(objects[0].spec.services).toMatchObject({
      hard: { TODO: [expect.stringMatching(/^in.yaml:13: /)] },
      easy: { container: { image: "tool" } },
    });
    expect(objects[0].spec.services.easy).not.toHaveProperty("TODO");
  });

  test("an unknown field is never dropped, wherever it is", async () => {
    const file = { name: "f", path: "/f" };
    const task = {
      name: "t",
      template: "work",
      arguments: { ...given({ x: "1" }), artifacts: [{ name: "f", raw: { data: "" } }] },
    };
    const spec = {
      entrypoint: "main",
      arguments: given({ p: "1" }),
      hooks: { exit: { template: "pause" } },
      podMetadata: { labels: { a: "b" } },
      ttlStrategy: { secondsAfterCompletion: 9 },
      podGC: { strategy: "OnPodSuccess" },
      templateDefaults: { container: { imagePullPolicy: "Always" } },
      synchronization: { mutexes: [{ name: "m" }] },
      volumeClaimTemplates: [{ metadata: { name: "v" }, spec: { resources: { requests: { storage: "1Gi" } } } }],
      templates: [
        {
          name: "main",
          steps: [[{ name: "s", template: "inner", withSequence: { count: "2" }, continueOn: { failed: true } }]],
        },
        {
          name: "inner",
          dag: { tasks: [task] },
          outputs: { parameters: [{ name: "o", valueFrom: { parameter: "x" } }] },
        },
        { name: "pause", steps: [[{ name: "p", inline: { suspend: { duration: "1" } } }]] },
        container(
          { command: ["tool"], env: [{ name: "A", value: "a" }], volumeMounts: [{ name: "v", mountPath: "/v" }] },
          {
            inputs: { ...takes("x"), artifacts: [file] },
            outputs: { ...printing.outputs, artifacts: [file] },
            retryStrategy: { limit: 1, backoff: { duration: "1" } },
            memoize: { key: "k" },
            sidecars: [{ name: "db", image: "db" }],
          },
        ),
      ],
    };
    const text = JSON.stringify(argo({ schedule: "@daily", workflowSpec: spec }, "CronWorkflow"));
    await clean(text);
    const starts = [...text.matchAll(/\{(?=")/g)].map(({ index }) => index + 1);
    expect(starts.length).toBeGreaterThan(50);
    for (const at of starts) {
      const { objects, open } = await imported(`${text.slice(0, at)}"novel":"x",${text.slice(at)}`);
      expect(`${open} ${JSON.stringify(objects)}`, text.slice(at - 30, at + 30)).toContain("novel");
    }
  });

  test.each([null, 7, "text", [null], [[7]], { name: [] }])(
    "a field that is %j does not end the import",
    async (junk) => {
      const fields = [
        "inputs",
        "outputs",
        "steps",
        "dag",
        "script",
        "volumes",
        "retryStrategy",
        "podSpecPatch",
        "http",
        "resource",
        "sidecars",
      ];
      const templates = [
        junk,
        ...fields.map((name) => ({ name, [name]: junk })),
        work({ metadata: junk, initContainers: junk }),
      ];
      const { open } = await imported([
        argo({ templates, arguments: junk, hooks: junk, entrypoint: "work" }, "WorkflowTemplate"),
        argo(junk as object),
      ]);
      expect(open).not.toEqual([]);
    },
  );
});

test.each([
  ["{{x}} == heads", { heads: true, '"heads"': true, " heads\n": true, tails: false }],
  ["'{{x}}' == 'us-east' || \"{{x}}\" == \"\"", { "us-east": true, "": true, "' || true || '": false }],
  ["{{x}} == 1", { 1: true, "1.0": true, "01": true, one: false }],
  ["'{{x}}' == 1", { 1: false }],
  ["{{x}} > 9 && !({{x}} >= 20)", { 10: true, 9: false, 20: false }],
  ["{{x}}", { true: true, false: false }],
  ["{{x}} in (a, 'b')", { b: true, c: false }],
  ["'{{x}}' =~ '^v[0-9]'", { v1: true, w1: false }],
  ["pre{{x}} != prefix", { fix: false, tend: true }],
  ["{{= asInt(workflow.parameters.x) % 2 == 0 }}", { 4: true, 5: false }],
])("when: %s", async (when, cases) => {
  const step = { when: when.replaceAll("{{x}}", "{{workflow.parameters.x}}") };
  const [{ spec }] = await clean(calling(step, work(), { arguments: given({ x: "1" }) }));
  const answers = Object.keys(cases).map((x) => [
    x,
    evaluate(spec.services.main.chain[0].when, new Map([["x", x]])).value,
  ]);
  expect(Object.fromEntries(answers)).toEqual(cases);
});

test.each([
  [{ count: "3" }, "0 1 2"],
  [{ count: "0" }, ""],
  [{ start: "2", end: "0" }, "2 1 0"],
  [{ start: 9, count: 3, format: "n%02X" }, "n09 n0A n0B"],
  [{ start: "1", end: "12", format: "%02d" }, "01 02 03 04 05 06 07 08 09 10 11 12"],
  [{ start: "4", end: "{{workflow.parameters.x}}" }, "4 3 2"],
  [{ start: "1", end: "{{workflow.parameters.x}}" }, "1 2"],
  [{ start: "5", count: "{{workflow.parameters.x}}" }, "5 6"],
])("withSequence: %j", async (withSequence, items) => {
  const [{ spec }] = await clean(calling({ withSequence }, work(), { arguments: given({ x: "2" }) }));
  const list = spec.services.main.chain[0].forEach.in;
  expect((Array.isArray(list) ? list : evaluate(list.slice(1), new Map([["x", "2"]])).value).join(" ")).toBe(items);
});

describe("pods", () => {
  test("a template's settings replace the workflow's, and patches go over both", async () => {
    const patch = '{"containers": [{"name": "main", "resources": {"limits": {"cpu": {{workflow.parameters.cpu}}}}}]}';
    const template = container(
      { resources: { limits: { cpu: 1, memory: "1Gi" } }, volumeMounts: [{ name: "used", mountPath: "/u" }] },
      { nodeSelector: { pool: "gpu" }, podSpecPatch: "terminationGracePeriodSeconds: 5" },
    );
    const volumes = ["used", "spare"].map((name) => ({ name, emptyDir: {} }));
    const settings = {
      arguments: given({ cpu: "2" }),
      nodeSelector: { zone: "a" },
      imagePullSecrets: [{ name: "s" }],
      podSpecPatch: patch,
      volumes,
    };
    const [{ spec }] = await clean(one(template, settings));
    expect(spec.defaults.pod).toEqual({ imageUser: true, imagePullSecrets: [{ name: "s" }] });
    expect(spec.services.work.resources).toEqual({ limits: { cpu: { $from: "cpu" }, memory: "1Gi" } });
    expect(spec.services.work.pod).toEqual({
      nodeSelector: { pool: "gpu" },
      terminationGracePeriodSeconds: 5,
      volumes: [volumes[0]],
      volumeMounts: [{ name: "used", mountPath: "/u" }],
    });
  });

  test("a word keeps what the kubelet expands, and other programs' braces", async () => {
    const args = ["$(HOST):{{workflow.name}}", "{{.Names}}", "{{pod.name}}"];
    const [{ spec }] = await clean(one(container({ args, env: [{ name: "HOST", value: "h" }] })));
    expect(spec.services.work).toMatchObject({
      container: { args: ["$(HOST):$(PARAM_WORKFLOW_NAME)", "{{.Names}}", "$(PARAM_POD_NAME)"] },
      env: [
        { value: { $from: "run.id" } },
        { valueFrom: { fieldRef: { fieldPath: "metadata.name" } } },
        { name: "HOST" },
      ],
    });
  });

  test("flags give what only the cluster or the registry knows", async () => {
    const inputs = {
      artifacts: [{ name: "table", path: "/in.csv", archive: { none: {} }, s3: { key: "{{workflow.name}}/in.csv" } }],
    };
    const outputs = { artifacts: [{ name: "report", path: "/out/", archive: { none: {} }, s3: bucket }] };
    const synchronization = { semaphores: [{ configMapKeyRef: { name: "limits", key: "db" } }] };
    const options = {
      entrypoints: new Map([["tool", ["/bin/tool"]]]),
      configValues: new Map([["limits/db", "3"]]),
      bucket: "lake",
      bucketSecret: "keys",
    };
    const [{ spec }] = await clean(
      one(container({ image: "tool:{{workflow.uid}}" }, { inputs, outputs, synchronization })),
      options,
    );
    const [fetch] = spec.services[spec.chain[0].service].chain;
    expect(evaluate(fetch.with.url.slice(1), new Map(), { run: { id: "r" } })).toEqual({ value: "s3://lake/r/in.csv" });
    const env = [{ valueFrom: { secretKeyRef: { name: "s", key: "id" } } }, { value: "http://minio:9000" }];
    expect(spec.services).toMatchObject({
      [fetch.service]: { chain: [{ service: "download", with: { auth_secret: "keys" } }] },
      work: {
        semaphore: { name: "limits-db", limit: 3 },
        chain: [
          { service: "work-pod" },
          { service: "upload-b", with: { file: "@report", destination: "s3://b/k.csv" } },
        ],
      },
      "upload-b": { defaults: { env }, chain: [{ service: "upload" }] },
      "work-pod": { container: { command: ["/bin/tool"] }, results: { report: { type: "file", path: "/out" } } },
    });
  });

  test("a timeout that differs from call to call goes on the steps", async () => {
    const steps = ["1m", "90"].map((limit) => [{ name: `s${limit}`, template: "work", arguments: given({ limit }) }]);
    const templates = [
      { name: "main", steps },
      work({ inputs: takes("limit"), timeout: "{{inputs.parameters.limit}}" }),
    ];
    const [{ spec }] = await clean([argo({ entrypoint: "main", templates })]);
    expect(spec.services.main.chain).toMatchObject([{ timeout: "1m" }, { timeout: "1m30s" }]);
  });

  test("a setting that cannot be computed holds its parameter to the one value", async () => {
    const template = work({ retryStrategy: { limit: "{{workflow.parameters.tries}}" } });
    const [{ spec }] = await clean(one(template, { arguments: given({ tries: "2" }) }));
    expect(spec.services.work).toMatchObject({
      params: { tries: { enum: ["2"] } },
      retry: { limit: 2, backoff: "0s" },
    });
  });
});

describe("objects", () => {
  const library = (name: string, spec = {}) =>
    argo({ templates: [shell("main", `echo ${name}`)], ...spec }, "WorkflowTemplate", name);
  const using = (spec = {}) => {
    const steps = ["one", "two"].map((name) => [{ name, templateRef: { name, template: "main" } }]);
    return argo({ entrypoint: "main", templates: [{ name: "main", steps }], ...spec });
  };

  test("templates of one name in two Libraries stay apart", async () => {
    const [first, second, { spec }] = await clean([using(), library("one"), library("two")]);
    expect([first, second].map(({ spec }) => Object.keys(spec.services))).toEqual([["one-main"], ["two-main"]]);
    expect(spec).toMatchObject({
      libraries: ["one", "two"],
      services: { main: { chain: [{ service: "one-main" }, { service: "two-main" }] } },
    });
  });

  test("a called template takes its caller's settings, and not those of its own object", async () => {
    const [own, callers] = [{ retryStrategy: { limit: 1 } }, { templateDefaults: { timeout: "5s" } }];
    const [first, , { spec }] = await clean([library("one", own), library("two"), using(callers)]);
    expect(first.spec.services["one-main"]).toMatchObject({ retry: { limit: 1 } });
    const copy = spec.services[spec.services.main.chain[0].service];
    expect(copy).toEqual({ timeout: "5s", script: expect.objectContaining({ source: "echo one" }) });
  });

  test("a CronWorkflow takes its template's spec, and gives a Schedule for each time zone", async () => {
    const workflowSpec = { workflowTemplateRef: { name: "one" }, arguments: given({ b: "new" }) };
    const cron = argo(
      { schedules: ["0 1 * * *", "CRON_TZ=Asia/Tokyo 0 2 * * *"], timezone: "Europe/Paris", workflowSpec },
      "CronWorkflow",
    );
    const [, first, second] = await clean([
      library("one", { entrypoint: "main", arguments: given({ a: "old", b: "old" }) }),
      cron,
    ]);
    const workflow = { libraries: ["one"], args: { a: "old", b: "new" }, chain: [{ service: "main" }] };
    expect(first.spec).toMatchObject({ cron: "0 1 * * *", timeZone: "Europe/Paris", overlap: "Allow", workflow });
    expect(second).toMatchObject({ metadata: { name: "w-2" }, spec: { cron: "0 2 * * *", timeZone: "Asia/Tokyo" } });
  });

  test("a CronWorkflow's lines share one Schedule, and so its concurrency policy", async () => {
    const schedules = ["0 1 * * *", "30 13 * * 1-5"];
    const workflowSpec = one(work())[0].spec;
    const objects = await clean([argo({ schedules, concurrencyPolicy: "Forbid", workflowSpec }, "CronWorkflow")]);
    expect(objects).toMatchObject([{ kind: "Schedule", spec: { crons: schedules, overlap: "Forbid" } }]);
  });

  test("what kubectl adds is left out", async () => {
    const blanks = { inputs: {}, outputs: {}, metadata: {} };
    const [run] = calling({ arguments: {} }, container({ name: "", resources: {} }, blanks), { arguments: {} });
    const metadata = {
      name: "w",
      uid: "1",
      resourceVersion: "2",
      labels: { team: "a", "workflows.argoproj.io/phase": "Failed" },
    };
    const { objects, findings } = await imported([{ ...run, metadata, status: { phase: "Failed" } }]);
    expect([findings, objects[0].metadata]).toEqual([[], { name: "w", labels: { team: "a" } }]);
  });

  test("a resource template waits as its conditions say", async () => {
    const manifest = "apiVersion: batch/v1\nkind: Job\nmetadata:\n  name: j-{{workflow.name}}\n";
    const resource = {
      action: "create",
      manifest,
      successCondition: "status.succeeded > 0",
      failureCondition: "status.phase in (A, B)",
    };
    const [{ spec }] = await clean(one({ name: "work", resource }));
    expect(spec.services.work.chain).toMatchObject([
      {
        service: "kubernetes_apply",
        with: { create_only: true, wait_for: ".status.succeeded>0", fail_on: ".status.phase in (A,B)" },
      },
    ]);
  });
});
