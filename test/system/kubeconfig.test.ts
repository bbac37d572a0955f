import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { outputOf, ROOT, start } from "../support/commands.ts";
import { httpProxy, listen, socksProxy } from "../support/proxy.ts";

// Each case gives kubectl and baton the same files and environment, and compares what the servers saw of the two.

/** Its label is too long for DNS, so a client that skips the proxy fails without asking anyone. */
const DOMAIN = `${"x".repeat(64)}.test`;
const V1 = "client.authentication.k8s.io/v1";

const root = mkdtempSync(join(tmpdir(), "baton-kubeconfig-"));
const pem = (name: string) => readFileSync(join(root, name), "utf8");
const base64 = (name: string) => Buffer.from(pem(name)).toString("base64");
async function certify(name: string, issuer?: string, ...more: string[]) {
  const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  const signer = issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : "";
  const args = `req -x509 ${key} -subj /CN=${name} -out ${name}.crt${signer}`.split(" ");
  await outputOf("openssl", [...args, ...more], { cwd: root });
}
await certify("root");
await certify("ca", "root");
await certify("server", "ca", "-addext", "subjectAltName=IP:127.0.0.1,IP:192.0.2.1,DNS:api.test");
await certify("li", "ca");

let requests = [];
const asked: string[] = [];
function answer(request, response) {
  const headers = Object.entries(request.headersDistinct).filter(([name]) => /^(authoriz|impersonate)/.test(name));
  const [, prefix, namespace] = /^(.*?)\/apis?\/(?:.*namespaces\/([^/]+))?/.exec(request.url) ?? [];
  const certificate = request.socket.getPeerCertificate?.().subject?.CN;
  requests.push({ ...Object.fromEntries(headers), certificate, prefix, namespace });
  response.setHeader("content-type", "application/json").end('{"metadata":{},"items":[]}');
}
const tls = { key: pem("server.key"), cert: pem("server.crt") + pem("ca.crt") };
const servers = await Promise.all([
  listen(https.createServer({ ...tls, requestCert: true, rejectUnauthorized: false }, answer)),
  listen(http.createServer(answer)),
  httpProxy(asked),
  httpProxy(asked, tls),
  socksProxy(asked),
]);
const [secure, plain, proxy, tlsProxy, socks] = servers.map(({ port }) => port);
afterAll(() => {
  for (const server of servers) server.close();
  rmSync(root, { recursive: true });
});

const SERVER = `https://127.0.0.1:${secure}`;
const config = ({ cluster = {}, user = { token: "t" } as object } = {}) => ({
  "current-context": "main",
  contexts: [{ name: "main", context: { cluster: "c", user: "u", namespace: "" } }],
  clusters: [{ name: "c", cluster: { server: SERVER, "certificate-authority": "../../root.crt", ...cluster } }],
  users: [{ name: "u", user }],
});

async function observe(command: string[], { files = {}, env = {}, typed = undefined, ...parts }) {
  const home = mkdtempSync(join(root, "home-"));
  for (const [name, content] of Object.entries({ ".kube/config": config(parts), ...files })) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    const isText = typeof content === "string" || Buffer.isBuffer(content);
    writeFileSync(join(home, name), isText ? content : JSON.stringify(content), { mode: 0o755 });
  }
  requests = [];
  asked.length = 0;
  const cleared = Object.keys(process.env).filter((name) => /_proxy$|^KUBE/i.test(name));
  const options = {
    cwd: home,
    env: { ...Object.fromEntries(cleared.map((name) => [name, undefined])), HOME: home, ...env },
    input: typed,
  };
  // `script` gives the command a terminal, and types its own input there.
  const inTerminal = ["script", "-qec", command.map((word) => `'${word}'`).join(" "), "/dev/null"];
  const [program, ...args] = typed ? inTerminal : command;
  const { code, stdout, stderr } = await start(program, args, options).ended;
  const said = typed ? stdout : stderr;
  const told = /^told (.*)/m.exec(said)?.[1];
  const seen = { works: code === 0, ...requests.at(-1), proxied: asked.at(-1), told: told && JSON.parse(told) };
  return { seen, said };
}

const KUBECTL = ["kubectl", "get", "--raw", "/api/v1/namespaces/default/pods"];
const BATON = [process.execPath, `${ROOT}operator/bin/baton.js`, "list"];

