import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import nock from "nock";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { connect } from "../../../operator/kube/connect.ts";
import { findTarget } from "../../../operator/kube/kubeconfig.ts";
import { SERVER, status, TASKS, task, testClock, useNock } from "./harness.ts";

useNock();

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "baton-kubeconfig-"));
  vi.stubEnv("HOME", folder).stubEnv("NO_PROXY", "*");
  vi.stubEnv("KUBECONFIG", undefined).stubEnv("KUBERNETES_SERVICE_HOST", undefined);
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

function write(name, content) {
  writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  return join(folder, name);
}

const configOf = (user, { name = "main", server = SERVER, cluster = {} } = {}) => ({
  "current-context": name,
  contexts: [{ name, context: { cluster: "c", user: "u", namespace: `${name}-team` } }],
  clusters: [{ name: "c", cluster: { server, ...cluster } }],
  users: [{ name: "u", user }],
});

const accepts = (token) =>
  nock(SERVER, { reqheaders: { authorization: `Bearer ${token}` } })
    .get(`${TASKS}/a`)
    .reply(200, task("a", 1));
const get = (kube) => kube.get("Task", "team", "a");

describe("finding the cluster", () => {
  it("merges KUBECONFIG as kubectl does: missing files are skipped and the first setting wins", () => {
    const second = write("second", configOf({}, { name: "other", server: "https://second.test" }));
    vi.stubEnv(
      "KUBECONFIG",
      [join(folder, "absent"), write("empty", ""), write("first", configOf({})), second].join(":"),
    );
    expect(connect()).toMatchObject({ server: SERVER, namespace: "main-team" });
    expect(connect({ context: "other" })).toMatchObject({ server: SERVER, namespace: "other-team" });
    expect(connect({ kubeconfig: second }).server).toBe("https://second.test");
  });

  it("takes from a pod what the kubeconfig leaves open", () => {
    vi.stubEnv("KUBERNETES_SERVICE_HOST", "fd00::1").stubEnv("KUBERNETES_SERVICE_PORT", "443");
    vi.stubEnv("POD_NAMESPACE", undefined);
    for (const [name, text] of Object.entries({ token: "one", namespace: "ops" })) write(name, text);
    const using = (content) => findTarget({ kubeconfig: write("config", content) }, folder);
    expect(using("")).toMatchObject({ cluster: { server: "https://[fd00::1]:443" }, namespace: "ops" });
    const contexts = [{ name: "main", context: { cluster: "c" } }];
    expect(using({ ...configOf({}), contexts })).toMatchObject({ cluster: { server: SERVER }, namespace: "ops" });
    vi.stubEnv("POD_NAMESPACE", "chosen");
    expect(using("").namespace).toBe("chosen");
  });

  it("says what is wrong", () => {
    const using = (content, context?) => () => connect({ kubeconfig: write("config", content), context });
    expect(() => connect()).toThrow(`No kubeconfig at ${folder}/.kube/config. Name one with --kubeconfig`);
    expect(() => connect({ kubeconfig: `${folder}/absent` })).toThrow(`Cannot read the kubeconfig ${folder}/absent`);
    expect(using(configOf({}), "prod")).toThrow('has no context "prod". It has: main');
    expect(using(configOf({ "as-groups": "admins" }))).toThrow(/user "u" in the kubeconfig .*config .*as-groups: /);
    expect(using({})).toThrow("has no current context");
    expect(using(configOf({}, { server: "ftp://api.test" }))).toThrow("which is no https URL");
    expect(using("token: hunter2\n  broken: [")).toThrow(/^Cannot read the kubeconfig(?![\s\S]*hunter2)/);
  });
});

