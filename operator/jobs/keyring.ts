import { createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from "node:crypto";
import { canonicalJson } from "../api/json.ts";
import { ANNOTATION } from "../api/names.ts";
import type { Clock } from "../kube/clock.ts";
import { hasCode, KINDS, type Kube, type Objects } from "../kube/port.ts";
import type { Settings } from "../settings/settings.ts";

type Lease = Objects["Lease"];

const FORMAT = "1";
/** On the Lease: Ed25519 public keys in base64url, oldest first, separated by spaces. */
const KEYS_ANNOTATION = "baton.dev/public-keys";
/** One for each process that signed something. Runs last minutes, so the oldest keys can go. */
const KEYS_KEPT = 100;
/** How long the Lease's content is relied on. A process whose key has been dropped from it then puts it back. */
const REFRESH_MS = 60_000;
const TRIES_ON_CONFLICT = 5;

export interface KeyPair {
  privateKey: KeyObject;
  publicKey: string;
}

export function newKeyPair(): KeyPair {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  return { privateKey, publicKey: publicKey.export({ format: "jwk" }).x as string };
}

const PROCESS_KEYS = newKeyPair();

const keysIn = (lease: Lease | undefined): string[] =>
  lease?.metadata.annotations?.[KEYS_ANNOTATION]?.split(" ").filter(Boolean) ?? [];

const bytesOf = (statement: object): Buffer => Buffer.from(canonicalJson(statement));

/**
 * Signs statements, and checks that a replica of this install signed one. Each process has a key pair of its own and
 * lists the public key in a Lease in the operator's namespace, so no secret is stored anywhere. An operator without a
 * namespace, such as a local one, trusts only its own process.
 */
export class Keyring {
  readonly #kube: Kube;
  readonly #clock: Clock;
  readonly #namespace: string;
  readonly #name: string;
  readonly #own: KeyPair;
  #seen?: { lease: Lease | undefined; at: number };
  #publishing?: Promise<void>;

  constructor({ kube, clock, settings }: { kube: Kube; clock: Clock; settings: Settings }, own = PROCESS_KEYS) {
    this.#kube = kube;
    this.#clock = clock;
    this.#namespace = settings.operator.namespace;
    this.#name = `${settings.leaderElection.leaseName}-gateway`;
    this.#own = own;
  }

  /** A signature is `FORMAT.PUBLIC_KEY.BYTES`. */
  async sign(statement: object): Promise<string> {
    await this.publish();
    return [
      FORMAT,
      this.#own.publicKey,
      sign(null, bytesOf(statement), this.#own.privateKey).toString("base64url"),
    ].join(".");
  }

  async verify(statement: object, signature = ""): Promise<boolean> {
    const [format, x = "", bytes = ""] = signature.split(".");
    if (format !== FORMAT) return false;
    if (x !== this.#own.publicKey && !this.#recentKeys().includes(x) && !keysIn(await this.#read()).includes(x))
      return false;
    const key = createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" });
    return verify(null, bytesOf(statement), key, Buffer.from(bytes, "base64url"));
  }

  /** When this install first published a key. NaN if it never has. */
  async signingSince(): Promise<number> {
    const lease = this.#seen?.lease ?? (await this.#read());
    return Date.parse(lease?.metadata.creationTimestamp ?? "");
  }

  /** Makes sure that other replicas can check what this process signs. */
  async publish(): Promise<void> {
    if (!this.#namespace || this.#recentKeys().includes(this.#own.publicKey)) return;
    this.#publishing ??= this.#addOwnKey().finally(() => {
      this.#publishing = undefined;
    });
    await this.#publishing;
  }

  #recentKeys(): string[] {
    return this.#seen && this.#clock.now() < this.#seen.at + REFRESH_MS ? keysIn(this.#seen.lease) : [];
  }

  async #read(): Promise<Lease | undefined> {
    const lease = this.#namespace ? await this.#kube.get("Lease", this.#namespace, this.#name) : undefined;
    this.#seen = { lease, at: this.#clock.now() };
    return lease;
  }

  async #addOwnKey(): Promise<void> {
    for (let tries = 1; ; tries++) {
      const lease = await this.#read();
      if (keysIn(lease).includes(this.#own.publicKey)) return;
      const keys = [...keysIn(lease), this.#own.publicKey].slice(-KEYS_KEPT).join(" ");
      const annotations = { ...lease?.metadata.annotations, [ANNOTATION.format]: FORMAT, [KEYS_ANNOTATION]: keys };
      const metadata = { name: this.#name, namespace: this.#namespace, annotations };
      try {
        const written = await (lease
          ? this.#kube.update("Lease", { ...lease, metadata: { ...lease.metadata, annotations } })
          : this.#kube.create("Lease", { apiVersion: KINDS.Lease.apiVersion, kind: "Lease", metadata, spec: {} }));
        this.#seen = { lease: written, at: this.#clock.now() };
        return;
      } catch (error) {
        if (!hasCode(error, 409) || tries === TRIES_ON_CONFLICT) throw error;
      }
    }
  }
}
