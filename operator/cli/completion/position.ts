import type { Argument, Command, Option } from "commander";
import { CommandWithArguments } from "../free-arguments.ts";

/** Where the cursor is on a command line. */
export interface Position {
  command: Command;
  /** What the word at the cursor is a value for. With neither, it is a command or an option. */
  option?: Option;
  argument?: Argument;
  /** The options so far, by their names in camel case. A switch has an empty list. */
  given: Map<string, string[]>;
  operands: string[];
  /** The `--option=` in front of the value, if that is in the same word. */
  lead: string;
}

/** Splits what has been typed as a shell would, but expands nothing. The last word is the one at the cursor. */
export function splitLine(line: string): string[] {
  const unquote = (word: string): string =>
    word.replace(/\\(.?)|'([^']*)'?|"((?:\\.?|[^"\\])*)"?/gs, (_, escaped, single, double) =>
      double === undefined ? (escaped ?? single) : double.replace(/\\([$`"\\])/g, "$1"),
    );
  const words = [...line.matchAll(/(?:\\.?|'[^']*'?|"(?:\\.?|[^"\\])*"?|[^\s\\'"])+/gs)];
  const last = words.at(-1);
  const isInWord = last !== undefined && last.index + last[0].length === line.length;
  return [...words.map(([word]) => unquote(word)), ...(isInWord ? [] : [""])];
}

const optionOf = (command: Command, flag: string): Option | undefined =>
  command.options.find(({ short, long }) => flag === short || flag === long);

/** An option's flag, and its value if that is in the same word. */
function parted(word: string): [string, string | undefined] {
  const [, flag = word, value] = /^(--[^=]+)=(.*)$/s.exec(word) ?? /^(-\w)=?(.+)$/s.exec(word) ?? [];
  return [flag, value];
}

/** A "free value" is that of a run's own argument. There is no position after an unknown command. */
export function positionIn(program: Command, before: string[], word: string): Position | "free value" | undefined {
  const position: Position = { command: program, given: new Map(), operands: [], lead: "" };
  const { given, operands } = position;
  let awaited: Option | "free value" | undefined;
  for (const each of before) {
    const { command } = position;
    if (awaited && (awaited !== "free value" || !each.startsWith("-"))) {
      if (awaited !== "free value") given.get(awaited.attributeName())?.push(each);
      awaited = undefined;
    } else if (/^-./.test(each)) {
      const [flag, value] = parted(each);
      const option = optionOf(command, flag);
      const name = option?.attributeName();
      if (name) given.set(name, [...(given.get(name) ?? []), ...(value === undefined ? [] : [value])]);
      const free = command instanceof CommandWithArguments ? "free value" : undefined;
      awaited = value !== undefined ? undefined : option ? (option.required ? option : undefined) : free;
    } else if (command.commands.length > 0) {
      const below = each === "help" ? command : command.commands.find((known) => known.name() === each);
      if (!below) return undefined;
      position.command = below;
    } else operands.push(each);
  }
  if (awaited && awaited !== "free value") return { ...position, option: awaited };
  if (/^--[^=]+=/.test(word)) {
    const [flag] = parted(word);
    const option = optionOf(position.command, flag);
    return option ? { ...position, option, lead: `${flag}=` } : "free value";
  }
  if (word.startsWith("-")) return position;
  if (awaited) return awaited;
  const all = position.command.registeredArguments;
  return { ...position, argument: all[operands.length] ?? (all.at(-1)?.variadic ? all.at(-1) : undefined) };
}
