// Decorated services with and without packages. It needs uv, and a registry that has pandas.
import { globSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { LibrarySpec, WorkflowSpec } from "../../operator/api/resources.ts";
import { outputOf, ROOT } from "../support/commands.ts";
import { timeBarePods } from "./bare-pods.ts";
import { batonChain, STEPS, settled } from "./latency.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";
import { expectEqual, namespace, PYTHON_IMAGE, range, timeRun } from "./rig.ts";

const PANDAS_STEPS = 5;
const sum = (amount: number): string => `int(pandas.Series([n, ${amount}]).sum())`;
const decorated = (imports: string, expression: string, options = ""): string =>
  `${imports}\nfrom baton import service\n\n\n@service(returns="n"${options})\ndef add(n: int) -> int:\n    return ${expression}\n`;

/** The stock image with the very files that Baton uploads. Another cluster needs one that it can pull. */
async function pandasImage(state: string): Promise<string> {
  if (process.env.BATON_TEST_PANDAS_IMAGE) return process.env.BATON_TEST_PANDAS_IMAGE;
  if (process.env.CONTEXT) throw new Error("name an image that has pandas in BATON_TEST_PANDAS_IMAGE");
  const [packages] = globSync(`${state}/packages/1/packages-*`);
  const name = "localhost/python-pandas:3";
  const container = (await outputOf("buildah", ["from", "--pull-never", PYTHON_IMAGE])).trim();
  await outputOf("buildah", ["copy", container, packages, "/packages"]);
  await outputOf("buildah", ["config", "--env", "PYTHONPATH=/packages", container]);
  await outputOf("buildah", ["commit", "--rm", container, name]);
  await outputOf("test/cluster/cluster.sh", ["load", name]);
  await outputOf("buildah", ["rmi", name]);
  return name;
}

const barePod = (image: string): Promise<number> =>
  timeBarePods(async (add) => expectEqual("the bare pod's result", await add(1), 2), {
    image,
    source: `import pandas\ndef main(n): return {"n": ${sum(1)}}\n`,
  });

async function chainOf({ services, bundles }: LibrarySpec, steps: number): Promise<number> {
  const spec: WorkflowSpec = { args: { n: 0 }, chain: range(steps).map(() => ({ service: "add" })), services, bundles };
  const { seconds, run } = await timeRun(spec);
  expectEqual("the chain's result", run.status.results, { n: steps });
  return seconds;
}

async function measure(folder: string, rounds: number): Promise<void> {
  const state = join(folder, "state");
  const save = (path: string, text: string, mode?: number): string => {
    mkdirSync(join(folder, path, ".."), { recursive: true });
    writeFileSync(join(folder, path), text, { mode });
    return join(folder, path);
  };
  const baton = async (words: string[], PATH = process.env.PATH) => {
    const command = [`${ROOT}operator/bin/baton.js`, "-n", namespace, ...words, "-o", "json"];
    return JSON.parse(await outputOf(process.execPath, command, { env: { BATON_STATE_DIR: state, PATH } }));
  };
  let amount = 1;
  const editAndRun = async (path?: string): Promise<number> => {
    const began = performance.now();
    const file = save("sent/pipeline.py", decorated("import pandas", sum(++amount)));
    const { results } = await baton(["submit", "--sync", "-f", file, "--chain", "add", "--n", "1"], path);
    expectEqual("the edited run's result", results, { n: amount + 1 });
    return (performance.now() - began) / 1000;
  };
  const library = async (path: string, source: string): Promise<LibrarySpec> =>
    (await baton(["render", "--push", "-f", save(path, source)])).spec;

  save("sent/requirements.txt", "pandas\n");
  report("The first submit of a project with pandas", `${(await settled(editAndRun, 1)()).toFixed(1)} s`);

  // This uv only leaves a mark, and every upload needs a Task of its own beside the run's one.
  save("bin/uv", `#!/bin/sh\ntouch "$0-ran"\nexit 1\n`, 0o755);
  const tasks = new Set<string>();
  const watch = await follow("Task", ({ metadata }) => tasks.add(metadata.uid));
  await settled(() => editAndRun(`${folder}/bin:${process.env.PATH}`), 1)();
  await watch.stop();
  const [resolved, uploads] = [globSync(`${folder}/bin/uv-ran`).length, tasks.size - 1];
  report("A second submit with unchanged packages", `${resolved} resolutions, ${uploads} uploads`, {
    text: "none",
    met: resolved + uploads === 0,
  });

  const image = await pandasImage(state);
  const sent = await library("sent/pipeline.py", decorated("import pandas", sum(1)));
  const inImage = structuredClone(sent);
  inImage.services.add.script = { ...sent.services.add.script, packages: undefined, image };
  const plain = await library("plain/pipeline.py", decorated("", "n + 1"));
  await settled(() => barePod(image), 1)();
  const taken = await inTurn(rounds, {
    bare: settled(() => barePod(image), 1),
    edit: settled(editAndRun, 1),
    inImage: settled(() => chainOf(inImage, PANDAS_STEPS), PANDAS_STEPS),
    sent: settled(() => chainOf(sent, PANDAS_STEPS), PANDAS_STEPS),
    yaml: settled(batonChain, STEPS),
    decorated: settled(() => chainOf(plain, STEPS), STEPS),
  });
  report("A bare pod with pandas in its image", `${spread(taken.bare)} s`);
  reportRatio("From saving an edit to the result", taken.edit, taken.bare, 3, "s", "that pod");
  report("A step with pandas in its image", `${spread(taken.inImage)} s a step`);
  reportRatio("A step with pandas from the store", taken.sent, taken.inImage, 2, "s a step", "that step");
  reportRatio("A decorated 20-step chain", taken.decorated, taken.yaml, 1.1, "s a step", "the same in YAML");
}

export async function projects(rounds: number): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "baton-bench-"));
  await measure(folder, rounds).finally(() => rmSync(folder, { recursive: true, force: true }));
}
