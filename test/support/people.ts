import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { connect } from "../../operator/kube/connect.ts";
import type { Kube } from "../../operator/kube/port.ts";
import { kubectl } from "./commands.ts";

export interface Person {
  name: string;
  kube: Kube;
  /** Makes `baton` and `kubectl` act as this person. */
  env: { KUBECONFIG: string };
}

/** Users of the cluster, by impersonation, each with the groups given. They can be used from `beforeAll` on. */
export function usePeople<Name extends string>(groups: Record<Name, string[]>): Record<Name, Person> {
  const folder = mkdtempSync(join(tmpdir(), "baton-people-"));
  const names = Object.keys(groups) as Name[];
  const people = Object.fromEntries(
    names.map((name) => [name, { name, env: { KUBECONFIG: join(folder, name) } }]),
  ) as Record<Name, Person>;
  const connections: { close(): unknown }[] = [];
  beforeAll(async () => {
    const config = JSON.parse(await kubectl(["config", "view", "--minify", "--flatten", "-o", "json"]));
    for (const name of names) {
      const kubeconfig = people[name].env.KUBECONFIG;
      Object.assign(config.users[0].user, { as: name, "as-groups": groups[name] });
      writeFileSync(kubeconfig, JSON.stringify(config));
      const connection = connect({ kubeconfig });
      connections.push(connection);
      people[name].kube = connection.kube;
    }
  });
  afterAll(() => {
    for (const connection of connections) connection.close();
    rmSync(folder, { recursive: true, force: true });
  });
  return people;
}
