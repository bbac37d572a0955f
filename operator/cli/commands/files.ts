import { Argument, type Command } from "commander";
import { collect, withConnection, withFiles, withOutput, withPlugins, withPodPlatform } from "../options.ts";

export function register(program: Command): void {
  program
    .command("init")
    .description("write a small project that runs, and the SDK for your editor")
    .addArgument(new Argument("<language>", "the project's language").choices(["python", "typescript"]))
    .argument("[folder]", "where to write it (default: here)")
    .action(async (language, folder) => (await import("../actions/init.ts")).init(language, folder));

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
