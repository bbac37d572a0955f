import { type Command, Option } from "commander";
import { wholeNumber, withConnection, withOutput } from "../options.ts";

const actions = (): Promise<typeof import("../actions/schedules.ts")> => import("../actions/schedules.ts");

const BACKFILL_HELP = `
A DATE is 2026-03-01, 2026-03-01T06:30 or 2026-03-01T06:30:00Z. Without an offset it is in the
Schedule's time zone. Both ends are included, and a date alone stands for that whole day.

Each scheduled time starts once: one that has had a run is skipped, even if the run is gone.
The operator does the work, so it goes on when the command has ended.`;

export function register(program: Command): void {
  const schedule = program.command("schedule").description("list, run, suspend and backfill Schedules");
  const named = (verb: string, description: string): Command =>
    schedule.command(verb).description(description).argument("<name>", "the Schedule's name");

  const list = schedule
    .command("list")
    .description("list Schedules, with their next times and latest outcomes")
    .option("-A, --all-namespaces", "in every namespace")
    .option("-l, --selector <labels>", "only those with these labels, as for kubectl")
    .action(async (options) => (await actions()).list(options));
  withConnection(withOutput(list, ["json", "yaml", "name"]));

  const backfill = (): Command =>
    named("backfill", "start a run for each past time in a range that has had none")
      .option("--from <date>", "the start of the range")
      .option("--to <date>", "the end of the range (default: now)")
      .option("--parallel <count>", "how many runs may be under way at a time (default: 3)", wholeNumber)
      .addOption(
        new Option("--rerun <outcome...>", "also start the times that had these outcomes").choices([
          "failed",
          "succeeded",
          "unknown",
        ]),
      )
      .addOption(new Option("--dry-run", "list the times and what became of each, and start nothing").conflicts("sync"))
      .option("--sync", "show progress and wait for the runs; Ctrl-C starts no more")
      .addOption(
        new Option("--stop", "start no more runs for the backfill under way").conflicts([
          "from",
          "to",
          "parallel",
          "rerun",
          "dryRun",
          "sync",
        ]),
      )
      .addHelpText("after", BACKFILL_HELP)
      .action(async (name, options) => (await import("../actions/backfill.ts")).backfill(name, options));

  for (const command of [
    named("get", "show a Schedule's next times and recent runs").action(async (name, options) =>
      (await actions()).get(name, options),
    ),
    named("run", "start one of a Schedule's runs now")
      .option("--sync", "show progress and wait for the results")
      .action(async (name, options) => (await actions()).run(name, options)),
    named("suspend", "start no run at a Schedule's times").action(async (name, options) =>
      (await actions()).suspend(name, options),
    ),
    named("resume", "let a suspended Schedule go on").action(async (name, options) =>
      (await actions()).resume(name, options),
    ),
    backfill(),
  ])
    withConnection(withOutput(command));
}
