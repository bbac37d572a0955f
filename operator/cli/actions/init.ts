import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { quote } from "shlex";
import { initProject, type StarterLanguage } from "../../projects/init.ts";
import { STARTERS } from "../../projects/starters.ts";
import { InputError } from "../exit.ts";
import { print } from "../output.ts";

export function init(language: StarterLanguage, folder = "."): void {
  if (existsSync(folder) && !statSync(folder).isDirectory()) throw new InputError(`${folder} is a file, not a folder`);
  const { sdk, written } = initProject(folder, language);
  const { main, settings } = STARTERS[language];
  if (written.length > 0) {
    print(`Wrote ${written.join(", ")}, and the SDK for your editor in ${sdk}. Run it with:\n`);
    print(`  baton submit --local -f ${quote(join(folder, main))} --chain welcome --guests Ada,Grace`);
    return;
  }
  print(`There is a project here already, so only the SDK was written, in ${sdk}.`);
  const file = join(folder, language === "python" ? "pyproject.toml" : "package.json");
  if (!existsSync(file) || !readFileSync(file, "utf8").includes(sdk)) print(settings.trimEnd());
}
