import type { Command } from "commander";
import { wholeNumber, withConnection, withLocal, withOutput } from "../options.ts";
import { withSelectors } from "../selectors.ts";

export function register(program: Command): void {
  const list = withSelectors(program.command("list"))
    .description("list runs, newest first")
    .option("-A, --all-namespaces", "in every namespace")
    .option("--limit <n>", "only the newest n; 0 is all (default: 100 in a table on a terminal, else all)", wholeNumber)
    .action(async (options) => (await import("../actions/list.ts")).list(options));
  withConnection(withLocal(withOutput(list, ["json", "yaml", "name", "wide"])));

  const get = program
    .command("get")
    .description("show a run's call tree, timings and results, or one Task")
    .argument("<id>", "a run's ID, @latest, or a Task's name")
    .option("--all", "fold no items or children")
    .action(async (id, options) => (await import("../actions/get.ts")).get(id, options));
  withConnection(withLocal(withOutput(get)));

  const watch = program
    .command("watch")
    .description("follow a run to its end; Ctrl-C leaves it running")
    .argument("<id>", "a run's ID, or @latest")
    .action(async (id, options) => (await import("../actions/get.ts")).watch(id, options));
  withConnection(withLocal(withOutput(watch)));

  const logs = program
    .command("logs")
    .description("print the logs of a run, a service or a Task")
    .argument("<id>", "a run's ID, @latest, or a Task's name")
    .argument("[what]", "a service or Task of the run")
    .option("-f, --follow", "go on until the run or Task ends")
    .option("--service <name>", "only this service's Tasks")
    .option("--task <name>", "only this Task")
    .option("--node <name>", "only pods on this node")
    .option("--attempt <number>", "only this attempt", wholeNumber)
    .option("--tail <lines>", "only the last lines of each attempt", wholeNumber)
    .option("--prefix", "name the Task on each line, even if there is only one")
    .option("--no-prefix", "never name it")
    .action(async (id, what, options) => (await import("../actions/logs.ts")).logs(id, what, options));
  withConnection(withLocal(withOutput(logs, ["json"])));

  const cp = program
    .command("cp")
    .description("download a file, a folder or a list of them")
    .argument("<id:name>", "a run's ID, @latest, or a Task's name; then a result, an argument, or STEP.RESULT")
    .argument("[path]", "a new path, a folder to put it in, or - for standard output", ".")
    .option("--force", "replace files that exist")
    .action(async (source, path, options) => (await import("../actions/cp.ts")).cp(source, path, options));
  withConnection(withLocal(cp));
}
