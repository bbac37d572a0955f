import type { Command } from "commander";
import { CommandWithArguments } from "../free-arguments.ts";
import {
  collect,
  withConnection,
  withFiles,
  withLocalUi,
  withOutput,
  withPlugins,
  withPodPlatform,
} from "../options.ts";

const AFTERWORD = `
Any other --NAME VALUE is an argument of the run, converted by the type that its services declare.

Examples:
  baton submit --local -f examples/hello.yaml --guests Ada,Grace
  baton submit --sync -f pipeline.py --chain daily --day 2026-01-31
  baton submit --sync --chain greet_guests --guests Li,Mohamed

Exit codes: 0 succeeded or submitted, 1 the run failed, 2 invalid input and nothing ran, 3 other trouble.`;

export function register(program: Command): void {
  const command = withPlugins(withFiles(new CommandWithArguments("submit", program)))
    .description("start a run")
    .usage("[options] [--NAME VALUE]...")
    .option("--chain <a,b>", "build the Workflow from these services", collect)
    .option("--use-library <name>", "take services from this Library of the namespace, or from std", collect)
    .option("--sync", "show progress and wait for the results")
    .option("--local", "run on this machine, without a cluster; implies --sync");
  withLocalUi(command);
  withConnection(withOutput(withPodPlatform(command)))
    .addHelpText("after", AFTERWORD)
    .action(async (options) => (await import("../actions/submit.ts")).submit(options));
}
