import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { describe, expect, it } from "vitest";
import { startBaton } from "../support/commands.ts";
import { images } from "../support/target.ts";
import { until } from "../support/until.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";
import { usePodman } from "./support/podman.ts";

const folderOf = useFolders();
const { env, podman } = usePodman();
const image = images.busybox;
const shell = (code: string, ...args: unknown[]) => ({ image, command: ["sh", "-ec", code, "sh"], args });
const sidecar = (name: string, code: string, rest: object = {}) => ({
  name,
  restartPolicy: "Always",
  ...shell(code),
  ...rest,
});
const steps = (services: object) => Object.keys(services).map((service) => ({ service }));
const branches = (services: object) => steps(services).map((step) => ({ chain: [step] }));

/** Its temporary folder has an awkward name, and tells its containers from those of other tests. */
function submit(spec: object, ...words: string[]) {
  const temporary = `${folderOf({ "a, b:c/.keep": "" })}/a, b:c`;
  const file = folderOf({ "w.json": manifest("Workflow", "w", spec) });
  const started = startBaton(["submit", "--local", "-f", file, "-o", "json", ...words], {
    env: { ...env, TMPDIR: temporary },
  });
  const containers = async () => {
    const listed = JSON.parse(await podman("ps", "--all", "--format", "json"));
    const inspected = await Promise.all(listed.map(({ Id }) => podman("container", "inspect", Id).catch(() => "")));
    return inspected.filter((text) => text.includes(temporary)).length;
  };
  const leftovers = async () =>
    [await containers(), readdirSync(temporary).filter((name) => name.startsWith("baton"))].flat();
  return { ...started, containers, leftovers };
}

async function tasksOf(stdout: string) {
  const shown = await startBaton(["get", "--local", JSON.parse(stdout).id, "-o", "json"]).ended;
  const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)];
  const tasks = flatten(JSON.parse(shown.stdout).tree).filter(({ service }) => service);
  return Object.fromEntries(tasks.map(({ service, reason, message }) => [service, `${reason}: ${message}`]));
}

