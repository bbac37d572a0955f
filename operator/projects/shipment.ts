import type { JsonObject } from "../api/json.ts";
import type { Requirements } from "./front-end.ts";
import type { Ecosystem } from "./project.ts";

/** A service whose `script.packages` can be filled in only once it is known where it will run. */
export interface PackageUse {
  name: string;
  /** Within its manifest, which is changed in place. */
  service: JsonObject;
  /** The `defaults` of the run that defines it. */
  defaults?: JsonObject;
  ecosystem: Ecosystem;
  requirements: Requirements;
}

/** What the files of one command need from the store. */
export class Shipment {
  /** Those that are too large for a manifest, by hash. */
  readonly bundles = new Map<string, { bytes: Buffer; why: string }>();
  readonly uses: PackageUse[] = [];
  /** Tells the author of progress, and of what is left out. */
  readonly say: (text: string) => void;

  constructor(say: (text: string) => void) {
    const said = new Set<string>();
    this.say = (text) => void (said.has(text) || (said.add(text) && say(text)));
  }

  get isEmpty(): boolean {
    return this.bundles.size + this.uses.length === 0;
  }
}
