import { timestamp } from "../api/duration.ts";
import { KINDS } from "../kube/port.ts";
import type { Context } from "../state/context.ts";

const annotation = (sink: string): string => `baton.dev/${sink}-sent-until`;

/** Keeps, for each sink, a time before which every event has gone out. An operator outside a cluster keeps none. */
export class Checkpoint {
  readonly #kube: Context["kube"];
  readonly #namespace: string;
  readonly #name: string;

  constructor({ kube, settings }: Context) {
    this.#kube = kube;
    this.#namespace = settings.operator.namespace;
    this.#name = `${settings.leaderElection.leaseName}-telemetry`;
  }

  async read(sinks: string[]): Promise<Map<string, number>> {
    const lease = this.#namespace ? await this.#kube.get("Lease", this.#namespace, this.#name) : undefined;
    const times = sinks.map(
      (sink) => [sink, Date.parse(lease?.metadata.annotations?.[annotation(sink)] ?? "")] as const,
    );
    return new Map(times.filter(([, time]) => Number.isFinite(time)));
  }

  async write(times: ReadonlyMap<string, number>): Promise<void> {
    if (!this.#namespace) return;
    const annotations = Object.fromEntries([...times].map(([sink, time]) => [annotation(sink), timestamp(time)]));
    const lease = await this.#kube.get("Lease", this.#namespace, this.#name);
    if (lease) await this.#kube.update("Lease", { ...lease, metadata: { ...lease.metadata, annotations } });
    else {
      const metadata = { namespace: this.#namespace, name: this.#name, annotations };
      await this.#kube.create("Lease", { apiVersion: KINDS.Lease.apiVersion, kind: "Lease", metadata, spec: {} });
    }
  }
}
