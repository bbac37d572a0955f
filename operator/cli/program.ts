import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { register as app } from "./commands/app.ts";
import { register as completion } from "./commands/completion.ts";
import { register as controls } from "./commands/controls.ts";
import { register as doctor } from "./commands/doctor.ts";
import { register as files } from "./commands/files.ts";
import { register as importers } from "./commands/import.ts";
import { register as operator } from "./commands/operator.ts";
import { register as resubmit } from "./commands/resubmit.ts";
import { register as runs } from "./commands/runs.ts";
import { register as schedule } from "./commands/schedule.ts";
import { register as serve } from "./commands/serve.ts";
import { register as submit } from "./commands/submit.ts";
import { register as ui } from "./commands/ui.ts";
import { connectionOptions } from "./options.ts";

/** Each of these only declares its commands, and imports their code when one of them runs. */
const COMMANDS = [
  submit,
  resubmit,
  runs,
  files,
  importers,
  controls,
  schedule,
  ui,
  doctor,
  completion,
  app,
  serve,
  operator,
];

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
