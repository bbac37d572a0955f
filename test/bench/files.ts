import { randomBytes } from "node:crypto";
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Service, WorkflowSpec } from "../../operator/api/resources.ts";
import { baton, explicitKubeconfig } from "../support/commands.ts";
import { peakOfPods, sampling, timePlainClient } from "./file-rig.ts";
import { bareChain, batonChain, STEPS, settled } from "./latency.ts";
import { megabytes, readMetrics } from "./operator.ts";
import { inTurn, median, report, reportRatio, spread } from "./report.ts";
import { expectEqual, namespace, settle, timeRun } from "./rig.ts";

const MIB = 2 ** 20;
const SMALL_FILES = 10_000;
const MOST_MEGABYTES = 150;
const FILE = { type: "file" } as const;

/** For each language: a script that writes `mib` MiB, and one that gives the size of a file. */
const SCRIPTS = {
  python: {
    make: `import os
def main(mib):
    block = os.urandom(2**20)
    with open("/tmp/data", "wb") as out:
        for _ in range(mib): out.write(block)
    return {"data": "/tmp/data"}`,
    measure: 'import os\ndef main(data): return {"size": os.path.getsize(data) if not isinstance(data, str) else 0}',
  },
  node: {
    make: `import fs from "node:fs"; import { randomBytes } from "node:crypto";
export default ({ mib }) => {
  const block = randomBytes(2 ** 20);
  for (let n = 0; n < mib; n++) fs.appendFileSync("/tmp/data", block);
  return { data: "/tmp/data" };
}`,
    measure:
      'import fs from "node:fs"; export default ({ data }) => ({ size: fs.statSync(data, { throwIfNoEntry: false })?.size ?? 0 })',
  },
  sh: {
    make: `head -c 1048576 /dev/urandom >/tmp/block; mib=$(cat "$BATON_ARGS/mib")
[ "$PASS" = file ] && out=$BATON_RESULTS/data || { out=/tmp/data; printf '' >"$BATON_RESULTS/data"; }
yes /tmp/block | head -n "$mib" | xargs cat >"$out"`,
    measure: 'stat -Lc %s "$BATON_ARGS/data" >"$BATON_RESULTS/size"',
  },
} as const;
type Language = keyof typeof SCRIPTS;

function measuring(language: Language, type: "file" | "string"): Service {
  const script = { language, source: SCRIPTS[language].measure };
  return { params: { data: { type } }, results: { size: { type: "integer" } }, script };
}

async function timed(spec: WorkflowSpec, size: number): Promise<number> {
  const { seconds, run } = await timeRun(spec);
  expectEqual("what the second step saw", run.status.results.size, size);
  await settle();
  return seconds;
}

/** As a string, the first step still writes the file, but passes only a word. */
function twoSteps(language: Language, mib: number, type: "file" | "string"): Promise<number> {
  const make: Service = {
    params: { mib: { type: "integer" } },
    results: { data: { type } },
    env: [{ name: "PASS", value: type }],
    script: { language, source: SCRIPTS[language].make },
  };
  const services = { make, measure: measuring(language, type) };
  const chain = [{ service: "make" }, { service: "measure" }];
  return timed({ args: { mib }, chain, services }, type === "file" ? mib * MIB : 0);
}

async function speed(rounds: number, mib: number): Promise<void> {
  const languages = Object.keys(SCRIPTS) as Language[];
  const added = (language: Language) => async () =>
    (await twoSteps(language, mib, "file")) - (await twoSteps(language, mib, "string"));
  const taken = await inTurn<string>(rounds, {
    plain: () => timePlainClient(mib),
    ...Object.fromEntries(languages.map((language) => [language, added(language)])),
  });
  report(`${mib} MiB up and down with the AWS SDK`, `${spread(taken.plain)} s`);
  for (const language of languages)
    reportRatio(`What it adds between two ${language} steps`, taken[language], taken.plain, 1.25, "s", "the SDK");
}

