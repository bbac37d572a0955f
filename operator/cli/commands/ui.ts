import type { Command } from "commander";
import { wholeNumber, withConnection, withLocal } from "../options.ts";

export function register(program: Command): void {
  withConnection(withLocal(program.command("ui")))
    .description("serve the web UI on this machine, with your kubeconfig's rights")
    .argument("[run]", "a run to link to, or @latest")
    .option("--port <port>", "the port on 127.0.0.1 (default: a free one)", wholeNumber)
    .action(async (run, options) => (await import("../actions/ui.ts")).showUi(run, options));
}
