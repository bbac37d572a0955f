/** Text that a shell, the kubelet or Baton's own placeholders could mistake for something else. */
export const AWKWARD = [
  `it's "quoted"`,
  "$(HOME) $(BATON_VALUE_0_0) $HOME",
  "$$ $$(HOME) $",
  "`id`; *",
  " two\nlines\n",
  "",
  "::baton-value:0::",
  "-é😀\\",
];
export const PAST_2_53 = "9007199254740993";

/** A Python program that prints its arguments, two variables and a file as JSON. */
export const SHOW = `import json, os, sys
seen = {"words": sys.argv[2:], "file": open(sys.argv[1], encoding="utf-8", newline="").read() if sys.argv[1] else None}
print(json.dumps({**seen, "env": [os.environ.get(name) for name in ("VALUE", "AROUND", "UNSET")]}))`;

export const from = ($from: string) => ({ $from });

export const SHOWN_ENV = [
  { name: "VALUE", value: from("text") },
  { name: "AROUND", value: "<$(VALUE)> $$(VALUE) $(UNSET)" },
  { name: "UNSET", value: from("absent") },
];
export const shownEnv = (text: string) => [text, `<${text}> $(VALUE) $(UNSET)`, null];
