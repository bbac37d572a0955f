import { execFile } from "node:child_process";
import { ProjectError, type Target } from "../front-end.ts";

const GET_UV =
  "Get it with `pipx install uv` or `brew install uv`, or see https://docs.astral.sh/uv/getting-started/installation/";

/** uv ran and refused. The message is its own. */
export class UvFailure extends ProjectError {}

export function uv(args: string[], { cwd, input = "" }: { cwd: string; input?: string }): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { cwd, maxBuffer: 64_000_000 };
    const child = execFile("uv", ["--quiet", "--color=never", ...args], options, (error, stdout, stderr) => {
      if (!error) resolve(stdout);
      else if (error.code === "ENOENT")
        reject(new ProjectError(`Python's packages need uv, which is not on the PATH. ${GET_UV}`));
      else reject(new UvFailure(stderr.trim() || error.message));
    });
    child.stdin?.on("error", () => {}).end(input);
  });
}

/** Nothing is built: a compiler here would build for this machine, not for the pod. */
export function targetArguments({ os, arch, libc, python = "" }: Target): string[] {
  const linux = libc === "musl" ? "unknown-linux-musl" : "manylinux_2_28";
  const system = { darwin: "apple-darwin", win32: "pc-windows-msvc" }[os] ?? linux;
  const machine = arch === "arm64" ? "aarch64" : "x86_64";
  return [`--python-version=${python}`, `--python-platform=${machine}-${system}`, "--only-binary=:all:"];
}
