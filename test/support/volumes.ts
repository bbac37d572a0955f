import { kubectl } from "./commands.ts";

/** The test cluster has no provisioner. A volume of the class `""` serves a claim that names none. */
export async function createVolume(namespace: string, storageClassName = namespace): Promise<void> {
  const spec = {
    storageClassName,
    capacity: { storage: "1Gi" },
    accessModes: ["ReadWriteOnce"],
    // A folder that any user may write to.
    hostPath: { path: "/dev/shm" },
  };
  const volume = { apiVersion: "v1", kind: "PersistentVolume", metadata: { name: namespace }, spec };
  await kubectl(["create", "-f", "-"], { input: JSON.stringify(volume) });
}

export const deleteVolume = (namespace: string): Promise<string> =>
  kubectl(["delete", "persistentvolume", namespace, "--wait=false", "--ignore-not-found"]);
