import type { Command } from "commander";
import { wholeNumber } from "../options.ts";

export function register(program: Command): void {
  program
    .command("serve")
    .description("run the job gateway on this machine, with objects in memory")
    .requiredOption("--local", "without a cluster; on one, the chart's gateway.enabled does this")
    .option("--port <number>", "the port on 127.0.0.1; 0 takes a free one", wholeNumber, 8082)
    .option("--config <file>", "the operator's settings, for other limits")
    .action(async (options) => (await import("../actions/serve.ts")).serve(options));
}
