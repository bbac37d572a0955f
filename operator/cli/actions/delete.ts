import { isFinished, type Runnable } from "../../api/resources.ts";
import { deleteRun, requireFinished } from "../../runs/delete.ts";
import { usingRuns } from "../connection.ts";
import { actOnRuns, checkSelection } from "../each-run.ts";
import { InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import type { SelectionOptions } from "../selectors.ts";

type DeleteOptions = ConnectionOptions & OutputOptions & SelectionOptions & { force?: boolean };

/** Scripts are children of the command that runs them, so no force could stop them from here. */
function requireLeftAlone(root: Runnable): void {
  if (!isFinished(root))
    throw new InputError(`run "${root.metadata.name}" is in use by another command; stop that first`);
}

async function deleteKept({ metadata }: Runnable): Promise<void> {
  const { RunInUse, removeKeptRun, stateFolder } = await import("../../local/kept/index.ts");
  try {
    removeKeptRun(stateFolder(), metadata.name);
  } catch (error) {
    throw error instanceof RunInUse ? new InputError(`${error.message}; stop that first`) : error;
  }
}

export async function deleteRuns(ids: string[], options: DeleteOptions): Promise<void> {
  const { local, force = false } = options;
  checkSelection("delete", ids, options);
  await usingRuns(options, (runs) =>
    actOnRuns(runs, ids, options, {
      verb: "delete",
      done: "is deleted",
      phases: force ? undefined : ["Succeeded", "Failed", "Cancelled"],
      check: local ? requireLeftAlone : force ? undefined : requireFinished,
      async apply(root) {
        await (local ? deleteKept(root) : deleteRun(runs.kube, root, force));
        return root;
      },
    }),
  );
}
