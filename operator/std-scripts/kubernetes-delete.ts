import { type KubeObject, type Named, objectOf, usingObject } from "./cluster.ts";
import { waitForAll } from "./wait.ts";

/** The API server answers with the object if that is still there, and otherwise with a Status. */
type Deleted = Partial<KubeObject> & { details?: { uid?: string } };

export default (args: Named & { wait: boolean; wait_timeout: string }): Promise<{ deleted: boolean }> =>
  usingObject(args, async (cluster, path) => {
    const label = `${args.kind} ${args.name}`;
    // With no policy, a Job would leave its pods behind.
    const answer = await cluster.send("DELETE", path, { propagationPolicy: args.wait ? "Foreground" : "Background" });
    if (answer.status === 404) return { deleted: false };
    const { metadata, details } = objectOf<Deleted>(answer);
    console.log(`Deleted ${label}`);
    // A controller may make another object of the same name at once.
    const uid = metadata?.uid ?? details?.uid;
    const judge = (object?: KubeObject): { met: boolean; seen: string } => ({
      met: object === undefined || object.metadata.uid !== uid,
      seen: "it is still there",
    });
    if (args.wait)
      await waitForAll(cluster, [{ path, label }], { goal: "deletion", timeout: args.wait_timeout, judge });
    return { deleted: true };
  });
