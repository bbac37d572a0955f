import type { Operator } from "../state/context.ts";
import { StoreFigures } from "../store/figures.ts";
import type { Registry, Sample } from "./registry.ts";

const by = (label: string, counts: Record<string, number>): Sample[] =>
  Object.entries(counts).map(([value, count]) => [{ [label]: value }, count]);

/** With no store they all stay at zero. */
export function measureStore(registry: Registry, { context }: Operator): void {
  const figures = context.store?.figures ?? new StoreFigures();
  const held = (what: "files" | "bytes") => () =>
    by("install", { own: figures.held.own[what], other: figures.held.other[what] });
  registry.reading("store_requests_total", "The operator's requests to the store.", ["outcome"], () =>
    by("outcome", figures.requests),
  );
  registry.reading("store_sweeps_total", "Sweeps of the store.", ["outcome"], () => by("outcome", figures.sweeps));
  registry.reading("store_swept_total", "What sweeps have removed.", ["kind"], () => by("kind", figures.swept));
  registry.reading("store_files", "Files in the store as the last sweep began.", ["install"], held("files"));
  registry.reading("store_bytes", "Their size.", ["install"], held("bytes"));
}
