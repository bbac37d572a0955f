import { kubectl } from "./commands.ts";

/** The test cluster has no provisioner. The volume is for `claim`, or else for one whose class is named like the namespace. */
export async function createVolume(namespace: string, claim?: string): Promise<void> {
  const spec = {
    ...(claim ? { claimRef: { namespace, name: claim } } : { storageClassName: namespace }),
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
