import type { Command } from "commander";
import { collect } from "../options.ts";

const AFTERWORD = `
Examples:
  baton import argo workflows/ > baton.yaml
  kubectl get workflowtemplates,cronworkflows -o yaml | baton import argo -

Exit codes: 0 the manifests mean the same, 2 some places need a person.`;

export function register(program: Command): void {
  program
    .command("import")
    .description("convert another engine's manifests")
    .command("argo")
    .description("print Baton's manifests for those of Argo Workflows")
    .argument("<paths...>", "files, folders, or - for standard input")
    .option("--from <template>", "also print a Workflow that runs this WorkflowTemplate", collect)
    .option("--entrypoint <image=command>", "what an image runs: a program, or a JSON list of words", collect)
    .option("--config-map <name/key=value>", "a value that the cluster keeps in a ConfigMap", collect)
    .option("--bucket <name>", "the bucket of artifacts that have only a key")
    .option("--bucket-secret <name>", "a Secret with that bucket's keys and endpoint")
    .addHelpText("after", AFTERWORD)
    .action(async (paths, options) => (await import("../actions/import.ts")).importFromArgo(paths, options));
}
