import type { Command } from "commander";

const names = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(",")];

export function register(program: Command): void {
  const app = program
    .command("app")
    .description("build, deploy and run the gateway's apps")
    .addHelpText("after", "\nThe gateway is $OS_STORAGE_URL, and $OS_AUTH_TOKEN is the token for it.");
  app
    .command("new")
    .description("write a zapp.yaml to start from")
    .argument("[folder]", "where to write it", ".")
    .action(async (folder) => (await import("../actions/app-files.ts")).newApp(folder));
  app
    .command("bundle")
    .description("pack an app into NAME.zapp, beside its zapp.yaml")
    .argument("[folder]", "the folder with zapp.yaml", ".")
    .action(async (folder) => (await import("../actions/app-files.ts")).bundleApp(folder));
  app
    .command("deploy")
    .description("upload an app to a container")
    .argument("<container>", "it is created if need be")
    .argument("[app]", "a .zapp file, or a folder to bundle", ".")
    .option("--force", "upload even if the container is not empty")
    .option("--bind <containers>", "create these too, and have the app answer under /api for each", names)
    .option("--public", "let anyone call the app, which then reaches only its own and the bound containers")
    .action(async (...[container, path, options]) =>
      (await import("../actions/app-gateway.ts")).deployApp(container, path, options),
    );
  app
    .command("execute")
    .description("run an app and print its response")
    .argument("[app]", "a .zapp file, or a folder to bundle", ".")
    .option("--container <name>", "run the .zapp of that name that was deployed there")
    .option("--summary", "list the last job's nodes and exit codes on standard error")
    .action(async (path, options) => (await import("../actions/app-gateway.ts")).executeApp(path, options));
}
