import { afterAll, beforeAll, expect, test } from "vitest";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { createVolume, deleteVolume } from "../support/volumes.ts";
import { argo, given, imported, takes } from "../unit/importers/argo-input.ts";

const { namespace, images, run, results } = useTarget();
const here = (words: string[], options?) => kubectl(["-n", namespace, ...words], options);
const inSystem = (...words: string[]) => kubectl(["-n", "baton-system", ...words]);
const sh = (code: string, more = {}) => ({ image: images.busybox, command: ["sh", "-ec"], args: [code], ...more });
let endpoint: string;

beforeAll(async () => {
  await kubectl(["label", "namespace", namespace, "--overwrite", "pod-security.kubernetes.io/enforce=baseline"]);
  await here(["label", "serviceaccount", "default", "baton.dev/allowed=true"]);
  await here(["create", "rolebinding", "edit", "--clusterrole=edit", `--serviceaccount=${namespace}:default`]);
  await here(["create", "secret", "generic", "login-eu", "--from-literal=word=sesame"]);
  await createVolume(namespace);
  // The bundled store stands in for the user's own.
  const { data } = JSON.parse(await inSystem("get", "secret", "baton-store", "-o", "json"));
  await here(["create", "-f", "-"], {
    input: JSON.stringify({ apiVersion: "v1", kind: "Secret", metadata: { name: "keys" }, data }),
  });
  endpoint = `${await inSystem("get", "service", "baton-store", "-o", "jsonpath={.spec.clusterIP}")}:8333`;
});
afterAll(() => deleteVolume(namespace));

test("an imported workflow has its claims, Secrets, sidecars, buckets and objects", async () => {
  const s3 = {
    endpoint,
    insecure: true,
    bucket: "baton",
    key: "imported.data/{{workflow.uid}}/tree.tgz",
    accessKeySecret: { name: "keys", key: "AWS_ACCESS_KEY_ID" },
    secretKeySecret: { name: "keys", key: "AWS_SECRET_ACCESS_KEY" },
  };
  const volumeMounts = [
    { name: "work", mountPath: "/work" },
    { name: "spare", mountPath: "/spare" },
  ];
  const write = {
    name: "write",
    container: sh(
      'mkdir /tree; echo "$WORD" >/tree/word; echo "exit 0" >/tree/tool; echo {{workflow.uid}} >/work/id; [ "{{pod.name}}" = "$(hostname)" ]',
      {
        env: [
          { name: "WORD", valueFrom: { secretKeyRef: { name: "login-{{workflow.parameters.region}}", key: "word" } } },
        ],
        volumeMounts,
      },
    ),
    outputs: {
      artifacts: [
        { name: "tree", path: "/tree", s3 },
        { name: "none", path: "/none", optional: true },
      ],
    },
  };
  const source = `#!/bin/sh -e
    until wget -q -O /dev/null 127.0.0.1:8080/id; do sleep 0.2; done
    [ "$(cat /work/id)" = {{workflow.uid}} ] && [ ! -e /spare/id ] && [ ! -e /none ]
    /bin/tool
    echo "$(id -u) $(pwd) $(cat /in/word) $(cat /etc/note) $(env | grep -c AWS_)"`;
  const read = {
    name: "read",
    inputs: {
      artifacts: [
        { name: "tree", path: "/in", s3 },
        { name: "note", path: "/etc/note", raw: { data: "for {{workflow.parameters.region}}" } },
        { name: "none", path: "/none", optional: true },
        { name: "tool", path: "/bin/tool" },
      ],
    },
    script: { image: images.busybox, command: ["sh", "-c"], source, volumeMounts },
    sidecars: [
      {
        name: "web",
        image: images.busybox,
        command: ["httpd", "-f", "-p", "8080", "-h", "/work"],
        mirrorVolumeMounts: true,
      },
    ],
  };
  const manifest =
    'apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: seen\ndata:\n  text: "{{inputs.parameters.text}}"\n  count: "2"\n';
  const record = {
    name: "record",
    inputs: takes("text"),
    resource: { action: "create", setOwnerReference: true, manifest, successCondition: "data.count > 1" },
    outputs: { parameters: [{ name: "text", globalName: "seen", valueFrom: { jsonPath: "{.data.text}" } }] },
  };
  const steps = [
    [{ name: "write", template: "write" }],
    [
      {
        name: "read",
        template: "read",
        arguments: {
          artifacts: [
            { name: "none", from: "{{steps.write.outputs.artifacts.none}}" },
            { name: "tool", from: "{{steps.write.outputs.artifacts.tree}}", subPath: "tool" },
          ],
        },
      },
    ],
    [{ name: "record", template: "record", arguments: given({ text: "{{steps.read.outputs.result}}" }) }],
  ];
  const claim = {
    accessModes: ["ReadWriteOnce"],
    storageClassName: namespace,
    resources: { requests: { storage: "100Mi" } },
  };
  const { objects, open } = await imported([
    argo({
      entrypoint: "main",
      arguments: given({ region: "eu" }),
      volumeClaimTemplates: volumeMounts.map(({ name }) => ({ metadata: { name }, spec: claim })),
      templates: [{ name: "main", steps }, write, read, record],
    }),
  ]);
  expect(open).toEqual([]);
  const workflow = await run(objects[0].spec);
  expect(await results(workflow), workflow.status.message).toEqual({ seen: "0 / sesame for eu 0" });
  expect(await here(["get", "configmap", "seen", "-o", "jsonpath={.metadata.ownerReferences[0].uid}"])).toBe(
    workflow.metadata.uid,
  );
});
