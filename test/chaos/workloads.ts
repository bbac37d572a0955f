import type { JsonObject } from "../../operator/api/json.ts";
import type { Service, WorkflowSpec } from "../../operator/api/resources.ts";

export interface Workload {
  name: string;
  spec: WorkflowSpec;
  expected: JsonObject;
}

// Pods are lost far more often here than the default budget is meant for. A script's own failure gets no retry.
const common = { params: { n: { type: "integer" } }, retry: { infrastructure: 20 } } satisfies Service;

const services: Record<string, Service> = {
  next: {
    ...common,
    returns: ["n"],
    script: { language: "sh", source: 'echo $(($(cat "$BATON_ARGS/n") + 1)) >"$BATON_RESULTS/n.json"' },
  },
  double: {
    ...common,
    returns: ["doubled"],
    script: { language: "sh", source: 'sleep 1; echo $(($(cat "$BATON_ARGS/n") * 2)) >"$BATON_RESULTS/doubled.json"' },
  },
  square: {
    ...common,
    returns: ["square"],
    container: {
      image: process.env.BATON_TEST_BUSYBOX_IMAGE || "localhost/busybox:1",
      command: ["sh", "-c", 'n=$(cat "$BATON_ARGS/n"); echo "{\\"square\\": $((n * n))}" >"$BATON_RESULTS_FILE"'],
    },
  },
  // It fails a call that its worker has served before.
  triple: {
    ...common,
    returns: ["tripled"],
    reuse: { pods: 3, idle: "30s" },
    script: {
      language: "python",
      source: `import time
served = set()
def main(n, task):
    assert (task.name, task.attempt) not in served, "one attempt ran twice"
    served.add((task.name, task.attempt))
    time.sleep(0.3)
    return 3 * n`,
    },
  },
  tripleAll: {
    ...common,
    returns: ["tripled"],
    reuse: { idle: "30s" },
    script: { language: "node", source: "export default ({ n }) => 3 * n" },
  },
  parent: {
    ...common,
    returns: ["sum"],
    children: true,
    script: {
      language: "node",
      source: `export default async ({ n }, task) => {
        const children = await Promise.all([n, n + 1].map((n) => task.run({ service: "double", args: { n } })));
        return children[0].doubled + children[1].doubled;
      };`,
    },
  },
};

const SHAPES: Record<string, (n: number) => [WorkflowSpec, JsonObject]> = {
  chain: (n) => [{ chain: [{ service: "next" }, { service: "double" }] }, { n: n + 1, doubled: 2 * n + 2 }],
  "fan-out": (n) => [
    { chain: [{ service: "double", forEach: { item: "n", in: [n, 0, -n - 1] }, maxParallel: 2 }] },
    { doubled: [2 * n, 0, -2 * n - 2] },
  ],
  children: (n) => [{ chain: [{ service: "parent" }] }, { sum: 4 * n + 2 }],
  reuse: (n) => [
    { chain: [{ service: "triple", forEach: { item: "n", in: [n, 1, 2, -n - 1] } }] },
    { tripled: [3 * n, 3, 6, -3 * n - 3] },
  ],
  batch: (n) => [
    { chain: [{ service: "tripleAll", forEach: { item: "n", in: [n, 1, 2, 3, 4], batch: 2 } }] },
    { tripled: [3 * n, 3, 6, 9, 12] },
  ],
  warm: (n) => [
    { warm: { ahead: 2 }, chain: [{ service: "next" }, { service: "next" }, { service: "next" }] },
    { n: n + 3 },
  ],
  branches: (n) => [
    { chain: [{ parallel: [{ chain: [{ service: "square" }] }, { chain: [{ service: "next" }] }] }] },
    { square: n * n, n: n + 1 },
  ],
};

/** Each run has its own numbers, so that a result which strays into another run is noticed. */
export function workloads(count: number): Workload[] {
  const shapes = Object.entries(SHAPES);
  return Array.from({ length: count }, (_, n) => {
    const [shape, build] = shapes[n % shapes.length] as (typeof shapes)[number];
    const [spec, expected] = build(n);
    return { name: `${shape}-${n}`, spec: { ...spec, args: { n }, services }, expected };
  });
}

export const mountedSquares = (items: number[], maxParallel: number): WorkflowSpec => ({
  services: { square: { ...services.square, retry: { infrastructure: 0 } } },
  chain: [{ service: "square", forEach: { item: "n", in: items }, maxParallel }],
});
