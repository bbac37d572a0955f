import { isComputed } from "./computed.ts";

/** Interpreters, and the option after which they take code. Short options may be run together, as in `-ec`. */
const CODE_OPTIONS: [interpreter: RegExp, option: RegExp][] = [
  [/^((a|ba|da|k|z|fi|c|tc)?sh|su)$/, /^(-[A-Za-z]*c[A-Za-z]*|--command)$/],
  [/^(python|pypy)[\d.]*$/, /^-[A-Za-z]*c$/],
  [/^(node|nodejs|bun)$/, /^(-e|-p|-pe|--eval|--print)$/],
  [/^(perl|ruby|lua|julia|R|Rscript)[\d.]*$/, /^-[A-Za-z]*[eE]$/],
  [/^php[\d.]*$/, /^-r$/],
  [/^(pwsh|powershell)$/, /^-c(ommand)?$/i],
];
/** Options whose value is the next word, which is therefore not a script's name. */
const TAKES_A_VALUE = /^([-+][A-Za-z]*[oO]|-[WX]|--require|--import)$/;

function codeAfter(words: readonly unknown[], start: number, codeOption: RegExp): number | undefined {
  let takesCode = false;
  for (let at = start; at < words.length; at++) {
    const word = words[at];
    // The first operand is the code, or else a script, to which all later options belong.
    if (typeof word !== "string" || !/^[-+]/.test(word)) return takesCode ? at : undefined;
    takesCode ||= codeOption.test(word);
    if (TAKES_A_VALUE.test(word)) at++;
  }
  return undefined;
}

/** The places in a command line of the words that are run as code, as the last of `env sh -c CODE` is. */
export const codePositions = (words: readonly unknown[]): number[] =>
  words.flatMap((word, at) => {
    const name = isComputed(word) ? "" : String(word).replace(/^.*\//, "");
    const [, option] = CODE_OPTIONS.find(([interpreter]) => interpreter.test(name)) ?? [];
    return (option && codeAfter(words, at + 1, option)) ?? [];
  });
