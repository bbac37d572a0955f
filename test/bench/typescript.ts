import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { LibrarySpec, Service } from "../../operator/api/resources.ts";
import { baton } from "../support/commands.ts";
import { batonChain, STEPS, settled } from "./latency.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";

const SIGNATURE = { params: { n: { type: "integer" } }, returns: ["n"] } satisfies Service;

async function rendered(source: string): Promise<LibrarySpec> {
  const cwd = mkdtempSync(join(tmpdir(), "baton-bench-"));
  try {
    writeFileSync(join(cwd, "pipeline.ts"), source);
    const { code, stdout, stderr } = await baton(["render", "-f", "pipeline.ts", "-o", "json"], { cwd });
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout).spec;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** The baseline is JavaScript, since a manifest's TypeScript would also pay for having its types stripped. */
export async function typescript(rounds: number): Promise<void> {
  const add: Service = { ...SIGNATURE, script: { language: "node", source: "export default ({ n }) => n + 1;" } };
  const { services, bundles } = await rendered(
    `import { service } from "baton";\nexport const add = service(${JSON.stringify(SIGNATURE)}, ({ n }) => n + 1);`,
  );
  const taken = await inTurn(rounds, {
    yaml: settled(() => batonChain({ services: { add } }), STEPS),
    decorated: settled(() => batonChain({ services, bundles }), STEPS),
  });
  report("A 20-step chain of Node scripts in YAML", `${spread(taken.yaml)} s a step`);
  reportRatio("The same from a TypeScript project", taken.decorated, taken.yaml, 1.1, "s a step", "YAML");
}
