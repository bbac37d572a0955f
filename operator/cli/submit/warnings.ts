import { formatProblem } from "../../api/problems.ts";
import { libraryNames } from "../../engine/catalog.ts";
import { nullsToDrop } from "../../engine/warnings/dropped-null.ts";
import { runWarnings } from "../../engine/warnings/find.ts";
import { type Warning, withCode } from "../../engine/warnings/warning.ts";
import { formatFinding } from "../../manifests/findings.ts";
import { findingOf } from "../../manifests/manifest.ts";
import { type Sources, shortened } from "../sources.ts";
import { oneLine } from "../text.ts";
import { type Composed, type ComposeOptions, writtenRoot } from "./compose.ts";

/** The warnings about a run, each with its place in the files if it has one. */
export function warningLines({ root, libraries }: Composed, sources: Sources, options: ComposeOptions): string[] {
  const written = writtenRoot(sources, options);
  const nulls = libraryNames(root.spec).flatMap((library) =>
    nullsToDrop(sources.libraries.get(library)?.object ?? {}).map((warning) => ({ ...warning, library })),
  );
  // Arguments from the command line have been checked as such.
  const wasTyped = ({ library, path: [, field, key] }: Warning): boolean =>
    library === undefined && field === "args" && options.typed.some(({ name }) => name === key);
  const lines = [...nullsToDrop(written?.object ?? {}), ...nulls, ...runWarnings(root, libraries)]
    .filter((warning) => !wasTyped(warning))
    .map(withCode)
    .map((warning) => {
      // With --chain, the run's own services are those of the lone Workflow in the files.
      const manifest = warning.library === undefined ? sources.roots[0] : sources.libraries.get(warning.library);
      return manifest
        ? formatFinding({ ...findingOf(manifest, warning), warning: true })
        : `warning: ${formatProblem(warning)}`;
    });
  return shortened(lines.map((line) => oneLine(line)));
}
