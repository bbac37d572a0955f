import { type Json, type JsonObject, own } from "../../api/json.ts";
import type { WorkflowSpec } from "../../api/resources.ts";
import type { Field } from "./field.ts";
import { constantOf, grouped, quote, type Scope } from "./value.ts";

// A workflow's `volumeClaimTemplates` become its workspace. Each service mounts that where its template mounted a claim.

const VOLUME = "baton-workspace";
/** Every pod has the workspace here too, where it hides nothing of an image's. */
const OUT_OF_THE_WAY = "/baton-workspace";
const BYTES: Readonly<Record<string, number>> = {
  "": 1,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
};

/** Several claims are folders of the one volume. */
export function workspaceMount(mount: JsonObject, claims: readonly unknown[]): JsonObject {
  if (claims.length === 1) return { ...mount, name: VOLUME };
  const { name, subPath } = mount as { name: string; subPath?: string | { $from: string } };
  const within: Json =
    typeof subPath === "object"
      ? { $from: `${quote(`${name}/`)} + ${grouped(subPath.$from)}` }
      : [name, subPath].filter(Boolean).join("/");
  return { ...mount, name: VOLUME, subPath: within };
}

function totalSize(sizes: readonly string[], field: Field): string | undefined {
  if (sizes.length === 1) return sizes[0];
  const bytes = sizes.reduce((sum, size) => {
    const [, amount, unit = ""] = /^([\d.]+)(\w*)$/.exec(size) ?? [];
    return sum + Number(amount) * (own(BYTES, unit) ?? Number.NaN);
  }, 0);
  return Number.isNaN(bytes)
    ? field.refuse("these claims' sizes cannot be added up; write them as in 10Gi")
    : `${Math.ceil(bytes / 2 ** 20)}Mi`;
}

export function workspaceOf(field: Field, scope: Scope): WorkflowSpec["workspace"] {
  const claims = field.list().map((claim) => {
    const spec = claim.get("spec");
    for (const each of [
      claim.get("metadata", "name"),
      claim.get("metadata", "creationTimestamp"),
      claim.get("status"),
      claim.get("kind"),
      claim.get("apiVersion"),
    ])
      each.take();
    for (const key of ["labels", "annotations"])
      claim.get("metadata", key).ignore("the workspace's claim has Baton's own");
    if (spec.get("volumeMode").value === "Filesystem") spec.get("volumeMode").take();
    const read = {
      size: constantOf(spec.get("resources", "requests", "storage"), scope) ?? "1Gi",
      storageClassName: constantOf(spec.get("storageClassName"), scope),
      accessModes: spec.get("accessModes").take() as ["ReadWriteOnce"] | undefined,
    };
    claim.finish();
    return read;
  });
  const [first] = claims;
  if (!first) return undefined;
  if (new Set(claims.map(({ storageClassName, accessModes }) => `${storageClassName} ${accessModes}`)).size > 1)
    field.refuse(
      "a run has one workspace, and these claims differ in class or access; make the others yourself, and name them in pod.volumes",
    );
  return {
    ...first,
    size: totalSize(
      claims.map(({ size }) => size),
      field,
    ),
    mountPath: OUT_OF_THE_WAY,
  };
}
