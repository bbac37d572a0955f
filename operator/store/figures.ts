/** What a store has done in this process, for the metrics. */
export class StoreFigures {
  readonly requests = { ok: 0, error: 0 };
  readonly sweeps = { ok: 0, error: 0 };
  readonly swept = { file: 0, upload: 0, name: 0 };
  /** As the last sweep listed them. `other` are in the bucket's prefix, but not this install's to sweep. */
  held = { own: { files: 0, bytes: 0 }, other: { files: 0, bytes: 0 } };
}
