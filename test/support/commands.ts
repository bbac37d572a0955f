import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { devNull } from "node:os";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const onCluster = process.env.BATON_TARGET === "cluster";

export interface CommandOptions {
  input?: string | Buffer;
  /** Added to this process's; `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
  /** Default: the checkout. */
  cwd?: string;
}

export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export interface Started {
  child: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  ended: Promise<Outcome>;
}

/** Tests create and delete things, so they never fall back on someone's current context. */
export function explicitKubeconfig(): string {
  const path = process.env.KUBECONFIG;
  if (path) return path;
  throw new Error('Cluster tests need KUBECONFIG to name a throwaway cluster: eval "$(test/cluster/cluster.sh env)"');
}

export function start(program: string, args: string[], { input, env, cwd = ROOT }: CommandOptions = {}): Started {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text: string) => {
      output[stream] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = new Promise<Outcome>((resolve, reject) => {
    child.once("error", reject).once("close", (code, signal) => resolve({ code, signal, ...output }));
  });
  return { child, output, ended };
}

/** Standard output. Any exit but 0 throws, with what the program printed. */
export async function outputOf(program: string, args: string[], options?: CommandOptions): Promise<string> {
  const { code, signal, stdout, stderr } = await start(program, args, options).ended;
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} ended with ${code ?? signal}:\n${stderr}${stdout}`);
  return stdout;
}

const onNamedCluster =
  (program: string) =>
  async (args: string[], options: CommandOptions = {}): Promise<string> =>
    outputOf(program, args, { ...options, env: { KUBECONFIG: explicitKubeconfig(), ...options.env } });

export const kubectl = onNamedCluster("kubectl");
export const helm = onNamedCluster("helm");

/** Starts the built command. Outside the cluster suite it is shown no kubeconfig, and no pod's service account. */
export function startBaton(args: string[], options: CommandOptions = {}): Started {
  const kubeconfig = onCluster ? explicitKubeconfig() : devNull;
  const env = { KUBECONFIG: kubeconfig, KUBERNETES_SERVICE_HOST: undefined, ...options.env };
  return start(process.execPath, [`${ROOT}operator/bin/baton.js`, ...args], { ...options, env });
}

/** Runs the built command to its end, whatever its exit code. */
export const baton = (args: string[], options?: CommandOptions): Promise<Outcome> => startBaton(args, options).ended;
