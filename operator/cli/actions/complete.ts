import { setTimeout as pause } from "node:timers/promises";
import type { Command } from "commander";
import type { Shell } from "../commands/completion.ts";
import type * as names from "../completion/names.ts";
import { type Position, positionIn, splitLine } from "../completion/position.ts";
import { PHASES } from "../selectors.ts";
import { oneLine } from "../text.ts";

type Candidate = names.Candidate;

/** Someone is waiting at the keyboard, and a cluster that is out of reach may take minutes to say so. */
const PATIENCE_MS = 2000;

/** Where the values of an option or an argument come from, by its name, with the first word of its command if need be. */
const LOOKUPS: Record<string, keyof typeof names> = {
  id: "runIds",
  "id:name": "runIds",
  run: "runIds",
  what: "servicesOfRun",
  "--service": "servicesOfRun",
  "info name": "services",
  "--chain": "services",
  "--use-library": "libraries",
  "--plugins": "libraries",
  "schedule name": "schedules",
};

const TAKES_PATH = /\b(paths?|file|folder|app)\b/;

function commandsOrOptions({ command }: Position, word: string): Candidate[] {
  const help = command.createHelp();
  if (!word.startsWith("-"))
    return help.visibleCommands(command).map((each) => ({ word: each.name(), about: each.description() }));
  const options = new Set([...command.options, ...help.visibleOptions(command)]);
  return [...options].flatMap(({ long, description }) => (long ? { word: long, about: description } : []));
}

async function lookUp(lookup: keyof typeof names, position: Position, start: string): Promise<Candidate[]> {
  const found: Candidate[] = [];
  const find = (await import("../completion/names.ts"))[lookup];
  await Promise.race([find(position, start, found).catch(() => {}), pause(PATIENCE_MS)]);
  return found;
}

async function values(position: Position, word: string): Promise<Candidate[] | "files"> {
  const { command, option, argument } = position;
  const name = option?.long ?? argument?.name() ?? "";
  const isList = option?.flags.endsWith("<a,b>") === true;
  const lead = word.slice(0, Math.max(position.lead.length, isList ? word.lastIndexOf(",") + 1 : 0));
  const start = word.slice(lead.length);
  const choices = name === "--phase" ? PHASES : (option ?? argument)?.argChoices;
  const { parent } = command;
  const lookup = LOOKUPS[`${(parent?.parent ? parent : command).name()} ${name}`] ?? LOOKUPS[name];
  const found = lookup ? await lookUp(lookup, position, start) : (choices ?? []).map((each) => ({ word: each }));
  const matching = found.filter((each) => each.word.startsWith(start));
  if (matching.length === 0 && TAKES_PATH.test(option?.flags ?? name)) return "files";
  return matching.map((each) => ({ ...each, word: `${lead}${each.word}${name === "id:name" ? ":" : ""}` }));
}

export async function candidates(program: Command, before: string[], word: string): Promise<Candidate[] | "files"> {
  const position = positionIn(program, before, word);
  if (!position) return [];
  if (position === "free value") return "files";
  if (position.option ?? position.argument) return values(position, word);
  return commandsOrOptions(position, word).filter((each) => each.word.startsWith(word));
}

/** No name of Baton's needs quoting in a shell, so a word that would is not offered. */
const IS_PLAIN = /^[\w@.,:=/-]+$/;

/**
 * Answers the scripts of `baton completion`. zsh and fish send the words up to the cursor. bash sends the line, and
 * then the part of it that it will replace, which starts after the last `:` or `=`.
 */
export async function complete(program: Command, shell: Shell, sent: string[]): Promise<void> {
  const before = shell === "bash" ? splitLine(sent[0] ?? "").slice(1) : [...sent];
  const word = before.pop() ?? "";
  const found = await candidates(program, before, word);
  const kept = shell === "bash" ? Math.max(word.length - (sent[1] ?? word).length, 0) : 0;
  const line = ({ word, about }: Candidate): string =>
    shell === "bash" || !about ? word.slice(kept) : `${word}\t${oneLine(about, 80).replaceAll("\t", " ")}`;
  const lines = found === "files" ? [found] : ["words", ...found.filter(({ word }) => IS_PLAIN.test(word)).map(line)];
  // A request that ran out of time would keep the process, and so the shell, waiting.
  process.stdout.write(`${[...new Set(lines)].join("\n")}\n`, () => process.exit(0));
}
