import { afterAll, describe, expect, test } from "vitest";
import { params, python, sh } from "../conformance/support/services.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { createVolume, deleteVolume } from "../support/volumes.ts";

const target = useTarget();
const { namespace } = target;

const create = (object) =>
  kubectl(["-n", namespace, "create", "-f", "-"], { input: JSON.stringify({ apiVersion: "v1", ...object }) });
const runOne = (service, spec = {}) =>
  target.run({ chain: [{ service: "only" }], services: { only: service }, ...spec });
const container = (command, rest = {}) => ({
  returns: ["out"],
  ...rest,
  container: { image: target.images.busybox, command: ["sh", "-c", command] },
});

describe.concurrent("container services", () => {
  test("take arguments as files and answer in the results file or on a log line", async () => {
    const run = await target.run({
      args: { name: "Li $$ $(HOME)", size: 9 },
      chain: [{ service: "file" }, { service: "line" }],
      services: {
        file: container(`printf '{"out": "%s"}' "$(cat $BATON_ARGS/name)" > $BATON_RESULTS_FILE`, {
          params: params("name"),
        }),
        line: container(`touch ~/ok && echo "::baton-results::{\\"count\\": $(cat $BATON_ARGS/size)}"`, {
          params: params("size"),
          returns: ["count"],
        }),
      },
    });
    expect(run.status.results, run.status.message).toEqual({ out: "Li $$ $(HOME)", count: 9 });
  });

  test("can send more than 4 KiB in frames", async () => {
    const framed = [
      `printf '{"value": {"out": "%s"}}' "$(head -c 9000 /dev/zero | tr '\\0' x)" > ~/payload`,
      `base64 -w 3000 ~/payload | awk -v p="$BATON_FRAME" '{ print p, "result", NR - 1, $0 }' | tee ~/parts`,
      `echo "$BATON_FRAME result end $(wc -l < ~/parts) $(sha256sum < ~/payload | cut -c1-64)"`,
    ];
    expect(await target.results(await runOne(container(framed.join("\n"))))).toEqual({ out: "x".repeat(9000) });
  });

  test("enqueue a child and wait for it through the task API, with no SDK", async () => {
    const script = `
      ask() { wget -qO- --header "Authorization: Bearer $(cat "$BATON_TOKEN_FILE")" --post-data "$2" "$BATON_API/v1/$1"; }
      id=$(ask children '{"steps": [{"service": "double", "args": {"n": 21}}]}' | cut -d '"' -f 4)
      until answer=$(ask wait "{\\"ids\\": [\\"$id\\"]}" | grep phase); do sleep 1; done
      echo "{\\"out\\": $answer}" > $BATON_RESULTS_FILE`;
    const double = python("def main(n): return 2 * n", { params: params("n"), returns: ["n"] });
    const services = { double, parent: container(script, { children: true }) };
    const { status } = await target.run({ chain: [{ service: "parent" }], services });
    expect(status.results, status.message).toMatchObject({
      out: { finished: [{ phase: "Succeeded", results: { n: 42 } }] },
    });
  });

  test("never get a results file that the kubelet cut taken for whole", async () => {
    const run = await runOne(
      container(`printf '{"out": "%s"}' "$(head -c 5000 /dev/zero | tr '\\0' x)" > $BATON_RESULTS_FILE`),
    );
    expect(run.status.reason).toBe("ResultsLost");
  });

  test("fail with their exit code and last words, or with why they could not start", async () => {
    const failing = await runOne(container("echo no such recipe >&2; exit 7"));
    expect(failing.status.cause.message).toBe("exit code 7: no such recipe");
    const unstartable = await runOne({ container: { image: target.images.busybox, command: ["/absent"] } });
    expect(unstartable.status.cause).toMatchObject({
      reason: "StartError",
      message: expect.stringContaining("/absent"),
    });
  });
});

