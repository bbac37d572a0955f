import { once } from "node:events";
import { findRun } from "../../runs/find.ts";
import { serveUi } from "../../server/runs/loopback.ts";
import { usingRuns } from "../connection.ts";
import { InputError } from "../exit.ts";
import type { ConnectionOptions } from "../options.ts";
import { note, print } from "../output.ts";

const HIGHEST_PORT = 65_535;

export async function showUi(run: string | undefined, options: ConnectionOptions & { port?: number }): Promise<void> {
  const { port = 0 } = options;
  if (port > HIGHEST_PORT) throw new InputError(`--port must be at most ${HIGHEST_PORT}`);
  await usingRuns(options, async ({ kube, namespace }) => {
    const root = run === undefined ? undefined : await findRun(kube, namespace, run);
    // A cluster that cannot be reached is better heard of here than in the browser.
    if (!root) await kube.list("Workflow", { namespace, limit: 1, metadataOnly: true });
    const ui = await serveUi({ kube, namespace, port }).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "EADDRINUSE" ? new InputError(`port ${port} is in use; choose another with --port`) : error;
    });
    const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
    print(root ? ui.urlOf(root) : ui.url);
    note("Open that link. It acts as you, so keep it to yourself. Ctrl-C stops the server.");
    await stopped;
    await ui.close();
  });
}
