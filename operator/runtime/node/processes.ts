import { existsSync, readdirSync, readFileSync } from "node:fs";

interface Entry {
  pid: number;
  parent: number;
  group: number;
  session: number;
}

function processTable(): Entry[] {
  const names = existsSync("/proc/self") ? readdirSync("/proc").filter((name) => /^\d+$/.test(name)) : [];
  return names.flatMap((name) => {
    try {
      const stat = readFileSync(`/proc/${name}/stat`, "latin1");
      const [state, parent, group, session] = stat.slice(stat.lastIndexOf(") ") + 2).split(" ");
      const entry = { pid: Number(name), parent: Number(parent), group: Number(group), session: Number(session) };
      return state === "Z" ? [] : [entry];
    } catch {
      return [];
    }
  });
}

/** The script's processes: those in the first one's session, if it leads one, and their descendants. Without /proc, only its group. */
export class Processes {
  readonly #first: number;
  #known = new Set<number>();

  constructor(first = process.pid) {
    this.#first = first;
  }

  terminate(): void {
    // Listed first, because a process that loses its parent can no longer be traced.
    const living = this.living();
    // For process 1 the first target is -1, which is every process of the container.
    const outsideGroup = living.filter(({ group }) => process.pid !== 1 && group !== process.pid);
    for (const target of [-process.pid, ...outsideGroup.map(({ pid }) => pid)]) {
      try {
        process.kill(target, "SIGTERM");
      } catch {
        // It has ended.
      }
    }
  }

  living(): Entry[] {
    const [table, known] = [processTable(), this.#known.add(this.#first)];
    for (let size = 0; size !== known.size; ) {
      size = known.size;
      for (const { pid, parent, session } of table) if (known.has(parent) || session === this.#first) known.add(pid);
    }
    const living = table.filter(({ pid }) => pid !== this.#first && known.has(pid));
    // The number of a process that has ended may be given to a stranger.
    this.#known = new Set(living.map(({ pid }) => pid));
    return living;
  }
}
