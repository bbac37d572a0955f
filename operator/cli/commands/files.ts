import { type Command, Option } from "commander";
import { withConnection, withFiles, withOutput, withPlugins } from "../options.ts";

export function register(program: Command): void {
  const info = withPlugins(withFiles(program.command("info")))
    .description("list services, or explain a service or an argument")
    .argument("[name]", "a service or an argument")
    .addOption(new Option("--local", "never ask a cluster").hideHelp())
    .action(async (name, options) => (await import("../actions/info.ts")).info(name, options));
  withConnection(withOutput(info));

  const lint = withFiles(program.command("lint"))
    .description("check manifests, without a cluster")
    .argument("[paths...]", "the same as -f")
    .option("--strict", "count warnings as problems")
    .action(async (paths, options) => (await import("../actions/files.ts")).lint(paths, options));
  withConnection(withOutput(lint));

  const render = withFiles(program.command("render"))
    .description("print manifests with script.file inlined, for kubectl apply")
    .argument("[paths...]", "the same as -f")
    .action(async (paths, options) => (await import("../actions/files.ts")).render(paths, options));
  withConnection(withOutput(render));
}
