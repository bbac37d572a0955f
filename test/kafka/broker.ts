import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { outputOf, ROOT, type Started, start } from "../support/commands.ts";
import { freePorts } from "../support/ports.ts";
import { until } from "../support/until.ts";

/** A real broker, which is not running until `up`. `via` is a command that runs others on the host's network. */
export async function kafkaBroker({ host = "127.0.0.1", via = ["env"] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "baton-kafka-"));
  const ports = await freePorts(3);
  const [address, secureAddress] = ports.map((port) => `${host}:${port}`);
  const password = crypto.randomUUID();
  const [program, ...lead] = via;
  let running: Started | undefined;

  async function down() {
    running?.child.kill("SIGKILL");
    await running?.ended;
  }

  return {
    address,
    secureAddress,
    credentials: () => ({
      BATON_KAFKA_USERNAME: "baton",
      BATON_KAFKA_PASSWORD: password,
      BATON_KAFKA_CA: readFileSync(join(folder, "broker.crt"), "utf8"),
    }),
    async up() {
      const args = [...lead, `${ROOT}test/kafka/kafka.sh`, "run", folder, host, ...ports.map(String)];
      running = start(program, args, { env: { KAFKA_TEST_PASSWORD: password } });
      const { child, output } = running;
      await until(
        async () => {
          if (child.exitCode !== null) throw new Error(`The broker ended:\n${output.stderr}${output.stdout}`);
          return (await start(program, [...lead, "bash", "-c", `</dev/tcp/${host}/${ports[1]}`]).ended).code === 0;
        },
        { timeoutMs: 170_000, intervalMs: 500 },
      );
    },
    down,
    remove: () => down().then(() => rmSync(folder, { recursive: true })),
    /** The first `count` different events whose source holds `source`. */
    async read(topic: string, count: number, source = "") {
      const args = [...lead, process.execPath, `${ROOT}test/kafka/read.ts`, address, topic, String(count), source];
      return JSON.parse(await outputOf(program, args));
    },
  };
}
