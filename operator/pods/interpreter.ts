import type { PlainService } from "../api/computed.ts";
import type { Language } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";

// A script that no runtime calls: an interpreter runs its source from the top.

type Script = NonNullable<PlainService["script"]>;

const EXTENSIONS: Record<Language, string> = { node: ".js", typescript: ".ts", python: ".py", sh: ".sh" };

/** The source's name in the call's folder. Some interpreters go by its extension. */
export const sourceFile = ({ language }: Pick<Script, "language">): string =>
  `source${language ? EXTENSIONS[language] : ""}`;

export function scriptImage({ image, language, command = [] }: Script, { scriptImages }: Settings): string {
  const interpreter = language ?? command[0]?.replace(/^.*\//, "") ?? "";
  if (/^python[\d.]*$/.test(interpreter)) return image ?? scriptImages.python;
  // The image for `sh` has no bash or perl, and Node's has both.
  return image ?? (interpreter === "sh" || interpreter === "awk" ? scriptImages.sh : scriptImages.node);
}

/** An `sh` script has no `command`, and chooses another shell by its first line. */
export function interpreterCommand(script: Script): string[] {
  const shell = /^#!\s*(\S.*)/
    .exec(script.source ?? "")?.[1]
    ?.trim()
    .split(/\s+/) ?? ["sh"];
  return [...(script.command ?? shell), `$(BATON_CALL)/${sourceFile(script)}`, ...(script.args ?? [])];
}
