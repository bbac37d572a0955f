import { Command, type ParseOptionsResult } from "commander";
import { InputError } from "./exit.ts";

/** A value typed on the command line. */
export interface TypedArgument {
  name: string;
  /** None for a bare `--flag`. */
  text?: string;
  /** It was written `--arg NAME:=JSON`. */
  json?: boolean;
  /** It was written with `--arg`. */
  explicit?: boolean;
}

const FREE = /^--([A-Za-z_][\w-]*)(?:=(.*))?$/s;

function explicitArgument(pair: string): TypedArgument {
  const [, name, sign, text] = /^([^:=]+)(:?=)(.*)$/s.exec(pair) ?? [];
  if (name === undefined) throw new InputError(`--arg takes NAME=VALUE or NAME:=JSON, not "${pair}"`);
  return { name, text, json: sign === ":=", explicit: true };
}

/**
 * A command for which any unknown `--NAME VALUE` is an argument of the run. They are taken out before commander looks,
 * or it would read the value `-foo` as `-f oo`. The action finds them in its `typed` option.
 */
export class CommandWithArguments extends Command {
  constructor(name: string, parent: Command) {
    super(name);
    parent.addCommand(this.copyInheritedSettings(parent));
    this.option("--arg <name=value>", "an argument whose name is also an option; NAME:=JSON for any JSON value");
  }

  override parseOptions(words: string[]): ParseOptionsResult {
    const takesValue = new Map([
      ["--help", false],
      ["-h", false],
    ]);
    for (const { short, long, required } of this.options)
      for (const flag of [short, long]) takesValue.set(flag ?? "-h", flag ? required : false);
    const typed: TypedArgument[] = [];
    const ours: string[] = [];
    for (let at = 0; at < words.length; at++) {
      const [word = "", next] = [words[at], words[at + 1]];
      const [, name, inline] = FREE.exec(word) ?? [];
      if (name === "arg") typed.push(explicitArgument(inline ?? words[++at] ?? ""));
      else if (name !== undefined && !takesValue.has(`--${name}`)) {
        const hasValue = inline === undefined && next !== undefined && !FREE.test(next) && !takesValue.has(next);
        typed.push({ name: name.replaceAll("-", "_"), text: hasValue ? words[++at] : inline });
      } else if (takesValue.get(word) && next !== undefined) ours.push(word, words[++at] ?? "");
      // kubectl also takes `-o=json`.
      else ours.push(...(/^-\w=/.test(word) ? [word.slice(0, 2), word.slice(3)] : [word]));
    }
    this.setOptionValue("typed", typed);
    return super.parseOptions(ours);
  }
}
