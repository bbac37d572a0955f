// The examples that have containers, in local mode. test/e2e/manual.test.ts runs them on the cluster.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { copyExamples } from "../manual/examples.ts";
import { inScratchFolder } from "../manual/follow.ts";
import { baton, ROOT, start } from "../support/commands.ts";
import { expectedReport, orders, REPORTING, TABLE } from "../support/csv-report.ts";
import { freePorts } from "../support/ports.ts";
import { images } from "../support/target.ts";
import { until } from "../support/until.ts";
import { usePodman } from "./support/podman.ts";

// The images are the test cluster's stand-ins.
describe.skipIf(process.env.CONTEXT)("with Podman", () => {
  const { env, podman } = usePodman();
  const submit = (words) =>
    inScratchFolder(async (folder) => {
      copyExamples(folder);
      const { stdout, stderr } = await baton(["submit", "--local", "-o", "json", ...words], {
        env,
        cwd: join(folder, "examples"),
      });
      return { ...JSON.parse(stdout || "{}"), stderr };
    });

  test("a migration is tested against its sidecar", async () => {
    const { results, stderr } = await submit(["-f", "database-test.yaml"]);
    expect(results, stderr).toEqual({ balance: 500 });
  });

  test("a CSV becomes a report, which a second run takes from the cache", () =>
    inScratchFolder(async (folder) => {
      copyExamples(folder);
      const run = (verb, ...words) => baton([verb, "--local", ...words], { env, cwd: folder });
      const ids = [];
      for (const table of [TABLE, "saved by a spreadsheet.csv"]) {
        writeFileSync(join(folder, table), ids.length === 0 ? orders : `\ufeff${orders.replaceAll("\n", "\r\n")}`);
        const { code, stderr } = await run("submit", ...REPORTING, "--table", table);
        expect(code, stderr).toBe(0);
        ids.push(/Run ID: (\S+)/.exec(stderr)[1]);
        expect((await run("cp", `${ids.at(-1)}:report`, "-")).stdout).toBe(expectedReport());
      }
      // The second table has other bytes but the same parts, so only `split` runs again.
      expect((await run("get", ids[1])).stdout.match(/Cached/g)).toHaveLength(5);
      expect((await run("submit", ...REPORTING, "--table", TABLE)).stderr.match(/Cached/g)).toHaveLength(6);
    }));

  test("every table of a database is exported", async ({ onTestFinished }) => {
    const [[port], name] = [await freePorts(1), `baton-test-shop-${process.pid}`];
    const words = [
      ["run", "--rm", `--name=${name}`, "--network=host", "--user=999"],
      ["--env=PGDATA=/tmp/data", "--env=POSTGRES_HOST_AUTH_METHOD=trust"],
      [`--volume=${ROOT}examples/nightly-export/shop.sql:/docker-entrypoint-initdb.d/shop.sql:ro`],
      [images.postgres, "start-postgres", "-h", "127.0.0.1", "-p", String(port)],
    ];
    const { output } = start("podman", words.flat(), { env });
    onTestFinished(async () => void (await podman("rm", "--force", "--time=0", name)));
    await until(() => /listening on IPv4[\s\S]*ready to accept/.test(output.stderr), { explain: () => output.stderr });

    const database = `postgres://postgres@127.0.0.1:${port}/postgres`;
    const files = ["-f", "nightly-export/library.yaml", "-f", "nightly-export/once.yaml"];
    const { results, stderr } = await submit([...files, "--database", database, "--day", "2026-01-31"]);
    const tables = ['"Gift cards"', "customers", "orders"];
    expect(results?.tables, stderr).toEqual(tables);
    const sums = results.checksums.split("\n").map((line) => line.split("  "));
    expect(sums.map(([, file]) => file)).toEqual(tables.map((table) => `2026-01-31-${table}.sql`));
    expect(new Set(sums.map(([sum]) => sum)).size).toBe(3);
  });
});
