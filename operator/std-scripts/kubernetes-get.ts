import { asResult, type KubeObject, type Named, objectOf, usingObject } from "./cluster.ts";
import { type WaitArguments, waitForOne, waitOf } from "./wait.ts";

export default async function get(args: Named & WaitArguments): Promise<{ object: KubeObject }> {
  const wait = waitOf(args, true);
  const object = await usingObject(args, async (cluster, path) =>
    wait ? waitForOne(cluster, path, `${args.kind} ${args.name}`, wait) : objectOf(await cluster.send("GET", path)),
  );
  return { object: asResult(object) };
}
