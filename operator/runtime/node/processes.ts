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

/** The script's processes: those in this one's session, if it leads one, and their descendants. Without /proc, only its group. */
export class Processes {
  readonly #known = new Set([process.pid]);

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
    const [table, known] = [processTable(), this.#known];
    for (let size = 0; size !== known.size; ) {
      size = known.size;
      for (const { pid, parent, session } of table) if (known.has(parent) || session === process.pid) known.add(pid);
    }
    return table.filter(({ pid }) => pid !== process.pid && known.has(pid));
  }
}
