import { node, python, sh } from "./services.ts";

const wait = { wait: { default: 0 } };

const PYTHON = `import time
def main(wait, task):
    for done in range(3001):
        task.progress(done, 4000)
    for seconds in (0.5, 3):
        task.counter("rows", 2, {"table": 'a"b'})
        task.histogram("query_seconds", seconds, buckets=[1, 2])
        task.gauge("lag", seconds)
    time.sleep(wait)
`;
const NODE = `export default async ({ wait }, task) => {
  for (let done = 0; done <= 3000; done++) task.progress(done, 4000);
  for (const seconds of [0.5, 3]) {
    task.counter("rows", 2, { table: 'a"b' });
    task.histogram("query_seconds", seconds, {}, [1, 2]);
    task.gauge("lag", seconds);
  }
  await new Promise((resolve) => setTimeout(resolve, wait * 1000));
};`;

/** Each reports 3,000 of 4,000 and the same metrics, then waits for `wait` seconds. */
export const REPORTERS = {
  python: python(PYTHON, { params: wait, reuse: undefined }),
  node: node(NODE, { params: wait, reuse: undefined }),
  python_worker: python(PYTHON, { params: wait, reuse: { idle: "2s" } }),
  node_worker: node(NODE, { params: wait, reuse: { idle: "2s" } }),
};

/** A param with a path has its call mounted. */
export const MOUNTED_REPORTER = python(PYTHON.replace("(wait,", "(wait, note,"), {
  params: { ...wait, note: { default: "", path: "/tmp/baton-note/note" } },
});

export const SH_REPORTER = sh('echo "$BATON_FRAME progress 3000 4000"; sleep "$(cat "$BATON_ARGS/wait")"', {
  params: wait,
});

export const atOnce = (services: object) => ({
  chain: [{ parallel: Object.keys(services).map((service) => ({ chain: [{ service }] })) }],
  services,
});
