import type { Target } from "../catalog.ts";
import { type Statement, statementsOf } from "./shell-statements.ts";
import type { Warning } from "./warning.ts";

const SHELL = /^#!.*\b(ba|da|a|k|z)?sh\b/;
/** `set +e` counts: its author has chosen. */
const DECIDED = /(^|\s)(set\s.{0,80}?(?<=\s)([-+][a-z]*e|errexit)|trap\s.{0,200}\sERR\b)/;
/** What stands before a statement's command: keywords, a function's head, a `case` and its pattern. */
const LEAD =
  /^((then|do|else)\b|[{(]|(function\s+)?\w+\s*\(\)|function\s+\w+|case\s+\S+\s+in\b|([^\s()|]+ ?\| ?)*[^\s()|]+\)|\s)*/;
const OPENS = /^((then|do|else|\{)\s+)*(if|case)\b/;
const CLOSES = /^(fi|esac)\b/;
const ALTERNATIVE = /^(else\b|elif\b|;;)/;
/** Conditions, the ends of blocks, and commands that hardly fail or that end the script. */
const HARMLESS =
  /^($|[:!})]|;;|(if|elif|while|until|for|fi|done|esac|echo|printf|true|sleep|set|export|local|readonly|unset|shift|trap|umask|exit|exec|return|break|continue|date|pwd)(\s|$))/;
const PRINTS_TEXT = /^cat( >&2)? <<-? ?\S+( >&2)?$/;
/** What looks like a command's output in an assignment and is not worth a warning: an argument, arithmetic, plain text. */
const SAFE_VALUE = /\$\(cat "?\$\{?BATON_ARGS\b[^()]{0,100}\)|\$\(\(|'[^']{0,200}'/g;

const commandOf = ({ outline }: Statement): string => outline.slice(0, 1000).replace(LEAD, "");

function mayFail(statement: Statement): boolean {
  const command = commandOf(statement);
  if (/\|\||&$/.test(statement.outline)) return false;
  // A pipeline or an && list ends as its last command does.
  const last = (command.split(/&&|\|/).at(-1) ?? "").trim();
  if (/^(if|elif|while|until|!)\s/.test(command) || HARMLESS.test(last) || PRINTS_TEXT.test(last)) return false;
  const onlyAssigns = last.split(/\s+/).every((word) => /^\w+=/.test(word));
  return !onlyAssigns || /\$\(|`/.test(statement.source.replace(SAFE_VALUE, ""));
}

/** For each statement, whether the script runs something more after it without looking at its status. */
function goesOnAfter(statements: readonly Statement[]): boolean[] {
  const answers: boolean[] = [];
  /** The answer after each `if` or `case` that is open, reading backwards. */
  const afterBlocks: boolean[] = [];
  let goesOn = false;
  for (const statement of statements.toReversed()) {
    answers.push(goesOn);
    const { outline, source } = statement;
    if (CLOSES.test(outline)) afterBlocks.push(goesOn);
    else if (ALTERNATIVE.test(outline)) goesOn = afterBlocks.at(-1) ?? false;
    // A function ends as its last command does.
    else goesOn = !/^[})]|^(exit|return)$/.test(outline) && !source.includes("$?");
    if (OPENS.test(outline)) afterBlocks.pop();
  }
  return answers.reverse();
}

/** Without `set -e`, a script's status is its last command's, so an earlier failure passes for success. */
export function* missingSetE({ name, service: { script } }: Target): Generator<Warning> {
  if (script?.language !== "sh" || script.command) return;
  const shebang = /^#!.{0,200}/.exec(script.source ?? "")?.[0];
  if (shebang && (!SHELL.test(shebang) || /\s-[a-z]*e/.test(shebang))) return;
  const statements = statementsOf(script.source ?? "");
  if (statements.some(({ outline }) => DECIDED.test(outline))) return;
  const goesOn = goesOnAfter(statements);
  const unchecked = statements.find((statement, at) => goesOn[at] && mayFail(statement));
  if (!unchecked) return;
  const line = unchecked.source.replace(/^(then|do|else)\s+/, "").split("\n")[0] ?? "";
  const shown = line.length > 40 ? `${line.slice(0, 40).toWellFormed()}…` : line;
  const message = `if \`${shown}\` fails, the script goes on and may succeed; start it with set -e`;
  yield { code: "no-set-e", path: ["spec", "services", name, "script", "source"], message };
}
