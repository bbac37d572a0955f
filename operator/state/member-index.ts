import { LABEL } from "../api/names.ts";
import { type Chain, lineageOf, type Pod, type Task } from "../api/resources.ts";
import { scopedUid } from "./child-index.ts";

type Member = Chain | Task | Pod;

function runKey(member: Member | undefined): string | undefined {
  const uid = member && (member.kind === "Pod" ? member.metadata.labels?.[LABEL.run] : lineageOf(member)?.root.uid);
  return member && uid && scopedUid(member.metadata.namespace, uid);
}

/** The cached objects of each run, its root aside. */
export class MemberIndex<T extends Member> {
  readonly #byRun = new Map<string, Set<T>>();

  of(namespace: string, rootUid: string): ReadonlySet<T> {
    return this.#byRun.get(scopedUid(namespace, rootUid)) ?? new Set();
  }

  readonly change = (before: T | undefined, after: T | undefined): void => {
    const [from, to] = [runKey(before), runKey(after)];
    if (after && to) this.#byRun.set(to, (this.#byRun.get(to) ?? new Set<T>()).add(after));
    if (!before || !from) return;
    const members = this.#byRun.get(from);
    members?.delete(before);
    if (members?.size === 0) this.#byRun.delete(from);
  };
}