describe.concurrent("a Task's pod", () => {
  const tokenProbe =
    '[ -e /var/run/secrets/kubernetes.io/serviceaccount/token ] && echo true > "$BATON_RESULTS/token.json" || echo false > "$BATON_RESULTS/token.json"';

  test("is one unprivileged container with a writable home, no token and no argument in its spec", async () => {
    const probe = sh(`touch ~/ok; echo "$USER $(id -u)" > "$BATON_RESULTS/who"; ${tokenProbe}`, {
      params: params("word"),
      returns: ["who", "token"],
    });
    const run = await runOne(probe, { args: { word: "rutabaga" }, podCleanup: "Never" });
    expect(run.status.results).toEqual({ who: "baton 65532", token: false });
    const [pod] = await target.pods(run);
    expect([pod.spec.containers.length, pod.spec.initContainers, pod.spec.volumes]).toEqual([1, undefined, undefined]);
    expect(JSON.stringify(pod)).not.toContain("rutabaga");
  });

  test("gets a token only for an account that it names and the install allows", async () => {
    for (const name of ["allowed", "other"]) await create({ kind: "ServiceAccount", metadata: { name } });
    const as = (pod) => runOne(sh(tokenProbe, { returns: ["token"], pod }));
    expect((await as({ serviceAccountName: "allowed" })).status.results).toEqual({ token: true });
    const projected = { name: "t", projected: { sources: [{ serviceAccountToken: { path: "t" } }] } };
    for (const pod of [{ serviceAccountName: "other" }, { volumes: [projected] }]) {
      expect((await as(pod)).status).toMatchObject({ reason: "NotAllowed" });
    }
  });

  test("reads Secrets through env and volumes, and none of them is copied anywhere", async () => {
    await create({ kind: "Secret", metadata: { name: "db" }, stringData: { password: "swordfish" } });
    const run = await runOne(
      python("import os\ndef main():\n    return os.environ['PASSWORD'] == open('/db/password').read() != ''\n", {
        returns: ["same"],
        env: [{ name: "PASSWORD", valueFrom: { secretKeyRef: { name: "db", key: "password" } } }],
        pod: {
          volumes: [{ name: "db", secret: { secretName: "db" } }],
          volumeMounts: [{ name: "db", mountPath: "/db" }],
        },
      }),
    );
    expect(run.status.results, run.status.message).toEqual({ same: true });
    expect(await kubectl(["-n", namespace, "get", "baton,configmaps,pods", "-o", "json"])).not.toContain("swordfish");
  });

  test("is refused at once for a misspelt field or for breaking the namespace's Pod Security", async () => {
    const misspelt = await runOne(sh("true", { retry: { limit: 3 }, pod: { tolerations: [{ operater: "Exists" }] } }));
    expect(misspelt.status.cause).toMatchObject({
      reason: "PodRejected",
      message: expect.stringContaining("operater"),
    });
    expect((await target.tasks(misspelt))[0].status.attempts).toHaveLength(1);
    const root = await runOne(sh("true", { pod: { securityContext: { runAsUser: 0 } } }));
    expect(root.status.cause).toMatchObject({ reason: "PodRejected", message: expect.stringContaining("PodSecurity") });
  });
});

describe("the workspace", () => {
  afterAll(() => deleteVolume(namespace));

  test("is a claim of the run's own, or an existing one, that carries files from Task to Task", async () => {
    await createVolume(namespace);
    const services = {
      write: sh(`echo kept > /workspace/${namespace}`),
      read: sh(`mv ${namespace} "$BATON_RESULTS/note"`, { returns: ["note"] }),
    };
    const first = await target.run({
      workspace: { storageClassName: namespace },
      chain: [{ service: "write" }],
      services,
    });
    const [claim] = (await target.kube.list("PersistentVolumeClaim", { namespace })).items;
    expect(claim.metadata.ownerReferences[0].uid).toBe(first.metadata.uid);
    const second = await target.run({
      workspace: { claimName: claim.metadata.name },
      chain: [{ service: "read" }],
      services,
    });
    expect(second.status.results, second.status.message).toEqual({ note: "kept" });
  });
});
