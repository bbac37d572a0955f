import { customResourceDefinitions } from "../../api/crd/definitions.ts";
import { API_VERSION, GROUP, VERSION } from "../../api/names.ts";
import { RUN_KINDS } from "../../api/resources.ts";
import type { Connection } from "../../kube/connect.ts";
import { hasCode } from "../../kube/port.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";

interface Shape {
  properties?: Record<string, Shape>;
  items?: Shape;
  additionalProperties?: Shape | boolean;
}

const MOST_NAMED = 3;
const UPGRADE =
  "Upgrade the Helm release, which holds the CRDs. If something else manages them, apply crds/ with kubectl apply --server-side.";

/** The fields of `ours` that `theirs` lacks, without those below them. */
function* lacking(
  ours: Shape | boolean | undefined,
  theirs: Shape | boolean | undefined,
  path: string,
): Generator<string> {
  if (typeof ours !== "object") return;
  if (typeof theirs !== "object") return yield path;
  for (const [name, field] of Object.entries(ours.properties ?? {}))
    yield* lacking(field, theirs.properties?.[name], `${path}.${name}`);
  yield* lacking(ours.items, theirs.items, path);
  yield* lacking(ours.additionalProperties, theirs.additionalProperties, path);
}

function some(fields: string[]): string {
  const shortest = fields.toSorted((a, b) => a.length - b.length).slice(0, MOST_NAMED);
  return shortest.join(", ") + (fields.length > MOST_NAMED ? ` and ${fields.length - MOST_NAMED} more` : "");
}

/** Compares the schemas themselves. Any user may read those, while a CRD and its labels need a cluster-wide right. */
export async function checkCrds({ ask }: Pick<Connection, "ask">): Promise<Verdict> {
  type Document = { components: { schemas: Record<string, Shape> } };
  const served = await ask<Document>(`/openapi/v3/apis/${API_VERSION}`).catch((error) => {
    if (!hasCode(error, 404)) throw error;
  });
  if (!served)
    return fault(
      `the cluster does not serve ${API_VERSION}`,
      "Install Baton's Helm chart, or choose another cluster with --context.",
    );
  const prefix = `${GROUP.split(".").reverse().join(".")}.${VERSION}`;
  const kinds = customResourceDefinitions().map(({ spec: { names, versions } }) => ({
    kind: names.kind,
    ours: versions[0].schema.openAPIV3Schema as Shape,
    theirs: served.components.schemas[`${prefix}.${names.kind}`],
  }));
  const absent = kinds.filter(({ kind, theirs }) => !theirs && [...RUN_KINDS, "Library"].includes(kind));
  if (absent.length > 0) return fault(`there is no CRD for ${absent.map(({ kind }) => kind).join(", ")}`, UPGRADE);
  const older = kinds.flatMap(({ kind, ours, theirs }) => [...lacking(ours, theirs, kind)]);
  if (older.length > 0) return warning(`they are older than this command, and lack ${some(older)}`, UPGRADE);
  const newer = kinds.flatMap(({ kind, ours, theirs }) => [...lacking(theirs, ours, kind)]);
  if (newer.length > 0)
    return warning(`they are newer than this command, which does not know ${some(newer)}`, "Install a newer baton.");
  return ok(`all ${kinds.length} have the fields that this command knows`);
}
