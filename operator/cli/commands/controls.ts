import type { Command } from "commander";
import type { Verb } from "../actions/controls.ts";
import { CommandWithArguments } from "../free-arguments.ts";
import { collect, withConnection, withLocal, withLocalUi, withOutput, withPodPlatform } from "../options.ts";
import { withSelection } from "../selectors.ts";

const VERBS: [Verb, string][] = [
  ["cancel", "stop a run's work; its finally steps still run"],
  ["retry", "go on from a run's failure, keeping what succeeded"],
  ["suspend", "start no new pod for a run"],
  ["resume", "let a suspended run go on"],
];

export function register(program: Command): void {
  for (const [verb, description] of VERBS) {
    const command = program
      .command(verb)
      .description(description)
      .action(async (ids, options) => (await import("../actions/controls.ts")).control(verb, ids, options));
    if (verb === "cancel" || verb === "retry") withSelection(command);
    else command.argument("<id...>", "the runs' IDs, or @latest");
    if (verb === "retry" || verb === "resume") command.option("--sync", "show progress and wait for the results");
    if (verb === "retry") {
      withPodPlatform(command)
        .option(
          "-f, --filename <path>",
          "go on with the mended services in these manifests, or this .py or .ts file",
          collect,
        )
        .option("--reload", "go on with the run's Libraries as they are now")
        .option("--local", "go on with a run kept on this machine; implies --sync");
      withLocalUi(command);
    }
    withConnection(withOutput(command));
  }

  const remove = withSelection(program.command("delete"))
    .description("delete finished runs, with their results and logs")
    .option("--force", "also delete unfinished runs; their finally steps do not run")
    .action(async (ids, options) => (await import("../actions/delete.ts")).deleteRuns(ids, options));
  withConnection(withLocal(withOutput(remove)));

  const approve = new CommandWithArguments("approve", program)
    .description("answer an approval step")
    .usage("<id> [step] [options] [--NAME VALUE]...")
    .argument("<id>", "a run's ID, @latest, or the approval Task's name")
    .argument("[step]", "the step's name, if several wait")
    .option("--reject", "reject it, which fails the step")
    .option("--comment <text>", "why")
    .addHelpText("after", "\nAny other --NAME VALUE is a value for one of the approval's params.")
    .action(async (id, step, options) => (await import("../actions/approve.ts")).approve(id, step, options));
  withConnection(withOutput(approve));
}
