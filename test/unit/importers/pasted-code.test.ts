// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell and JavaScript sources
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { passAsVariables } from "../../../operator/importers/argo/code/index.ts";

// Bash reads ~/.bashrc when its input is a socket, as it is here.
const PROGRAMS = { sh: ["bash", "--norc", "-c"], python: ["python3", "-SIc"], javascript: [process.execPath, "-e"] };

function convert(language, code, values) {
  const places = [...code.matchAll(/\{\{x\}\}/g)].map(({ index }) => ({
    start: index,
    end: index + 5,
    variable: "X",
    values,
  }));
  return passAsVariables(language, code, places);
}

function run(language, code, value) {
  const [program, ...flags] = PROGRAMS[language];
  const { status, stdout } = spawnSync(program, [...flags, code], {
    env: { PATH: process.env.PATH, X: value },
    encoding: "utf8",
  });
  return { status, stdout };
}

const SHELL = [
  "printf '[%s]' {{x}} a{{x}}b",
  `printf '[%s]' "{{x}}" "a {{x}} $HOME"`,
  "printf '[%s]' '{{x}}' 'a {{x}} $HOME {{x}}'",
  "printf '[%s]' $'a\\t{{x}}\\n'",
  'A={{x}}; echo "$A"',
  'for i in {{x}}; do echo "<$i>"; done',
  "cat <<EOF\n{{x}} $((1+1))\nEOF",
  "cat <<'EOF' | cat\n$HOME `a` \\n \\{{x}} \\\n{{x}}\nEOF",
  'echo "$(echo \'{{x}}\') `echo "{{x}}"` ${UNSET:-{{x}}}"',
  'case "{{x}}" in 7) echo seven;; *) echo other;; esac # {{x}}',
  "if [ '{{x}}' = 7 ]; then\n  # {{x}}\n  echo yes\nfi",
  'IFS=w; printf "[%s]" {{x}}',
];
const PYTHON = [
  'print("{{x}}")',
  '"""Doc."""\nfrom __future__ import annotations\nenviron = os = "a{{x}}b".upper()\nprint(os, "{{x}}"[:1] * 2)',
  'n = 1\nprint(f"{n} {{x}}", r\'\\d{{x}}\', "%s {{x}}" % n)  # {{x}}',
  'print("""say "{{x}}" \n""" "and {{x}}")',
];
const JAVASCRIPT = ["console.log('{{x}}', \"a{{x}}b\".length, `${1}{{x}}`, {a: '{{x}}!'}) // {{x}}"];
const VALUES = ["7", "two words", "", 'a"b', "it's", "$HOME", "a;echo b", "a\\tb", "one\ntwo", "{é}", "~"];

describe.each([
  ["sh", SHELL, VALUES],
  ["python", PYTHON, ["two words", 'a"b', "a\\tb", "{é}"]],
  ["javascript", JAVASCRIPT, ["two $words", "it's", "a\\tb"]],
])("%s", (language, scripts, values) => {
  test.each(scripts)("%j does what the pasted code does, or is left open", (script) => {
    const converted = values.filter((value) => {
      const { code, open } = convert(language, script, [value]);
      if (open.length > 0) return false;
      const pasted = script.replaceAll("{{x}}", () => value);
      expect(run(language, code, value), `${value} in ${code}`).toEqual(run(language, pasted, ""));
      return true;
    });
    expect(converted).toContain(values[0]);
  });
});

test.each([
  ["sh", "echo $(( {{x}} * 2 ))", "1+2", "5\n"],
  ["python", "print(list(range({{x}})))", "3", "[0, 1, 2]\n"],
  ["python", "print({{x}}['a'])", '{"a": [1, -2.5]}', "[1, -2.5]\n"],
  ["javascript", "console.log(String({{x}} + 1))", "3", "4\n"],
])("%s: %s takes the literal %s", (language, script, value, stdout) => {
  const { code, open } = convert(language, script, [value]);
  expect(open).toEqual([]);
  expect(run(language, code, value)).toEqual({ status: 0, stdout });
});

test.each([
  ["sh", "{{x}}"],
  ["sh", "echo a && {{x}} b"],
  ["sh", 'eval "{{x}}"'],
  ["sh", "bash -ec '{{x}}'"],
  ["sh", "echo ${{x}}"],
  ["sh", "echo $A{{x}}"],
  ["sh", "{{x}}=1"],
  ["sh", "for i in {1..{{x}}}; do :; done"],
  ["sh", "for {{x}} in a; do :; done"],
  ["sh", "echo {{x}}>file"],
  ["sh", "if then {{x}}"],
  ["python", "print({{x}})"],
  ["python", "import {{x}}"],
  ["python", 'print(f"{a[{{x}}]}")'],
  ["python", "print('{{x}}'"],
  ["javascript", "a.{{x}}"],
  ["javascript", "a = {'{{x}}': 1}"],
  ["javascript", "/{{x}}/.test(a)"],
  ["javascript", "function f(process) { return '{{x}}' }"],
])("%s: %s needs a person, and stays as written", (language, script) => {
  expect(convert(language, script)).toEqual({
    code: script,
    open: [expect.objectContaining({ why: expect.any(String) })],
  });
});

test("the result reads as if written by hand", () => {
  expect(convert("sh", "echo '{{x}}' \"to {{x}}\"").code).toBe('echo "${X}" "to ${X}"');
  expect(convert("python", 'print("to {{x}}")').code).toBe('from os import environ\nprint("to " + environ["X"])');
});
