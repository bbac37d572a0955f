import { parser } from "@lezer/python";

/** `from ..a.b import c, d` has the level 2, the module `["a", "b"]` and the names `c` and `d`. */
export interface Import {
  level: number;
  module: string[];
  names: string[];
}

const BY_NAME = /^(?:\w+\s*\.\s*)?(?:import_module|__import__)\s*\(\s*(["'])([\p{ID_Continue}.]+)\1\s*[,)]/u;

function imported(dotted: string, names: string[] = []): Import {
  const text = dotted.replace(/\s/g, "");
  const rest = text.replace(/^\.+/, "");
  return { level: text.length - rest.length, module: rest.split(".").filter(Boolean), names };
}

function importsOfStatement(statement: string): Import[] {
  const text = statement.replace(/#.*/g, "").replace(/[\\()]/g, " ");
  const listed = (list: string): string[] => list.split(",").map((item) => item.replace(/\sas\s.*/s, "").trim());
  const [, from, list = ""] = /^(?:from\b(.*?))?\bimport\b(.*)/s.exec(text) ?? [];
  return from === undefined
    ? listed(list).map((name) => imported(name))
    : [imported(from, listed(list).filter(Boolean))];
}

/** Every import, at any depth, and each `import_module` of a plain string. The parser goes on past what it does not know. */
export function importsIn(text: string): Import[] {
  const source = text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const found: Import[] = [];
  parser.parse(source).iterate({
    enter({ name, from, to }) {
      if (name === "ImportStatement") found.push(...importsOfStatement(source.slice(from, to)));
      const named = name === "CallExpression" ? BY_NAME.exec(source.slice(from, to))?.[2] : undefined;
      if (named) found.push(imported(named));
    },
  });
  return found;
}
