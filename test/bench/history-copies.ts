import { randomUUID } from "node:crypto";
import { API_VERSION, sha256 } from "../../operator/api/names.ts";
import { isFinished, type Runnable } from "../../operator/api/resources.ts";
import { startLocal } from "../../operator/app/local.ts";
import { loadRun } from "../../operator/runs/find.ts";
import { until } from "../support/until.ts";

export const STEPS = 20;

/** Runs a chain of Python steps as `baton submit --local` does, and answers with its objects, owners first. */
export async function realRun(namespace: string): Promise<Runnable[]> {
  const { kube, stop } = await startLocal();
  try {
    const script = { language: "python", source: "def main(n):\n    return {'n': n + 1}\n" } as const;
    const spec = {
      args: { n: 0 },
      services: { add: { params: { n: {} }, returns: ["n"], script } },
      chain: Array.from({ length: STEPS }, () => ({ service: "add" })),
    };
    await kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata: { namespace, name: "original" },
      spec,
    });
    const root = await until(async () => {
      const run = await kube.get("Workflow", namespace, "original");
      return isFinished(run) && run;
    });
    if (root.status.results?.n !== STEPS) throw new Error(`the run to copy went wrong: ${root.status.message}`);
    const { chains, tasks } = await loadRun(kube, root);
    return [root, ...chains, ...tasks];
  } finally {
    await stop();
  }
}

/** Copies of a run, each with names and UIDs of its own wherever they appear. The root comes first in `run`. */
export function* copiesOf(run: Runnable[], count: number): Generator<Runnable> {
  const text = JSON.stringify(
    run.map(({ metadata: { resourceVersion, ...metadata }, ...rest }) => ({ ...rest, metadata })),
  );
  const uids = run.map(({ metadata }) => metadata.uid);
  const identity = new RegExp([...uids, run[0].metadata.name].join("|"), "g");
  for (let index = 0; index < count; index++) {
    const fresh = new Map(uids.map((uid) => [uid, randomUUID()]));
    const name = `run-${sha256(`${index}`).slice(0, 10)}`;
    yield* JSON.parse(text.replace(identity, (found) => fresh.get(found) ?? name));
  }
}