const PLUGIN = `#!/bin/sh
printf '\\ntold %s\\n' "$KUBERNETES_EXEC_INFO" >&2
[ -t 0 ] && read -r typed
printf '{"kind":"ExecCredential","apiVersion":"%s","status":{"token":"%s"}}' "\${VERSION:-${V1}}" "made$1$WORD$typed"
`;
const plugin = (exec = {}, { user = {}, files = {}, ...more } = {}) => ({
  user: { exec: { apiVersion: V1, command: "./login", interactiveMode: "IfAvailable", ...exec }, ...user },
  files: { ".kube/login": PLUGIN, ...files },
  ...more,
});
const printing = (status) => {
  const credential = JSON.stringify({ kind: "ExecCredential", apiVersion: V1, status });
  return plugin({ command: "printf", args: ["%s", credential] });
};
const kuberc = (preferences) => ({
  files: { ".kube/kuberc": { apiVersion: "kubectl.config.k8s.io/v1beta1", kind: "Preference", ...preferences } },
});
const remote = (env, host = `api.${DOMAIN}`) => ({
  cluster: { server: `https://${host}:${secure}`, "tls-server-name": "api.test" },
  env,
});
const bearer = (token: string) => ({ authorization: [`Bearer ${token}`] });
const TUNNEL = `CONNECT api.${DOMAIN}:${secure}`;
const HTTPS_PROXY = `127.0.0.1:${proxy}`;
const REFUSED = { works: false };
const UNTIDY = `current-context: other
current-context: main
defaults: &defaults {server: "${SERVER}", insecure-skip-tls-verify: yes}
clusters:
- {name: unused, cluster: {}}
- {name: c, cluster: {<<: *defaults}}
contexts:
- {name: empty}
- {name: main, context: {cluster: c, user: u}}
users:
- {name: half, user: {exec: {}}}
- {name: u, user: {token: t, exec: null}}
`;

