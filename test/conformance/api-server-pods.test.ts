import { describe, expect, test } from "vitest";
import { barePods, terminationOf } from "../support/pods.ts";
import { useTarget } from "../support/target.ts";

// Run on both targets, this holds the local kubelet to what the real one does.
const { kube, namespace, apply, until } = useTarget();
const pods = barePods(kube, namespace);

const review = async (token, audiences) =>
  (
    await kube.create("TokenReview", {
      apiVersion: "authentication.k8s.io/v1",
      kind: "TokenReview",
      metadata: {},
      spec: { token, audiences },
    })
  ).status;

describe.concurrent("a node", () => {
  test("mounts volumes, expands variables, and reports the end of the termination message", async () => {
    const files = await apply({ kind: "ConfigMap", data: { a: "text" }, binaryData: { b: btoa("bytes") } });
    const items = [
      { key: "a", path: "args/first" },
      { key: "b", path: "second" },
    ];
    const script = `cat "$IN/args/first" "$IN/second" >"$2"; cat "$2"; echo
      printf '%s\\n' "$B" "$1" "$NAME" >/dev/stdout; printf '%05000d' 7 >"$MESSAGE"; exit 3`;
    const pod = await pods.run(script, {
      container: {
        args: ["sh", "$(A)/$$(A)/$$$$/$(NONE)/$A/$(", "/scratch/copy"],
        env: [
          { name: "A", value: "one" },
          { name: "B", value: "$(A) $$(A) $(IN)" },
          { name: "IN", value: "/call" },
          { name: "MESSAGE", value: "/dev/termination-log" },
          { name: "NAME", valueFrom: { fieldRef: { fieldPath: "metadata.name" } } },
        ],
        volumeMounts: [
          { name: "call", mountPath: "/call" },
          { name: "scratch", mountPath: "/scratch" },
        ],
      },
      spec: {
        volumes: [
          { name: "call", projected: { sources: [{ configMap: { name: files.metadata.name, items } }] } },
          { name: "scratch", emptyDir: {} },
        ],
      },
    });
    const { name } = pod.metadata;
    expect(await pods.log(pod)).toBe(`textbytes\none $(A) $(IN)\none/$(A)/$$/$(NONE)/$A/$(\n${name}\n`);
    expect(await pods.log(pod, { tailLines: 1, timestamps: true })).toMatch(
      new RegExp(`^[-\\d]+T[:.\\d]+Z ${name}\n$`),
    );
    expect(pod.status.phase).toBe("Failed");
    expect(terminationOf(pod)).toMatchObject({ exitCode: 3, reason: "Error", message: "7".padStart(4096, "0") });
    await kube.delete("Pod", namespace, name);
    expect(await pods.current(pod)).toBeUndefined();
    await expect(pods.log(pod)).rejects.toMatchObject({ code: 404 });
  });

  test("attaches to standard input, and shows only later output", async () => {
    // It exits only once it has been heard, since containerd may cut attached streams short at an exit.
    const pod = await pods.start('echo early; read -r line; echo "got $line"; echo oops >&2; read -r line', {
      container: { stdin: true },
    });
    await pods.printed(pod, /early/);
    const followed = pods.log(pod, { follow: true });
    const attachment = await kube.attach(namespace, pod.metadata.name);
    await attachment.write("this\n");
    const seen = { stdout: "", stderr: "" };
    for await (const { stream, data } of attachment.output) {
      seen[stream] += data;
      if (seen.stdout.endsWith("\n") && seen.stderr.endsWith("\n")) await attachment.write("enough\n");
    }
    expect(seen).toEqual({ stdout: "got this\n", stderr: "oops\n" });
    expect((await followed).split("\n").sort()).toEqual(["", "early", "got this", "oops"]);
    expect(terminationOf(await pods.reach(pod, "Succeeded"))).toMatchObject({ exitCode: 0, reason: "Completed" });
  });

  test("keeps a deleted pod until it has stopped, and its token good until then", async () => {
    const script = `trap 'echo stopping; read -r line; exit' TERM; cat "$1"; echo; while :; do sleep 0.1; done`;
    const pod = await pods.start(script, {
      container: {
        stdin: true,
        args: ["sh", "/secret/token"],
        volumeMounts: [{ name: "token", mountPath: "/secret" }],
      },
      spec: {
        terminationGracePeriodSeconds: 300,
        volumes: [
          { name: "token", projected: { sources: [{ serviceAccountToken: { audience: "baton", path: "token" } }] } },
        ],
      },
    });
    const { name, uid } = pod.metadata;
    const [, token] = await pods.printed(pod, /^(.+)\n/);
    expect((await review(token, ["other"])).authenticated).toBeFalsy();
    expect((await review("made-up", ["baton"])).authenticated).toBeFalsy();

    const attachment = await kube.attach(namespace, name);
    await kube.delete("Pod", namespace, name);
    await pods.printed(pod, /stopping/);
    expect((await pods.current(pod)).metadata.deletionTimestamp).toBeDefined();
    expect(await review(token, ["baton"])).toMatchObject({
      authenticated: true,
      audiences: ["baton"],
      user: {
        username: `system:serviceaccount:${namespace}:default`,
        extra: { "authentication.kubernetes.io/pod-name": [name], "authentication.kubernetes.io/pod-uid": [uid] },
      },
    });

    await attachment.write("now\n");
    await pods.gone(pod);
    attachment.close();
    await until(async () => !(await review(token, ["baton"])).authenticated);
  });
});
