import type { Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { EXIT } from "../exit.ts";
import { note, print, printData } from "../output.ts";
import { outcomeOf } from "../views/outcome.ts";
import { createProgress } from "../views/progress.ts";
import { attend } from "./attend.ts";

/** Prints a new run's ID or, with `sync`, stays with it to its end. Returns the exit code. */
export async function reportSubmitted(
  kube: Kube,
  root: Runnable,
  { sync, output }: { sync?: boolean; output?: string },
): Promise<number> {
  const { name, namespace } = root.metadata;
  if (sync) {
    note(`Run ID: ${name}`);
    return attend(kube, root, { progress: createProgress(), output });
  }
  if (!(await printData(output, outcomeOf(root, {})))) print(name);
  if (!output) note(`Submitted. Follow it with: baton watch ${name} -n ${namespace}`);
  return EXIT.ok;
}
