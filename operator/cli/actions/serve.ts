import { startLocal } from "../../app/local.ts";
import { gateway, LOCAL_ACCOUNT } from "../../server/gateway/server.ts";
import { InputError } from "../exit.ts";
import { note, print } from "../output.ts";
import { readSettings } from "../settings.ts";

export async function serve({ port, config }: { port: number; config?: string }): Promise<void> {
  if (port > 65_535) throw new InputError("--port must be at most 65535");
  const { gateway: limits, sandbox } = await readSettings(config);
  const interrupted = new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, resolve);
  });
  const local = await startLocal({ settings: { gateway: limits, sandbox, logLevel: "warn" } });
  const server = gateway(local.context, { local: true });
  try {
    const origin = await server.listen({ host: "127.0.0.1", port }).catch((error) => {
      throw error.code === "EADDRINUSE" ? new InputError(`port ${port} is in use; choose another with --port`) : error;
    });
    print(
      `export OS_STORAGE_URL=${origin}/v1/${LOCAL_ACCOUNT} OS_STORAGE_ACCOUNT=${LOCAL_ACCOUNT} OS_AUTH_TOKEN=local`,
    );
    note("The gateway is ready. Its objects last until you stop it with Ctrl-C.");
    await interrupted;
  } finally {
    server.server.closeAllConnections();
    await server.close().finally(local.stop);
  }
}
