import { describe, expect, test } from "vitest";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const python = (source: string) => ({ language: "python" as const, source });

const make = {
  params: { text: { type: "string" } },
  results: { tree: { type: "file" } },
  script: python(`
import os
def main(text):
    os.makedirs("tree/empty")
    with open("tree/é.txt", "w", encoding="utf-8") as file: file.write(text)
    return "tree"`),
};

describe("a Python script", () => {
  test("in a worker has files and children for each call, and notices a stray process", async () => {
    const parent = {
      children: true,
      params: { word: {} },
      returns: ["text"],
      reuse: { pods: 1, idle: "10s" },
      script: python(`
import os
def main(word, task):
    if word == "stray": os.system("setsid sleep 20 >/dev/null 2>&1 &" if os.getppid() == 1 else "sleep 20 &")
    return (task.run({"service": "make", "args": {"text": word}})["tree"] / "é.txt").read_text("utf-8")`),
    };
    const words = ["a", "b", "stray", "c", "d"];
    const run = await target.run({
      chain: [{ service: "parent", forEach: { item: "word", in: words }, maxParallel: 1 }],
      services: { parent, make: { ...make, reuse: { pods: 1, idle: "10s" } } },
    });
    expect(await target.results(run), run.status?.message).toEqual({ text: words });
    const tasks = await target.tasks(run);
    const podsOf = (service: string) =>
      new Set(tasks.filter(({ spec }) => spec.service === service).map(({ status }) => status?.attempts?.[0]?.pod));
    expect([podsOf("parent").size, podsOf("make").size]).toEqual([2, 1]);
  });
});