describe("containers in a local run", () => {
  it("carries values unchanged through words, variables, files, the workspace and results", async () => {
    const text = `-e '"$(HOME)" $$ \`id\` é\\\n\nend`;
    const params = { text: { type: "string" } };
    const services = {
      script: sh("echo from a script >note"),
      words: {
        params: { ...params, big: { type: "integer" }, flags: { type: "array", default: ["", "a b", "--rm"] } },
        results: { words: { type: "string", stdout: true } },
        container: shell(
          'printf "<%s>" "$@" "$HOME" "$TEXT"; echo noise >&2',
          { $from: "text" },
          { $from: "big" },
          { $from: "flags" },
        ),
        env: [
          { name: "HOME", value: "/nowhere" },
          { name: "TEXT", value: { $from: "text" } },
        ],
      },
      files: {
        params: { text: { type: "string", path: "/in/text" }, big: { type: "integer", path: "/in/big" } },
        results: {
          copy: { type: "string", path: "/out/copy" },
          same: { type: "integer", path: "/tmp/link" },
          given: { type: "string", path: "/in/text" },
          note: { type: "string", path: "../tmp/note" },
          absent: { type: "string", path: "/out/absent", default: "none" },
        },
        container: {
          ...shell(
            "cp /in/text /out/copy; cp /in/big /tmp; ln -s /tmp/big /tmp/link; echo and a container >>/shared/note; cp /shared/note /tmp",
          ),
          workingDir: "/missing",
        },
      },
      message: {
        returns: ["user"],
        container: shell('echo "{\\"user\\": $(id -u)}" >"$BATON_RESULTS_FILE"'),
        pod: { securityContext: { runAsUser: 1234 } },
      },
      untouched: { container: { ...shell("stat -c '%a %u' ."), workingDir: "/tmp" } },
      entrypoint: {
        container: { image, args: ["echo", "$(WORD)", "$$(WORD)"] },
        env: [{ name: "WORD", value: "hi" }],
      },
    };
    const spec = { workspace: { mountPath: "/shared" }, chain: steps(services), services };
    const run = submit(spec, `--text=${text}`, "--big", "9007199254740993");
    const { code, stdout, stderr } = await run.ended;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).results).toMatchObject({
      words: `<${text}><9007199254740993><><a b><--rm></nowhere><${text}>`,
      copy: text,
      given: text,
      note: "from a script\nand a container",
      absent: "none",
      user: 1234,
    });
    expect(stdout).toContain('"same": 9007199254740993');
    expect(stderr).toContain("entrypoint | hi $(WORD)\n");
    expect(stderr).toContain("untouched | 1777 0\n");
    expect(stderr).toMatch(/^words \| .*noise$/m);
    expect(await run.leftovers()).toEqual([0]);
  });

  it("runs init containers in order, and waits for sidecars, whose ports belong to the pod", async () => {
    const volumeMounts = [{ name: "site", mountPath: "/site" }];
    const server = (port: number) =>
      `trap 'echo ${port} >>/workspace/stopped; exit' TERM; sleep 1; httpd -f -p ${port} -h /site & wait`;
    const pod = (...initContainers: object[]) => ({
      volumes: [{ name: "site", emptyDir: {} }],
      initContainers: [{ name: "fill", ...shell("echo hello >/site/index.html"), volumeMounts }, ...initContainers],
    });
    const probed = (port: number, startupProbe: object) =>
      sidecar(`s${port}`, server(port), {
        volumeMounts,
        startupProbe,
        ports: [{ name: `p${port}`, containerPort: port }],
      });
    const services = {
      program: {
        results: { pages: { type: "string", stdout: true } },
        container: shell("for port in 8082 8081 8080; do wget -qO- 127.0.0.1:$port; done"),
        pod: pod(
          probed(8080, { exec: { command: ["wget", "-qO-", "127.0.0.1:8080"] } }),
          probed(8081, { httpGet: { port: "p8081" } }),
          probed(8082, { tcpSocket: { port: 8082 } }),
        ),
      },
      script: {
        returns: ["page"],
        script: {
          language: "python",
          image: images.python,
          source:
            "from urllib.request import urlopen\ndef main():\n  return urlopen('http://127.0.0.1:8080').read().decode()",
        },
        pod: pod(probed(8080, { httpGet: { port: 8080, path: "index.html" } })),
      },
    };
    const after = sh(`until [ $(wc -l <stopped) = 4 ]; do sleep 0.1; done 2>/dev/null; cat stopped`, { timeout: "1m" });
    const chain = [{ parallel: branches(services) }, { service: "after" }];
    const run = submit({ workspace: {}, chain, services: { ...services, after } });
    const { code, stdout, stderr } = await run.ended;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).results).toEqual({ pages: "hello\nhello\nhello", page: "hello\n" });
    expect(stderr).toMatch(/after \| 8082[\s\S]*after \| 8081\nafter \| 8080/);
    expect(await run.leftovers()).toEqual([0]);
  });

  it("says why each thing failed, and removes a container that outlasts its timeout", async () => {
    const registry = createServer((_request, response) => response.writeHead(404).end()).listen(0, "127.0.0.1");
    await once(registry, "listening");
    const missing = `127.0.0.1:${registry.address().port}/missing:1`;
    const after = (...initContainers: object[]) => ({ container: shell("true"), pod: { initContainers } });
    // Long enough for the sidecar's first words to arrive.
    const never = { tcpSocket: { port: 1 }, periodSeconds: 1, failureThreshold: 5 };
    const services = {
      exits: { container: shell("echo no flour >&2; exit 3") },
      unknown: { container: { image, command: ["no-such-program"] } },
      unpulled: { container: { image: missing } },
      folder: { container: shell("mkdir /tmp/x"), results: { x: { path: "/tmp/x" } } },
      init: after({ name: "first", ...shell("echo no eggs; exit 4") }),
      crash: after(sidecar("db", "echo no disk; exit 5", { startupProbe: { exec: { command: ["false"] } } })),
      deaf: after(sidecar("db", "echo warming up; exec sleep 600", { startupProbe: never })),
      slow: { container: shell("trap '' TERM; sleep 600"), timeout: "1s", pod: { terminationGracePeriodSeconds: 1 } },
    };
    const run = submit({ chain: [{ parallel: branches(services), failFast: false }], services });
    const { code, stdout, stderr } = await run.ended.finally(() => registry.close());
    expect(code, stderr).toBe(1);
    expect(await tasksOf(stdout)).toEqual({
      exits: "Error: exit code 3: no flour",
      unknown: expect.stringContaining("No such file"),
      unpulled: expect.stringContaining(`ImagePullBackOff: the image ${missing} cannot be pulled`),
      folder: expect.stringContaining("/tmp/x is not a plain file"),
      init: "StartError: init container first failed with exit code 4: no eggs",
      crash: "StartError: sidecar db exited with code 5: no disk",
      deaf: "StartError: sidecar db did not pass its startupProbe: warming up",
      slow: expect.stringMatching(/^Timeout/),
    });
    expect(await run.leftovers()).toEqual([0]);
  });

  it.each(["SIGINT", "SIGKILL"] as const)("leaves no container behind after %s", async (signal) => {
    const container = shell("trap 'echo goodbye; exit' TERM; echo waiting; sleep 600 & wait");
    const services = { one: { container, pod: { initContainers: [sidecar("db", "exec sleep 600")] } } };
    const run = submit({ chain: steps(services), services });
    await until(() => run.output.stderr.includes("one | waiting"));
    expect(await run.containers()).toBe(2);
    run.child.kill(signal);
    const { code, stderr } = await run.ended;
    if (signal === "SIGKILL") await until(async () => (await run.leftovers()).join() === "0");
    else {
      const logs = await startBaton(["logs", "--local", /Run ID: (\S+)/.exec(stderr)[1], "--no-prefix"]).ended;
      expect([code, logs.stdout, await run.leftovers()]).toEqual([130, "waiting\ngoodbye\n", [0]]);
    }
  });
});