/** A command's peak in megabytes, and what it printed. */
async function peakOfCommand(cwd: string, ...words: string[]): Promise<{ peak: number; stdout: string }> {
  const hook = 'process.on("exit",()=>console.error("\\npeak",process.resourceUsage().maxRSS))';
  const env = {
    KUBECONFIG: explicitKubeconfig(),
    NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(hook)}`,
  };
  const { code, stdout, stderr } = await baton(["-n", namespace, ...words], { cwd, env });
  if (code !== 0) throw new Error(`baton ${words[0]} failed: ${stderr}`);
  return { peak: (Number(/^peak (\d+)$/m.exec(stderr)?.[1]) * 1024) / 1e6, stdout };
}

/** The peaks of `baton submit` and `baton cp`, both through a relay. */
async function peaksOfCommands(mib: number): Promise<number[]> {
  const cwd = mkdtempSync(join(tmpdir(), "baton-bench-"));
  try {
    const block = randomBytes(MIB);
    for (let n = 0; n < mib; n++) appendFileSync(join(cwd, "up"), block);
    const spec = { chain: [{ service: "measure" }], services: { measure: measuring("python", "file") } };
    const workflow = { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata: { name: "upload" }, spec };
    writeFileSync(join(cwd, "w.json"), JSON.stringify(workflow));
    const up = await peakOfCommand(cwd, "submit", "--sync", "-o", "json", "-f", "w.json", "--data", "up");
    const down = await peakOfCommand(cwd, "cp", `${JSON.parse(up.stdout).id}:data`, "down");
    expectEqual("the size of the download", statSync(join(cwd, "down")).size, mib * MIB);
    await settle();
    return [up.peak, down.peak];
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

async function memory(mib: number): Promise<void> {
  const small = Math.min(100, mib);
  const show = (what: string, large: number, little: number): void =>
    report(what, `${large.toFixed(0)} MB for ${mib} MiB, ${little.toFixed(0)} MB for ${small} MiB`, {
      text: `under ${MOST_MEGABYTES} MB, and within 20% of each other`,
      met: large < MOST_MEGABYTES && large < little * 1.2,
    });
  const before = megabytes(await readMetrics());
  let most = before;
  const look = async (): Promise<void> => {
    most = Math.max(most, megabytes(await readMetrics()));
  };
  for (const language of Object.keys(SCRIPTS) as Language[]) {
    const peak = (size: number) =>
      sampling(
        peakOfPods(() => twoSteps(language, size, "file")),
        2000,
        look,
      );
    show(`Memory of a ${language} pod`, await peak(mib), await peak(small));
  }
  const [large, little] = [await peaksOfCommands(mib), await peaksOfCommands(small)];
  show("Memory of baton submit", large[0], little[0]);
  show("Memory of baton cp", large[1], little[1]);
  report("Memory of the operator", `${before.toFixed(0)} MB before, at most ${most.toFixed(0)} MB meanwhile`, {
    text: "within 10%",
    met: most < before * 1.1,
  });
}

/** Both ways, the first step writes the files and the second one ends up with them all. */
function smallFiles(packed: boolean): Promise<number> {
  const python = (source: string) => ({ language: "python", source: `import os, subprocess\n${source}` }) as const;
  const tar = (words: string) => (packed ? `subprocess.run(f"tar ${words}", shell=True, check=True)` : "pass");
  const make = python(`def main():
    os.mkdir("/tmp/many")
    for n in range(${SMALL_FILES}):
        with open(f"/tmp/many/{n}", "wb") as out: out.write(os.urandom(1000))
    ${tar("cf /tmp/many.tar -C /tmp many")}
    return {"data": "/tmp/many${packed ? ".tar" : ""}"}`);
  const count = python(`def main(data):
    ${tar("xf {os.fspath(data)} -C /tmp")}
    return {"size": len(os.listdir(${packed ? '"/tmp/many"' : "data"}))}`);
  const services = {
    make: { results: { data: FILE }, script: make },
    count: { params: { data: FILE }, returns: ["size"], script: count },
  };
  return timed({ chain: [{ service: "make" }, { service: "count" }], services }, SMALL_FILES);
}

export async function files(rounds: number, mib = 1024): Promise<void> {
  await speed(rounds, mib);
  await memory(mib);
  const taken = await inTurn(rounds, {
    folder: () => smallFiles(false),
    tar: () => smallFiles(true),
    bare: settled(() => bareChain(false), STEPS),
    none: settled(batonChain, STEPS),
  });
  report("Two steps that tar and untar 10,000 files", `${median(taken.tar).toFixed(2)} s`);
  reportRatio("The same files as a folder", taken.folder, taken.tar, 2, "s", "the tar file");
  reportRatio("20 steps with no files, beside a store", taken.none, taken.bare, 1, "s a step");
}
