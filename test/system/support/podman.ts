import { join } from "node:path";
import { outputOf } from "../../support/commands.ts";
import { useFolders } from "../../unit/cli/files.ts";

// The limits are below those of a CI container. The network is the one that Podman gives users who are not root, which
// leaves the machine's bridges and firewall alone.
const CONFIGURATION = `[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
netns = "slirp4netns"
[engine]
cgroup_manager = "cgroupfs"
events_logger = "none"
`;

/** At the top of a test file: the variables with which `baton --local` uses Podman, which has the stand-in images. */
export function usePodman() {
  const folder = useFolders()({ "containers.conf": CONFIGURATION });
  const env = { BATON_CONTAINER_ENGINE: "podman", CONTAINERS_CONF: join(folder, "containers.conf") };
  return { env, podman: (...args: string[]) => outputOf("podman", args, { env }) };
}
