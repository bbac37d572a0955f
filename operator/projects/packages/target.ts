import { ProjectError, type Target } from "../front-end.ts";

const ARCHITECTURES: Record<string, string> = {
  x86_64: "amd64",
  x64: "amd64",
  amd64: "amd64",
  aarch64: "arm64",
  arm64: "arm64",
};

/** What an interpreter says of itself. */
export interface Report {
  os: string;
  machine: string;
  musl: boolean;
  python?: string;
}

/** A Python expression for a Report. */
export const PYTHON_REPORT = `{"os": __import__("sys").platform, "machine": __import__("platform").machine(), "musl": "musl" in (__import__("sysconfig").get_config_var("HOST_GNU_TYPE") or ""), "python": "%d.%d" % __import__("sys").version_info[:2]}`;

export function targetFrom({ os, machine, musl, python }: Report): Target {
  const arch = ARCHITECTURES[machine.toLowerCase()];
  if (!arch)
    throw new ProjectError(
      `packages can be resolved for amd64 and arm64, not for ${machine}; use an image that has them`,
    );
  return { os, arch, ...(os === "linux" && { libc: musl ? "musl" : "glibc" }), ...(python && { python }) };
}

export const platformOf = ({ os, arch, libc }: Target): string => `${os}/${arch}${libc === "musl" ? "/musl" : ""}`;

export const describeTarget = (target: Target): string =>
  target.python ? `Python ${target.python} on ${platformOf(target)}` : platformOf(target);
