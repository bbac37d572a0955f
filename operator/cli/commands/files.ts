import type { Command } from "commander";
import { collect, withConnection, withFiles, withOutput, withPlugins, withPodPlatform } from "../options.ts";

export function register(program: Command): void {
  const info = withPlugins(withFiles(program.command("info")))
    .description("list services, or explain a service or an argument")
    .argument("[name]", "a service or an argument")
    .option("--use-library <name>", "look in this Library, such as the built-in std", collect)
    .option("--local", "never ask a cluster")
    .action(async (name, options) => (await import("../actions/info.ts")).info(name, options));
  withConnection(withOutput(info));

  const lint = withFiles(program.command("lint"))
    .description("check manifests and projects, without a cluster")
    .argument("[paths...]", "the same as -f")
    .option("--strict", "count warnings as problems")
    .action(async (paths, options) => (await import("../actions/files.ts")).lint(paths, options));
  withConnection(withOutput(lint));

  const render = withFiles(program.command("render"))
    .description("print manifests with their code, for kubectl apply")
    .option("--push", "upload the packages and large bundles that the store lacks")
    .argument("[paths...]", "the same as -f")
    .action(async (paths, options) => (await import("../actions/files.ts")).render(paths, options));
  withConnection(withOutput(withPodPlatform(render)));
}
