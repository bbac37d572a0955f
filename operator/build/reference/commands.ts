import type { Command, Option } from "commander";
import { connectionOptions } from "../../cli/options.ts";
import { createProgram } from "../../cli/program.ts";
import { code, fenced, page, table } from "./markdown.ts";

const CONNECTION = connectionOptions();
const isConnection = ({ flags }: Option): boolean => CONNECTION.some((option) => option.flags === flags);

const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}`.replace(/\.?$/, ".");
const fullName = (command: Command): string =>
  command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();

/** Every command below this one that `--help` lists. */
const commandsBelow = (parent: Command): Command[] =>
  parent
    .createHelp()
    .visibleCommands(parent)
    .filter((command) => parent.commands.includes(command))
    .flatMap((command) => [command, ...commandsBelow(command)]);

/** What `addHelpText` prints after the options. Commander offers no other way to read it. */
function afterword(command: Command): string {
  let printed = "";
  command.configureOutput({
    writeOut: (text) => {
      printed += text;
    },
    getOutHasColors: () => false,
  });
  command.outputHelp();
  return printed.replace(command.helpInformation(), "").trim();
}

function section(command: Command): string[] {
  const help = command.createHelp();
  const options = help.visibleOptions(command).filter((option) => command.options.includes(option));
  const words = command.registeredArguments;
  const undescribed =
    [...words, ...options].find(({ description }) => !description) ?? (!command.description() && command);
  if (undescribed) throw new Error(`"${undescribed.name()}" in "${fullName(command)}" needs a description`);
  const rows = [
    ...words.map((word) => [code(word.name()), sentence(help.argumentDescription(word))]),
    ...options
      .filter((option) => !isConnection(option))
      .map((option) => [code(option.flags), sentence(help.optionDescription(option))]),
  ];
  const more = afterword(command);
  return [
    `## ${fullName(command)}`,
    sentence(command.description()),
    fenced("text", help.commandUsage(command)),
    table(["Argument or option", "Means"], rows),
    options.some(isConnection) ? "It also takes the [connection options](#connection-options)." : "",
    more && fenced("text", more),
  ];
}

export function commandsPage(): string {
  const commands = commandsBelow(createProgram());
  const link = (command: Command): string => `[${code(fullName(command))}](#${fullName(command).replaceAll(" ", "-")})`;
  return page("operator/cli/commands", [
    "# Commands",
    "`baton COMMAND --help` prints the same. [The command line](../cli.md) explains installing it, exit codes, and how\n" +
      "arguments and files are read.",
    table(
      ["Command", "Does"],
      commands.map((command) => [link(command), sentence(command.description())]),
    ),
    "## Connection options",
    "These mean what they do for kubectl, and may also come before the command's name.",
    table(
      ["Option", "Means"],
      CONNECTION.map(({ flags, description }) => [code(flags), sentence(description)]),
    ),
    ...commands.flatMap(section),
  ]);
}