test.each<[string, object, object, RegExp?]>([
  [
    "a plugin's arguments, environment and cluster information",
    plugin(
      { args: ["-a"], env: [{ name: "WORD", value: "-b" }], provideClusterInfo: true },
      {
        cluster: {
          "tls-server-name": "api.test",
          "proxy-url": `http://${HTTPS_PROXY}`,
          extensions: [{ name: "client.authentication.k8s.io/exec", extension: { audience: "a" } }],
        },
      },
    ),
    { ...bearer("made-a-b"), told: { spec: { interactive: false, cluster: { config: { audience: "a" } } } } },
  ],
  [
    "a plugin that asks at a terminal",
    plugin({ apiVersion: `${V1}beta1`, interactiveMode: null }, { typed: "-123\n", env: { VERSION: `${V1}beta1` } }),
    { ...bearer("made-123"), told: { spec: { interactive: true } } },
  ],
  ["interactiveMode Never at a terminal", plugin({ interactiveMode: "Never" }, { typed: "-123\n" }), bearer("made")],
  ["interactiveMode Always without one", plugin({ interactiveMode: "Always" }), REFUSED, /is not a terminal/],
  ["a plugin that fails", plugin({ command: "sh", args: ["-c", "echo log in >&2; exit 1"] }), REFUSED, /^log in$/m],
  ["a missing plugin", plugin({ command: "no-such-plugin", installHint: "Ask IT" }), REFUSED, /Ask IT/],
  [
    "a plugin's certificate",
    printing({ clientCertificateData: pem("li.crt"), clientKeyData: pem("li.key") }),
    { certificate: "li" },
  ],
  ["a token beside a plugin", plugin({}, { user: { token: "t" } }), { ...bearer("t"), told: undefined }],
  ["a kuberc that denies plugins", plugin({}, kuberc({ credentialPluginPolicy: "DenyAll" })), REFUSED, /DenyAll/],
  ["an older kuberc", plugin({}, kuberc({ apiVersion: "kubectl.config.k8s.io/v1alpha1" })), bearer("made")],
  [
    "impersonation",
    {
      user: {
        token: "t",
        as: "李",
        "as-uid": "7",
        "as-groups": ["a,b", "c"],
        "as-user-extra": { "acme.test/é%": ["x", "y"] },
      },
    },
    { "impersonate-group": ["a,b", "c"], "impersonate-extra-acme.test%2f%c3%a9%25": ["x", "y"] },
  ],
  ["groups without a user", { user: { token: "t", "as-groups": ["a"] } }, REFUSED, /groups/],
  ["a token and a tokenFile", { user: { token: "t", tokenFile: "f" }, files: { ".kube/f": "new\n" } }, bearer("new")],
  ["a token and a missing tokenFile", { user: { token: "t", tokenFile: "f" } }, bearer("t")],
  ["a password", { user: { username: "li", password: "é" } }, { authorization: ["Basic bGk6w6k="] }],
  [
    "a certificate, an intermediate authority, an address as the server's name, and a slash after the server",
    {
      user: { "client-certificate": "../../li.crt", "client-key-data": base64("li.key") },
      cluster: { server: `${SERVER}/`, "certificate-authority": "../../ca.crt", "tls-server-name": "192.0.2.1" },
    },
    { certificate: "li", prefix: "" },
  ],
  ["a wrong tls-server-name", { cluster: { "tls-server-name": "192.0.2.2" } }, REFUSED, /192\.0\.2\.2/],
  ["an unknown authority", { cluster: { "certificate-authority": null } }, REFUSED, /certificate/],
  [
    "the machine's authorities",
    { cluster: { "certificate-authority": null }, env: { SSL_CERT_FILE: join(root, "root.crt") } },
    bearer("t"),
  ],
  ["plain HTTP, which gets no token", { cluster: { server: `127.0.0.1:${plain}` } }, { prefix: "" }],
  [
    "broken unused entries in untidy YAML, saved as UTF-16",
    { files: { ".kube/config": Buffer.from(`\ufeff${UNTIDY.replaceAll("\n", "\r\n")}`, "utf16le") } },
    bearer("t"),
  ],
  [
    "a list of files, each with its own relative paths",
    {
      env: { KUBECONFIG: "absent::first/config:.kube/config" },
      user: { token: "t", as: "second" },
      files: { "first/config": { users: [{ name: "u", user: { tokenFile: "f" } }] }, "first/f": "first" },
    },
    bearer("first"),
  ],
  ["a proxy without a scheme", remote({ https_proxy: HTTPS_PROXY }), { proxied: TUNNEL }],
  ["a proxy's password", remote({ HTTPS_PROXY: `li:p%40ss@${HTTPS_PROXY}` }), { proxied: `${TUNNEL} li:p@ss` }],
  ["a proxy that refuses", remote({ HTTPS_PROXY: `stranger:x@${HTTPS_PROXY}` }), REFUSED, /Who Are You/],
  [
    "an HTTPS proxy that the cluster's authority signed",
    { cluster: { "proxy-url": `https://127.0.0.1:${tlsProxy}` }, env: { NO_PROXY: "*" } },
    { proxied: `CONNECT 127.0.0.1:${secure}` },
  ],
  [
    "a SOCKS proxy, which looks the name up itself",
    remote({ HTTPS_PROXY: `socks5://127.0.0.1:${socks}` }),
    { proxied: `SOCKS api.${DOMAIN}:${secure}` },
  ],
  [
    "plain HTTP through a proxy",
    { cluster: { server: `http://${DOMAIN}:${plain}` }, env: { HTTP_PROXY: HTTPS_PROXY } },
    { proxied: `GET ${DOMAIN}:${plain}` },
  ],
  ["loopback, which skips the proxy", { env: { HTTPS_PROXY } }, { proxied: undefined }],
  [
    "NO_PROXY with a parent domain",
    remote({ HTTPS_PROXY: `http://${HTTPS_PROXY}`, NO_PROXY: DOMAIN }),
    { ...REFUSED, proxied: undefined },
  ],
  [
    "NO_PROXY with only subdomains, or another port",
    remote({ HTTPS_PROXY, NO_PROXY: `.api.${DOMAIN}, ${DOMAIN}:443` }),
    { proxied: TUNNEL },
  ],
])("%s", async (_name, setUp, expected, message) => {
  const kubectl = await observe(KUBECTL, setUp);
  expect(kubectl.seen, kubectl.said).toMatchObject({ works: true, ...expected });
  const baton = await observe(BATON, setUp);
  expect(baton.seen, baton.said).toEqual(kubectl.seen);
  if (message) for (const { said } of [kubectl, baton]) expect(said).toMatch(message);
});
