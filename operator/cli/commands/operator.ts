import type { Command } from "commander";
import { withConnection } from "../options.ts";

export function register(program: Command): void {
  withConnection(program.command("operator"))
    .description("run the operator (the chart does this)")
    .option("--config <file>", "its settings, as YAML or JSON")
    .action(async (options) => (await import("../actions/operator.ts")).operate(options));
}
