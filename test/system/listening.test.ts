import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { load } from "js-yaml";
import { afterAll, beforeAll, expect, test } from "vitest";
import { outputOf, ROOT } from "../support/commands.ts";

const folder = mkdtempSync(`${tmpdir()}/baton-listening-`);
afterAll(() => rmSync(folder, { recursive: true }));

/** Starts the operator, and prints how many of its ports answer on each loopback address. */
const PROBE = `
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
const command = ${JSON.stringify([`${ROOT}dist/baton.mjs`, "operator", "--config", "config.json"])};
const operator = spawn(process.execPath, command, { stdio: ["ignore", "pipe", "inherit"] });
for await (const line of createInterface(operator.stdout)) if (JSON.parse(line).msg === "started") break;
const { host, ...ports } = JSON.parse(readFileSync("config.json")).listen;
const answering = async (address) =>
  (await Promise.allSettled(Object.values(ports).map((port) => fetch("http://" + address + ":" + port))))
    .filter(({ status }) => status === "fulfilled").length;
console.log(JSON.stringify({ ipv4: await answering("127.0.0.1"), ipv6: await answering("[::1]") }));
operator.kill("SIGKILL");
process.exit();
`;

/** A seccomp filter that fails socket(AF_INET6) with EAFNOSUPPORT, as a kernel booted with ipv6.disable=1 does. */
function withoutIpv6() {
  const [LOAD, IF_EQUAL, RETURN] = [0x20, 0x15, 0x06];
  const [SOCKET, AF_INET6, EAFNOSUPPORT] = [process.arch === "arm64" ? 198 : 41, 10, 97];
  const program = [
    [LOAD, 0, 0],
    [IF_EQUAL, 3, SOCKET],
    [LOAD, 0, 16],
    [IF_EQUAL, 1, AF_INET6],
    [RETURN, 0, 0x5_0000 + EAFNOSUPPORT],
    [RETURN, 0, 0x7fff_0000],
  ];
  return Uint32Array.from(program.flatMap(([code, skipIfNot, value]) => [code + (skipIfNot << 24), value]));
}

beforeAll(async () => {
  const rendered = await outputOf("helm", [
    "template",
    "charts/baton",
    "--set=gateway.enabled=true",
    "-s",
    "templates/config.yaml",
  ]);
  const kubeconfig = {
    "current-context": "absent",
    contexts: [{ name: "absent", context: { cluster: "absent" } }],
    clusters: [{ name: "absent", cluster: { server: "http://127.0.0.1:1" } }],
  };
  writeFileSync(`${folder}/config.json`, load(rendered).data["config.json"]);
  writeFileSync(`${folder}/kubeconfig`, JSON.stringify(kubeconfig));
  writeFileSync(`${folder}/probe.mjs`, PROBE);
  writeFileSync(`${folder}/without-ipv6`, withoutIpv6());
});

test.each([
  ["both families", "", "true", { ipv4: 4, ipv6: 4 }],
  ["sockets that default to IPv6 alone", "", "echo 1 >/proc/sys/net/ipv6/bindv6only", { ipv4: 4, ipv6: 4 }],
  ["IPv6 switched off", "", "echo 1 >/proc/sys/net/ipv6/conf/lo/disable_ipv6", { ipv4: 4, ipv6: 0 }],
  ["a kernel without IPv6", "--seccomp 3 3<without-ipv6", "true", { ipv4: 4, ipv6: 0 }],
])("the chart's operator answers on every port of a host with %s", async (_, flags, setUp, expected) => {
  // The settings belong to the new network namespace, and go with it.
  const command = `bwrap --dev-bind / / --unshare-net --die-with-parent ${flags} sh -c '${setUp} && exec "$NODE" probe.mjs'`;
  const env = { KUBECONFIG: `${folder}/kubeconfig`, NODE: process.execPath };
  expect(JSON.parse(await outputOf("sh", ["-c", command], { cwd: folder, env }))).toEqual(expected);
});
