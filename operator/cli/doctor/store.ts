import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { filesOf } from "../../runs/files/index.ts";
import type { ProbeOptions } from "./probe.ts";
import { fault, OPERATOR_LOG, ok, type Verdict, warning } from "./verdict.ts";

/** Stores a small file and reads it back, the way that `submit` and `cp` do. Nothing names it, so it is swept. */
export async function checkStore({ kube, namespace, instance, timeout, signal: stop }: ProbeOptions): Promise<Verdict> {
  const files = filesOf(kube, namespace, instance);
  const signal = AbortSignal.any([stop, AbortSignal.timeout(timeout)]);
  const bytes = randomBytes(64);
  try {
    const file = await files.write(Readable.from([bytes]), { name: "doctor", size: bytes.length, signal });
    // The last chunk comes only if the hash is right.
    await Array.fromAsync(files.read(file, { signal }));
    return ok("a file was stored and read back");
  } catch (error) {
    stop.throwIfAborted();
    const { reason, message } = error as Error & { reason?: string };
    if (reason === "NoStore")
      return warning(
        "there is none, so runs cannot use files or packages",
        "To have one, set store in the chart's values.",
      );
    if (reason === "Forbidden" || message.includes("pods/portforward"))
      return fault(message, "Ask an administrator for the edit role, which may forward ports to pods.");
    return fault(
      signal.aborted ? "no file could be stored and read back in the time allowed" : message,
      `Check the chart's store values, and that the store is up. The operator's log has its answers: ${OPERATOR_LOG}`,
    );
  }
}
