import { Readable } from "node:stream";
import { bundleFileName, packagesFileName } from "../api/bundles.ts";
import type { JsonObject } from "../api/json.ts";
import { formatCount } from "../api/limits.ts";
import { LABEL } from "../api/names.ts";
import type { Kube } from "../kube/port.ts";
import { filesOf } from "../runs/files/index.ts";
import { hostTarget } from "./packages/here.ts";
import { type PodHints, PodTargets } from "./packages/pod-target.ts";
import { type Resolved, resolvePackages } from "./packages/resolve.ts";
import { platformOf } from "./packages/target.ts";
import type { PackageUse, Shipment } from "./shipment.ts";

/** Where the services will run. */
export interface Destination extends PodHints {
  /** Called only when the cluster has to be asked or written to. `server` tells clusters apart. */
  connect(): { kube: Kube; namespace: string; server?: string };
  /** On this machine. */
  local?: boolean;
  /** False to write only the hashes. */
  push?: boolean;
}

/** Python on this machine reads the packages where they are installed. */
function useInPlace({ service }: PackageUse, folder: string): void {
  const env = (Array.isArray(service.env) ? service.env : []) as JsonObject[];
  const own = env.find(({ name }) => name === "PYTHONPATH");
  const value = typeof own?.value === "string" ? `${own.value}:${folder}` : folder;
  service.env = [...env.filter((variable) => variable !== own), { name: "PYTHONPATH", value }];
}

export async function ship({ uses, bundles, say }: Shipment, destination: Destination): Promise<void> {
  const { local, push = true } = destination;
  const pods = new PodTargets(destination, destination.connect, say);
  const needed = new Map<string, Resolved>();
  for (const use of uses) {
    const script = use.service.script as JsonObject;
    const target = local ? await hostTarget(use.ecosystem) : await pods.targetOf(use);
    const resolved = await resolvePackages(use.requirements, target, say);
    delete script.packages;
    if (resolved && local && use.ecosystem === "python") useInPlace(use, await resolved.folder());
    else if (resolved) {
      const { python } = target;
      script.packages = { lock: resolved.hash, platform: platformOf(target), ...(python && { python }) };
      needed.set(resolved.hash, resolved);
    }
  }
  if (needed.size + bundles.size === 0) return;
  if (!push)
    return say("note: this needs packages or a large bundle in the store, which `baton render --push` uploads");
  const { kube, namespace } = destination.connect();
  const files = filesOf(kube, namespace, destination.run?.metadata.labels?.[LABEL.instance]);
  for (const [lock, resolved] of needed) {
    const keep = packagesFileName({ lock });
    if (await files.named(keep)) continue;
    const folder = await resolved.folder();
    if (!local) say(`Uploading the packages of ${resolved.file}`);
    await files.upload(folder, { keep });
  }
  for (const [sha256, { bytes, why }] of bundles) {
    const keep = bundleFileName({ sha256 });
    if (await files.named(keep)) continue;
    if (!local) say(`Uploading a bundle of ${formatCount(bytes.length)} bytes; ${why}`);
    await files.write(Readable.from([bytes]), { name: "bundle.tar.gz", size: bytes.length, keep });
  }
}
