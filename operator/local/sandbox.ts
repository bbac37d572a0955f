import { accessSync, constants, existsSync, lstatSync, readlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { assetPath } from "../assets.ts";
import { LAUNCHER_COMMAND, LAUNCHER_PATH, SANDBOX_USER, type SandboxLimits, SCRATCH_PATH } from "../pods/sandbox.ts";

/** This machine cannot confine a script. The container must fail to start, with this message. */
export class SandboxUnavailable extends Error {}

export interface Launch {
  argv: string[];
  env: Record<string, string>;
}

const NODE_FOLDER = "/opt/baton/bin";
const SYSTEM_PATH = "/usr/bin:/bin";
/** Programs and libraries only: /usr/local, /usr/src and /etc are where authors keep things of their own. */
const SYSTEM_FOLDERS = ["bin", "sbin", "lib", "lib64", "libexec"].flatMap((name) => [`/usr/${name}`, `/${name}`]);
const SYSTEM_EXTRAS = ["/usr/share/zoneinfo", "/etc/alternatives", "/etc/ld.so.cache"];

function refuse(cause: string): never {
  throw new SandboxUnavailable(`sandboxed scripts cannot run on this machine: ${cause}`);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

const findProgram = (name: string, searchPath: string): string | undefined =>
  searchPath
    .split(delimiter)
    .filter((folder) => folder.startsWith("/"))
    .map((folder) => join(folder, name))
    .find(isProgram);

function showSystem(path: string): string[] {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return [];
  return found.isSymbolicLink() ? ["--symlink", readlinkSync(path), path] : ["--ro-bind", path, path];
}

/** In a user namespace root would still own the machine's devices, so root really becomes another user. */
function becomeSandboxUser(bwrap: string): { wrapper: string[]; options: string[]; command: string[] } {
  const user = String(SANDBOX_USER);
  if (process.getuid?.() !== 0) {
    return { wrapper: [], options: ["--unshare-user", "--uid", user, "--gid", user], command: [] };
  }
  const setpriv = findProgram("setpriv", SYSTEM_PATH) ?? refuse("root needs setpriv (util-linux) to drop its rights");
  return {
    // A dying bubblewrap may not signal another user's process, but it can take an enclosing PID namespace along.
    wrapper: [bwrap, "--unshare-pid", "--die-with-parent", "--dev-bind", "/", "/", "--proc", "/proc", "--"],
    options: ["--cap-drop", "ALL", "--cap-add", "CAP_SETUID", "--cap-add", "CAP_SETGID"],
    command: [setpriv, "--reuid", user, "--regid", user, "--clear-groups", "--inh-caps=-all"],
  };
}

/**
 * Turns a sandbox pod's container into a bubblewrap command, or throws SandboxUnavailable. `container` is as the pod
 * has it, with `$$` undone and no path rewritten. `callMounts` maps each projected volume's mount path to its folder.
 */
export function sandboxLaunch(container: Launch, callMounts: ReadonlyMap<string, string>): Launch {
  if (process.platform !== "linux") refuse("they need Linux; use a cluster");
  const bwrap = findProgram("bwrap", process.env.PATH ?? "") ?? refuse("install bubblewrap (bwrap is not on PATH)");
  if (!findProgram("python3", SYSTEM_PATH)) refuse("install the system's Python (/usr/bin/python3)");
  const launcher = assetPath("sandbox");
  if (!existsSync(launcher)) refuse(`${launcher} is missing; run make build`);
  if (LAUNCHER_COMMAND.some((word, at) => container.argv[at] !== word)) refuse("the pod does not use the launcher");
  const [limitsText = "", ...runtime] = container.argv.slice(LAUNCHER_COMMAND.length);
  const limits: SandboxLimits = JSON.parse(limitsText);
  const user = becomeSandboxUser(bwrap);
  const options = [
    ["--unshare-pid", "--unshare-net", "--unshare-ipc", "--unshare-uts", "--unshare-cgroup-try", ...user.options],
    ["--as-pid-1", "--die-with-parent", "--new-session", "--hostname", "sandbox"],
    ...["/usr", "/usr/share", "/etc", "/opt", "/opt/baton", NODE_FOLDER].map((path) => ["--dir", path]),
    ...[...SYSTEM_FOLDERS, ...SYSTEM_EXTRAS].map(showSystem),
    ["--ro-bind", launcher, LAUNCHER_PATH, "--ro-bind", process.execPath, `${NODE_FOLDER}/node`],
    ["--proc", "/proc", "--dir", "/dev", "--symlink", "/proc/self/fd", "/dev/fd"],
    ...["null", "zero", "full", "random", "urandom"].map((name) => ["--dev-bind", `/dev/${name}`, `/dev/${name}`]),
    ...["stdin", "stdout", "stderr"].map((name, fd) => ["--symlink", `/proc/self/fd/${fd}`, `/dev/${name}`]),
    ["--perms", "1777", "--size", String(limits.scratchMiB * 2 ** 20), "--tmpfs", SCRATCH_PATH],
    ["--symlink", SCRATCH_PATH, "/dev/shm"],
    ...[...callMounts].map(([path, folder]) => ["--dir", path, "--ro-bind", folder, path]),
    ["--remount-ro", "/", "--chdir", SCRATCH_PATH],
  ].flat();
  // With no cgroup to meter CPU time, the launcher keeps the script to whole cores instead.
  const localLimits = JSON.stringify({ ...limits, cores: Math.ceil(limits.cpuMillicores / 1000) });
  return {
    argv: [...user.wrapper, bwrap, ...options, "--", ...user.command, ...LAUNCHER_COMMAND, localLimits, ...runtime],
    env: { ...container.env, PATH: `${NODE_FOLDER}:${SYSTEM_PATH}` },
  };
}
