import type { Command } from "commander";
import { CommandWithArguments } from "../free-arguments.ts";
import { withConnection, withLocalUi, withOutput } from "../options.ts";

const AFTERWORD = `
Any other --NAME VALUE replaces an argument of the run, and is read as submit reads it. The others stay as they were.

Examples:
  baton resubmit @latest --sync
  baton resubmit hello-x7k2p --guests Li,Mohamed`;

export function register(program: Command): void {
  const command = new CommandWithArguments("resubmit", program)
    .description("start a new run like an earlier one")
    .usage("<id> [options] [--NAME VALUE]...")
    .argument("<id>", "a run's ID, or @latest")
    .option("--sync", "show progress and wait for the results")
    .option("--local", "run again one that is kept on this machine; implies --sync");
  withLocalUi(command);
  withConnection(withOutput(command))
    .addHelpText("after", AFTERWORD)
    .action(async (id, options) => (await import("../actions/resubmit.ts")).resubmit(id, options));
}
