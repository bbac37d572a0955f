import { asResult, FIELD_MANAGER, type KubeObject, type Named, objectOf, usingObject } from "./cluster.ts";
import { refuse } from "./refuse.ts";
import { type WaitArguments, waitForOne, waitOf } from "./wait.ts";

const TYPES = {
  merge: "application/merge-patch+json",
  strategic: "application/strategic-merge-patch+json",
  json: "application/json-patch+json",
};

type Arguments = Named & WaitArguments & { patch: unknown; patch_type: keyof typeof TYPES };

export default async function patchObject(args: Arguments): Promise<{ object: KubeObject }> {
  const { patch, patch_type: type, kind, name } = args;
  if (typeof patch !== "object" || patch === null || Array.isArray(patch) !== (type === "json"))
    refuse(`a patch of the type ${type} must be ${type === "json" ? "a list of operations" : "an object"}`);
  const wait = waitOf(args);
  const object = await usingObject(args, async (cluster, path) => {
    const patched = objectOf(await cluster.send("PATCH", `${path}?${FIELD_MANAGER}`, patch, TYPES[type]));
    console.log(`Patched ${kind} ${name}`);
    return wait ? waitForOne(cluster, path, `${kind} ${name}`, wait) : patched;
  });
  return { object: asResult(object) };
}
