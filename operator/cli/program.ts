import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { connectionOptions } from "./options.ts";

/** Each of these only declares its commands, and imports their code when one of them runs. */
const COMMANDS: ((program: Command) => void)[] = [];

export function createProgram(): Command {
  const program = new Command("baton")
    .description("Runs chains of services on Kubernetes, one pod per call.")
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride();
  // As with kubectl, the connection may also be named before the command.
  for (const option of connectionOptions()) program.addOption(option.hideHelp());
  program.hook("preAction", (_program, command) => {
    for (const [key, value] of Object.entries(program.opts())) {
      if (command.getOptionValue(key) === undefined) command.setOptionValue(key, value);
    }
  });
  for (const register of COMMANDS) register(program);
  return program;
}
