import { type Command, Option } from "commander";
import { withConnection, withOutput } from "../options.ts";
import { duration } from "../selectors.ts";

const AFTERWORD = `
It needs only the edit role in the namespace. It starts a Task there, and deletes it again.

Exit codes: 0 no fault was found, 3 at least one was.`;

export function register(program: Command): void {
  const timeout = new Option("--timeout <duration>", "how long to wait for the pod").argParser(duration);
  const command = program
    .command("doctor")
    .description("check that runs can work in a namespace, and say how to mend what cannot")
    .option("--instance <name>", "check the install that serves runs with this baton.dev/instance label")
    .addOption(timeout.default(120_000, "2m"));
  withConnection(withOutput(command))
    .addHelpText("after", AFTERWORD)
    .action(async (options) => (await import("../actions/doctor.ts")).doctor(options));
}
