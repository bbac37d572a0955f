import { durationMs } from "../../api/duration.ts";
import { FILE_ID } from "../../api/files.ts";
import type { Context } from "../../state/context.ts";
import type { Upload } from "../../store/bucket.ts";
import { StoreFigures } from "../../store/figures.ts";
import type { FileStore } from "../../store/file-store.ts";
import { installOfId, runTagOfId } from "../../store/ids.ts";
import { detached, Wanted } from "../../store/wanted.ts";
import { HOLDERS, runsOf, search } from "./holders.ts";
import { namedFiles, sweepNames } from "./names.ts";

/** The most files that are looked for at once, and the most that are remembered until the next sweep. */
const BATCH = 100_000;

/**
 * Removes the files that nothing holds. A handle can move between two lists of one sweep, so a file goes only when
 * two sweeps in a row have found it unheld. A restart therefore delays a removal, and never hastens one.
 */
export class FileSweeper {
  readonly #context: Context;
  readonly #store: FileStore;
  /** Keys, and IDs of uploads, that the last sweep and this one have found unheld. */
  #unheldBefore = new Set<string>();
  #unheld = new Set<string>();
  #hasFailed = false;

  constructor(context: Context, store: FileStore) {
    this.#context = context;
    this.#store = store;
  }

  /** It never throws. What fails is logged, and left for the next sweep. */
  async sweep(): Promise<void> {
    [this.#unheldBefore, this.#unheld, this.#hasFailed] = [this.#unheld, new Set(), false];
    await this.#attempt(undefined, async () => {
      const install = await this.#store.install();
      await this.#attempt(undefined, () => this.#sweepNames(install));
      await this.#attempt(undefined, () => this.#sweepUploads(install));
      await this.#sweepObjects(install);
    });
    this.#unheldBefore = new Set();
    this.#store.figures.sweeps[this.#hasFailed ? "error" : "ok"]++;
  }

  async #sweepNames(install: string): Promise<void> {
    for (const [namespace, records] of await namedFiles(this.#context, install))
      await this.#attempt(namespace, () => sweepNames(this.#context, this.#store, namespace, records));
  }

  async #sweepUploads(install: string): Promise<void> {
    const { bucket, figures } = this.#store;
    const old: (Upload & { namespace: string; id: string })[] = [];
    // SeaweedFS does not say when an upload began.
    for await (const { key, upload, startedAt = 0 } of bucket.uploads()) {
      const own = this.#own(key, install);
      if (own && this.#isPastGrace(startedAt) && old.push({ key, upload, ...own }) === BATCH) break;
    }
    for (const [namespace, uploads] of Map.groupBy(old, (upload) => upload.namespace)) {
      await this.#attempt(namespace, async () => {
        const runs = await runsOf(this.#context.kube, namespace);
        for (const upload of uploads) {
          if (runs.get(runTagOfId(upload.id)) || !this.#isUnheldAgain(upload.upload)) continue;
          await bucket.abort(upload);
          figures.swept.upload++;
        }
      });
    }
  }

  async #sweepObjects(install: string): Promise<void> {
    const { held } = new StoreFigures();
    let batch = { namespace: "", ids: [] as string[] };
    const judge = ({ namespace, ids }: typeof batch) => this.#attempt(namespace, () => this.#judge(namespace, ids));
    for await (const { key, size, writtenAt } of this.#store.bucket.objects()) {
      const own = this.#own(key, install);
      held[own ? "own" : "other"].files++;
      held[own ? "own" : "other"].bytes += size;
      if (!own || !this.#isPastGrace(writtenAt)) continue;
      if (own.namespace !== batch.namespace || batch.ids.length === BATCH) {
        await judge(batch);
        batch = { namespace: own.namespace, ids: [] };
      }
      batch.ids.push(own.id);
    }
    await judge(batch);
    this.#store.figures.held = held;
  }

  async #judge(namespace: string, ids: string[]): Promise<void> {
    if (ids.length === 0) return;
    const { kube, log } = this.#context;
    const { bucket, figures } = this.#store;
    const runs = await runsOf(kube, namespace);
    const wanted = new Wanted(ids.filter((id) => !runs.has(runTagOfId(id))));
    await search(kube, namespace, HOLDERS, wanted);
    await wanted.lookInStoredValues(bucket, namespace);
    const keys = Array.from(wanted.unseen, (id) => `${namespace}/${id}`).filter((key) => this.#isUnheldAgain(key));
    if (keys.length === 0) return;
    await bucket.delete(keys);
    figures.swept.file += keys.length;
    log.info({ namespace, files: keys.length }, "removed files that nothing holds");
  }

  /** Nothing for another install's object, a stranger's, or one in a namespace whose runs this install cannot see. */
  #own(key: string, install: string): { namespace: string; id: string } | undefined {
    const [namespace = "", id = "", more] = key.split("/");
    const { watchNamespaces } = this.#context.settings;
    const isServed = watchNamespaces.length === 0 ? namespace !== "" : watchNamespaces.includes(namespace);
    const isOwn = more === undefined && FILE_ID.test(id) && installOfId(id) === install;
    return isServed && isOwn ? { namespace, id: detached(id) } : undefined;
  }

  #isPastGrace(time: number): boolean {
    return time + durationMs(this.#context.settings.store.grace) <= this.#context.clock.now();
  }

  #isUnheldAgain(key: string): boolean {
    if (this.#unheldBefore.has(key)) return true;
    if (this.#unheld.size < BATCH) this.#unheld.add(key);
    return false;
  }

  async #attempt(namespace: string | undefined, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#hasFailed = true;
      this.#context.log.warn({ namespace, error: (error as Error).message }, "could not sweep the store");
    }
  }
}

/** Sweeps until the returned function is called. A local run has no bucket, and does not know all who share its folder. */
export function startSweeping(context: Context): () => void {
  const { store, settings, clock } = context;
  if (!store || !settings.store.bucket) return () => {};
  const sweeper = new FileSweeper(context, store);
  const interval = Math.max(durationMs(settings.store.sweepInterval), 1000);
  let isStopped = false;
  const sweep = async (): Promise<void> => {
    await sweeper.sweep();
    if (!isStopped) cancel = clock.after(interval, sweep);
  };
  // A new leader has more urgent lists to make.
  let cancel = clock.after(Math.min(interval, 60_000), sweep);
  return () => {
    isStopped = true;
    cancel();
  };
}
