import type { Service } from "../../../operator/api/resources.ts";

type Rest = Omit<Service, "script">;

const script =
  (language) =>
  (source: string, rest: Rest = {}): Service => ({ ...rest, script: { language, source } });

export const python = script("python");
export const node = script("node");
export const typescript = script("typescript");
export const sh = script("sh");

export const params = (...names: string[]) => Object.fromEntries(names.map((name) => [name, {}]));

/** Returns its `value` as `echoed`. */
export const echo = python("def main(value):\n    return {'echoed': value}\n", {
  params: params("value"),
  returns: ["echoed"],
});

export const fail = sh("echo the oven is cold >&2; exit 3");
export const idle = sh("true");
export const forever = sh("echo waiting; sleep 600");
