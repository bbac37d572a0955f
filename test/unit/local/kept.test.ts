import { appendFileSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import {
  KeptRuns,
  RecordingKube,
  removeExpired,
  stateFolder,
  withDeferredTtl,
} from "../../../operator/local/kept/index.ts";
import { JournalReader, JournalWriter } from "../../../operator/local/kept/journal.ts";
import { LogFile, readLogFile } from "../../../operator/local/kept/log-file.ts";
import { isAlive, thisProcess } from "../../../operator/local/kept/owner.ts";
import { useFolders } from "../cli/files.ts";

const folderOf = useFolders();
const [HOUR, DAY] = [3_600_000, 86_400_000];

async function begin(state: string, name: string, spec: object = {}) {
  const warnings = [];
  const kube = new RecordingKube(state, (text) => warnings.push(text));
  const draft = { kind: "Workflow", metadata: { name, namespace: "local" }, spec: { chain: [], ...spec } };
  const root = await kube.create("Workflow", withDeferredTtl(draft));
  const end = (phase: string) =>
    kube.updateStatus("Workflow", { ...root, status: { phase, finishedAt: new Date().toISOString() } });
  return { kube, warnings, end };
}

async function phaseOnDisk(state: string, name: string) {
  const runs = new KeptRuns(state, () => {});
  return (await runs.get("Workflow", "local", name).finally(() => runs.close())).status?.phase;
}

describe("the state folder", () => {
  it("is Baton's own variable, else XDG's if that is absolute", () => {
    expect(stateFolder({ BATON_STATE_DIR: "/a", XDG_STATE_HOME: "/b" })).toBe("/a");
    expect(stateFolder({ BATON_STATE_DIR: "", XDG_STATE_HOME: "/b" })).toBe("/b/baton");
    expect(stateFolder({ XDG_STATE_HOME: "b" })).toMatch(/\/\.local\/state\/baton$/);
  });

  it("loses each run and cached result at its time, but no run that is in use or of a later format", async () => {
    const state = folderOf({});
    const ttls = { ttl: "1h", ttlAfterFailure: "2d" };
    for (const [name, spec, phase] of [
      ["passed", ttls, "Succeeded"],
      ["failed", ttls, "Failed"],
      ["plain", {}, "Succeeded"],
      ["interrupted", {}],
      ["later", ttls, "Succeeded"],
    ] as const) {
      const { kube, end } = await begin(state, name, spec);
      if (phase) await end(phase);
      kube.close();
    }
    writeFileSync(join(state, "runs/later/format"), "2\n");
    const { kube, end } = await begin(state, "held", ttls);
    await end("Succeeded");
    const annotations = { "baton.dev/expires-at": new Date(Date.now() + DAY).toISOString() };
    await kube.create("ConfigMap", { metadata: { name: "baton-cache-1", namespace: "local", annotations } });
    const leftAfter = (ms: number) => {
      removeExpired(state, Date.now() + ms);
      return ["runs", "cache/1"].flatMap((folder) => readdirSync(join(state, folder)).sort()).join(" ");
    };
    expect(leftAfter(0)).toBe("failed held interrupted later passed plain baton-cache-1");
    expect(leftAfter(2 * HOUR)).toBe("failed held interrupted later plain baton-cache-1");
    expect(leftAfter(3 * DAY)).toBe("held interrupted later plain");
    expect(leftAfter(8 * DAY)).toBe("held later");
    await expect(begin(state, "later")).rejects.toMatchObject({ reason: "AlreadyExists" });
  });

  it.runIf(process.platform === "linux")(
    "warns once when the disk fills, and keeps the run if room comes back",
    async () => {
      const state = folderOf({});
      const { kube, warnings, end } = await begin(state, "w");
      rmSync(join(state, "runs/w/journal"));
      symlinkSync("/dev/full", join(state, "runs/w/journal"));
      await end("Succeeded");
      await kube.patch("Workflow", "local", "w", { metadata: { labels: { a: "b" } } });
      expect(warnings).toEqual([expect.stringContaining("ENOSPC")]);
      kube.close();
      expect(await phaseOnDisk(state, "w")).toBe("Succeeded");
    },
  );

  it("drops a run whose success cannot be written, which would pass for interrupted", async () => {
    const state = folderOf({});
    const { kube, warnings, end } = await begin(state, "w");
    rmSync(join(state, "runs/w/journal"));
    mkdirSync(join(state, "runs/w/journal"));
    await end("Succeeded");
    kube.close();
    expect([warnings.length, readdirSync(join(state, "runs"))]).toEqual([1, []]);
  });

  it("names the damaged line of a journal", async () => {
    const state = folderOf({});
    (await begin(state, "w")).kube.close();
    appendFileSync(join(state, "runs/w/journal"), "\0\0\0\n");
    await expect(phaseOnDisk(state, "w")).rejects.toThrow(/"w" cannot be read: line 3 of .*journal is damaged/);
  });
});

describe("a run's owner", () => {
  it("is not a later process with its ID, and on another machine lives by its heartbeat", () => {
    const [me, longAgo] = [thisProcess(), Date.now() - HOUR];
    expect([isAlive(me, longAgo), isAlive({ ...me, started: "1" }, Date.now())]).toEqual([true, false]);
    const far = { ...me, machine: "another" };
    expect([isAlive(far, Date.now()), isAlive(far, longAgo)]).toEqual([true, false]);
  });
});

describe("a run's files stay bounded", () => {
  it("writes a journal anew, and its follower misses nothing", () => {
    const path = join(folderOf({}), "journal");
    const [writer, reader] = [new JournalWriter(path, new Map()), new JournalReader(path)];
    writer.rewrite();
    for (let round = 0; round < 100; round++) {
      writer.record("Workflow/w", JSON.stringify({ round, text: "é\u2028\n".repeat(30_000) }));
      writer.record(`Task/t${round % 7}`, round % 3 ? "{}" : undefined);
      if (round % 9 === 0) expect(reader.read()).toEqual(writer.contents);
    }
    expect(statSync(path).size).toBeLessThan(9_000_000);
  });

  it("keeps at least the last 10 MiB of a log, and gives only whole lines", async () => {
    const path = join(folderOf({}), "log");
    const log = new LogFile(path);
    for (let line = 0; line < 25; line++) log.append(Buffer.from(`${"x".repeat(2 ** 20)} ${line}\n`));
    log.append(Buffer.from("half"));
    const numbers = (await buffer(readLogFile(path, {}))).toString().replace(/x+ /g, "");
    expect(numbers).toBe(Array.from({ length: 15 }, (_, at) => `${at + 10}\n`).join(""));
  });
});
