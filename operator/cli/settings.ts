import { formatPath, type Path } from "../api/problems.ts";
import { formatFinding } from "../manifests/findings.ts";
import { readDocuments } from "../manifests/read.ts";
import { type Settings, settingsSchema } from "../settings/settings.ts";
import { InputError } from "./exit.ts";

/** The settings in a file; the defaults without one. */
export async function readSettings(file: string | undefined): Promise<Settings> {
  if (file === undefined) return settingsSchema.parse({});
  const { documents, findings } = await readDocuments(file);
  if (findings.length > 0) throw new InputError(findings.map(formatFinding).join("\n"));
  const [document, second] = documents;
  if (second) throw new InputError(`${file} must hold one document`);
  const parsed = settingsSchema.safeParse(document?.value ?? {});
  if (parsed.success) return parsed.data;
  const lines = parsed.error.issues.map(({ path, message }) =>
    formatFinding({
      ...(document?.locate(path as Path) ?? { file }),
      message: [formatPath(path as Path), message].filter(Boolean).join(": "),
    }),
  );
  throw new InputError(lines.join("\n"));
}
