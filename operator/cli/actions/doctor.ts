import { styleText } from "node:util";
import type { Connection } from "../../kube/connect.ts";
import { closeFiles } from "../../runs/files/index.ts";
import { openConnection } from "../connection.ts";
import { checkConnection, checkRights } from "../doctor/access.ts";
import { checkCrds } from "../doctor/crds.ts";
import { checkOperatorAndPod, type ProbeOptions } from "../doctor/probe.ts";
import { checkStore } from "../doctor/store.ts";
import { fault, skipped, type Verdict } from "../doctor/verdict.ts";
import { EXIT, Interrupted } from "../exit.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { print, printData } from "../output.ts";
import { onInterrupt } from "../submit/interrupts.ts";
import { indent, oneLine, printable } from "../text.ts";

type DoctorOptions = ConnectionOptions & OutputOptions & Pick<ProbeOptions, "instance" | "timeout">;

const CHECKS = ["connection", "rights", "CRDs", "operator", "pod", "store"] as const;
type Tell = (check: (typeof CHECKS)[number], verdict: Verdict) => void;

const MARKS = { ok: ["green", "✔"], warning: ["yellow", "!"], fault: ["red", "✖"], skipped: ["dim", "-"] } as const;
const NAME_WIDTH = 12;

function format(check: string, { state, message, cure }: Verdict): string {
  const [colour, mark] = MARKS[state];
  const line = `${styleText(colour, mark)} ${check.padEnd(NAME_WIDTH)}${oneLine(message)}`;
  return cure ? `${line}\n${indent(printable(cure), " ".repeat(NAME_WIDTH + 2))}` : line;
}

/** Ctrl-C leaves time to delete the Tasks, unless it is pressed again. */
async function checkWithPods(connection: Connection, options: DoctorOptions, tell: Tell): Promise<void> {
  const { kube, namespace, close } = connection;
  const stopping = new AbortController();
  const restore = onInterrupt(() => stopping.abort(new Interrupted()), close);
  const probe = { ...options, kube, namespace, signal: stopping.signal };
  try {
    const { operator, pod } = await checkOperatorAndPod(probe);
    tell("operator", operator);
    tell("pod", pod);
    const podsWork = pod.state === "ok" && operator.state !== "fault";
    tell("store", podsWork ? await checkStore(probe) : skipped("files travel through a pod"));
  } catch (error) {
    throw stopping.signal.reason ?? error;
  } finally {
    await closeFiles(kube);
    restore();
  }
}

/** Goes on until a fault makes the rest pointless. */
async function examine(connection: Connection, options: DoctorOptions, tell: Tell): Promise<void> {
  const reached = await checkConnection(connection);
  tell("connection", reached);
  if (reached.state === "fault") return;
  const { canProbe, ...rights } = await checkRights(connection);
  tell("rights", rights);
  const crds = await checkCrds(connection);
  tell("CRDs", crds);
  if (canProbe && crds.state !== "fault") await checkWithPods(connection, options, tell);
}

export async function doctor(options: DoctorOptions): Promise<void> {
  const checks: ({ check: string } & Verdict)[] = [];
  const tell: Tell = (check, verdict) => {
    checks.push({ check, ...verdict });
    if (!options.output) print(format(check, verdict));
  };
  let connection: Connection | undefined;
  try {
    connection = openConnection(options);
    await examine(connection, options, tell);
  } catch (error) {
    if (error instanceof Interrupted) throw error;
    const cure = connection
      ? "Mend what the message names, and try again."
      : "Baton needs a kubeconfig that kubectl can use.";
    tell(CHECKS[checks.length] ?? "store", fault((error as Error).message, cure));
  } finally {
    connection?.close();
  }
  for (const check of CHECKS.slice(checks.length)) tell(check, skipped("a fault above must be mended first"));
  await printData(options.output, checks);
  if (checks.some(({ state }) => state === "fault")) process.exitCode = EXIT.trouble;
}