describe("credentials", () => {
  it("follow the rotating token of a pod", async () => {
    vi.stubEnv("KUBERNETES_SERVICE_HOST", "api.test").stubEnv("KUBERNETES_SERVICE_PORT", "443");
    for (const [name, text] of Object.entries({ token: "one", namespace: "ops\n", "ca.crt": "" })) write(name, text);
    const clock = testClock();
    const { kube, namespace } = connect({ clock }, findTarget({}, folder));
    const servers = [accepts("one"), accepts("two")];
    await get(kube);
    write("token", "two");
    clock.advance(30_000);
    await get(kube);
    expect([namespace, ...servers.map((server) => server.isDone())]).toEqual(["ops", true, true]);
  });

  it("are read again, once, when the server refuses them", async () => {
    write("token", "old\n");
    const { kube } = connect({ kubeconfig: write("config", configOf({ tokenFile: "token" })) });
    accepts("old");
    await get(kube);
    write("token", "new\n");
    nock(SERVER).get(`${TASKS}/a`).reply(401, status(401, "Unauthorized"));
    accepts("new");
    expect(await get(kube)).toBeDefined();
    nock(SERVER).get(`${TASKS}/a`).twice().reply(401, status(401, "Unauthorized"));
    await expect(get(kube)).rejects.toMatchObject({ code: 401 });
  });

  const plugin = (script) => write("config", configOf({ exec: { command: process.execPath, args: ["-e", script] } }));

  it("come from a plugin, which runs once for many requests", async () => {
    const runs = write("runs", "");
    const script = `fs.appendFileSync(${JSON.stringify(runs)}, "x"); console.log('{"status":{"token":"made"}}')`;
    const { kube } = connect({ kubeconfig: plugin(script) });
    accepts("made").persist();
    await Promise.all([get(kube), get(kube), get(kube)]);
    expect(readFileSync(runs, "utf8")).toBe("x");
  });

  it("come from one run of a plugin however long the login takes, and from another once they expire", async () => {
    const runs = write("runs", "");
    const answer = JSON.stringify({ status: { token: "made", expirationTimestamp: "1970-01-01T00:02:10Z" } });
    const clock = testClock();
    const kubeconfig = plugin(`fs.appendFileSync(${JSON.stringify(runs)}, "x"); console.log('${answer}')`);
    const { kube } = connect({ kubeconfig, clock });
    accepts("made").persist();
    const first = get(kube);
    clock.advance(120_000);
    await Promise.all([first, get(kube)]);
    expect(readFileSync(runs, "utf8")).toBe("x");
    clock.advance(10_000);
    await get(kube);
    expect(readFileSync(runs, "utf8")).toBe("xx");
  });

  it.each([
    ["process.exit(3)", "failed with exit code 3"],
    ['console.log("hunter2")', "did not print an ExecCredential with a status, as JSON"],
    [`console.log('{"status":{}}')`, "gave neither a token nor a certificate"],
    [`console.log('{"status":{"clientKeyData":"hunter2"}}')`, "gave a certificate or a key, but not both"],
  ])("fail when the plugin does %s", async (script, cause) => {
    await expect(get(connect({ kubeconfig: plugin(script) }).kube)).rejects.toMatchObject({
      message: `Cannot connect to cluster "c" as user "u": the plugin ${process.execPath} ${cause}`,
    });
  });

  it("come from an OIDC auth-provider", async () => {
    const token = ["{}", '{"exp":9999999999}', "x"].map((part) => Buffer.from(part).toString("base64url")).join(".");
    const user = { "auth-provider": { name: "oidc", config: { "id-token": token } } };
    accepts(token);
    expect(await get(connect({ kubeconfig: write("config", configOf(user)) }).kube)).toBeDefined();
  });

  it("are only the token when one is given", async () => {
    // Reading the certificate would fail, since there is no such file.
    const kubeconfig = write("config", configOf({ token: "own", as: "admin", "client-certificate": "absent.crt" }));
    nock(SERVER, { reqheaders: { authorization: "Bearer guest" }, badheaders: ["impersonate-user"] })
      .get(`${TASKS}/a`)
      .twice()
      .reply(200, task("a", 1));
    const { kube, withToken } = connect({ kubeconfig });
    await expect(get(kube)).rejects.toThrow("absent.crt");
    expect(await get(withToken("guest"))).toBeDefined();
    expect(await get(connect({ kubeconfig, token: "guest" }).kube)).toBeDefined();
    for (const token of ["", "a\r\nb"]) await expect(get(withToken(token))).rejects.toMatchObject({ code: 401 });
  });
});
