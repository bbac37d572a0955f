import { beforeAll, describe, expect, test } from "vitest";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { createVolume, deleteVolume } from "../support/volumes.ts";

const { namespace, images, run, results, tasks, pods } = useTarget();
const here = (words, options?) => kubectl(["-n", namespace, ...words], options);
const AWKWARD = "a 'b' \"c\" $(X) $$ `d`\né";
const TOKEN = "t0ken-of-the-test";

const job = (metadata, command) => ({
  apiVersion: "batch/v1",
  kind: "Job",
  metadata,
  spec: {
    backoffLimit: 0,
    template: {
      spec: {
        restartPolicy: "Never",
        securityContext: { runAsNonRoot: true, runAsUser: 65532, seccompProfile: { type: "RuntimeDefault" } },
        containers: [
          {
            name: "main",
            image: images.busybox,
            command: [command],
            securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
          },
        ],
      },
    },
  },
});
const configMap = (name, data) => ({ apiVersion: "v1", kind: "ConfigMap", metadata: { name }, data });
const aConfigMap = (name) => ({ api_version: "v1", kind: "ConfigMap", name });

beforeAll(async () => {
  await here(["create", "serviceaccount", "editor"]);
  await here(["label", "serviceaccount", "editor", "baton.dev/allowed=true"]);
  await here(["create", "role", "editor", "--resource=configmaps,secrets,jobs", "--verb=get,create,patch,delete"]);
  await here(["create", "rolebinding", "editor", "--role=editor", `--serviceaccount=${namespace}:editor`]);
  await here(["create", "secret", "generic", "api", `--from-literal=token=${TOKEN}`]);
  await here(["create", "configmap", "theirs", "--from-literal=a=1"]);
});

describe.concurrent("the built-in Library", () => {
  test("applies, waits for, patches, reads and deletes objects as a composite's default account", async () => {
    const manifest = [configMap("ours", { text: AWKWARD }), job({ generateName: "once-" }, "true")];
    const theJob = { api_version: "batch/v1", kind: "Job", name: "@objects[1].metadata.name" };
    const patch = [{ op: "add", path: "/data/more", value: "" }];
    const chain = [
      { service: "kubernetes_apply", with: { manifest, wait_for: "Complete", fail_on: "Failed", wait_kind: "Job" } },
      { service: "sleep", with: { duration: "1s" } },
      {
        service: "kubernetes_patch",
        with: { ...aConfigMap("ours"), patch, patch_type: "json", wait_for: ".data.more" },
        as: { object: "patched" },
      },
      { service: "kubernetes_get", with: { api_version: "v1", kind: "Secret", name: "api" } },
      { service: "kubernetes_delete", with: theJob, as: { deleted: "first" } },
      { service: "kubernetes_delete", with: theJob },
    ];
    const workflow = await run({
      libraries: ["std"],
      chain: [{ service: "manage" }],
      services: { manage: { defaults: { pod: { serviceAccountName: "editor" } }, returns: ["*"], chain } },
    });
    const found = await results(workflow);
    expect(found, workflow.status.message).toMatchObject({
      objects: [{ data: { text: AWKWARD } }, { status: { succeeded: 1 } }],
      patched: { data: { text: AWKWARD, more: "" } },
      object: { type: "Opaque" },
      first: true,
      deleted: false,
    });
    expect(JSON.stringify(found)).not.toMatch(new RegExp(`managedFields|${btoa(TOKEN)}`));
    expect(await here(["get", "pods", "-o", "name", "-l", `job-name=${found.objects[1].metadata.name}`])).toBe("");
  });

  test("says why the cluster refused, or why a wait ended", async () => {
    const failing = [
      ["kubernetes_get", { ...aConfigMap("theirs"), service_account: null }, "this call has no service account"],
      ["kubernetes_get", { ...aConfigMap("theirs"), namespace: "default" }, `${namespace}:editor" cannot get resource`],
      ["kubernetes_get", { ...aConfigMap("never"), wait_for: ".data", wait_timeout: "1s" }, "1s: it does not exist"],
      ["kubernetes_apply", { manifest: configMap("theirs", { a: "2" }) }, 'conflict with "kubectl-create"'],
      ["kubernetes_apply", { manifest: configMap("theirs"), create_only: true }, "already exists"],
      ["kubernetes_apply", { manifest: { ...configMap("typo"), dta: {} } }, ".dta: field not declared"],
      [
        "kubernetes_apply",
        { manifest: job({ name: "bad" }, "false"), wait_for: "Complete", fail_on: "Failed" },
        "Job bad will not reach Complete: Failed is True",
      ],
    ];
    const graph = failing.map(([service, given], at) => ({ name: `s${at}`, service, with: given }));
    const workflow = await run({
      libraries: ["std"],
      args: { service_account: "editor" },
      chain: [{ graph, failFast: false }],
    });
    const messages = (await tasks(workflow)).map(({ status }) => status.message);
    for (const [, , message] of failing) expect(messages).toContainEqual(expect.stringContaining(message));
  });

  test("signs in with a Secret that becomes no value", async ({ onTestFinished }) => {
    await createVolume(namespace);
    onTestFinished(async () => void (await deleteVolume(namespace)));
    const accepted = [`Bearer ${TOKEN}`, `Basic ${btoa(`x-access-token:${TOKEN}`)}`].map((text) => btoa(text));
    const source = `
      process.on("SIGTERM", () => process.exit());
      require("node:http").createServer(({ headers }, response) => {
        const known = ${JSON.stringify(accepted)}.includes(btoa(headers.authorization ?? ""));
        response.writeHead(known ? 200 : 401, { "www-authenticate": "Basic" }).end();
      }).listen(8080);`;
    const server = {
      name: "server",
      image: images.node,
      restartPolicy: "Always",
      command: ["node", "-e", source],
      startupProbe: { tcpSocket: { port: 8080 }, periodSeconds: 1, failureThreshold: 120 },
    };
    const workflow = await run({
      libraries: ["std"],
      workspace: { storageClassName: namespace },
      defaults: { pod: { initContainers: [server] } },
      args: { auth_secret: "api", url: "http://127.0.0.1:8080/", repository: "http://127.0.0.1:8080/empty" },
      chain: [{ service: "http" }, { service: "git_clone", with: { ref: "main", depth: 0 } }],
    });
    const [http, clone] = await tasks(workflow);
    expect(await results(http), http.status.message).toMatchObject({ status: 200 });
    // To those who have signed in, the server is an empty repository.
    expect(clone.status.message).toContain("couldn't find remote ref main");
    expect(JSON.stringify([workflow, http, clone, await pods(workflow)])).not.toContain(TOKEN);
  });
});
