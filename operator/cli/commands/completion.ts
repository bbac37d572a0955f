import { Argument, type Command } from "commander";

const SHELLS = ["bash", "zsh", "fish"] as const;
export type Shell = (typeof SHELLS)[number];

const AFTERWORD = `
To have it in every new shell, add the line for yours to the file:
  source <(baton completion bash)     # ~/.bashrc
  source <(baton completion zsh)      # ~/.zshrc, after compinit
  baton completion fish | source      # ~/.config/fish/config.fish`;

export function register(program: Command): void {
  program
    .command("completion")
    .description("print a script that completes commands, options, run IDs, services and Schedules")
    .addArgument(new Argument("<shell>", "your shell").choices(SHELLS))
    .addHelpText("after", AFTERWORD)
    .action(
      async (shell: Shell) => void process.stdout.write((await import("../completion/scripts.ts")).SCRIPTS[shell]),
    );

  program
    .command("__complete", { hidden: true })
    .addArgument(new Argument("<shell>").choices(SHELLS))
    .argument("[words...]")
    .action(async (shell, words) => (await import("../actions/complete.ts")).complete(program, shell, words));
}
