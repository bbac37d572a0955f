import * as fc from "fast-check";
import { expect, test } from "vitest";
import { evaluate } from "../../../operator/engine/expression.ts";
import { argo, imported, shell } from "./argo-input.ts";

// Random DAGs, each played twice with every outcome of its tasks: by Argo's rules, and as the imported steps say.

const RESULTS = ["", ".Succeeded", ".Failed", ".Errored", ".Skipped", ".Omitted"];
const names = ["a", "b", "c-1", "d", "e"];

const dependsOn = (earlier: string[]) => {
  const atom = fc
    .tuple(fc.constantFrom("", "", "", "!"), fc.constantFrom(...earlier), fc.constantFrom("", ...RESULTS))
    .map((parts) => parts.join(""));
  const pair = (side) => fc.tuple(side, fc.constantFrom(" && ", " || "), side).map((parts) => `(${parts.join("")})`);
  return fc.oneof(atom, pair(atom), pair(fc.oneof(atom, pair(atom))));
};
const taskAt = (name: string, at: number) =>
  fc.record({
    name: fc.constant(name),
    template: fc.constant("work"),
    when: fc.constantFrom(undefined, undefined, `{{workflow.parameters.go${at}}} == yes`),
    depends: at === 0 ? fc.constant(undefined) : fc.option(dependsOn(names.slice(0, at)), { nil: undefined }),
  });
const listedAt = (name: string, at: number) =>
  fc.record({
    name: fc.constant(name),
    template: fc.constant("work"),
    when: fc.constantFrom(undefined, `{{workflow.parameters.go${at}}} == yes`),
    dependencies: fc.subarray(names.slice(0, at)),
    continueOn: fc.record({ failed: fc.boolean(), error: fc.boolean() }),
  });
const fates = fc.tuple(...names.map(() => fc.constantFrom("Succeeded", "Succeeded", "Failed", "Errored", "Skipped")));

const continues = (task, result) =>
  result === "Failed" ? task.continueOn?.failed : result === "Errored" && task.continueOn?.error;

function byArgo(tasks, fate: string[]) {
  const ended = new Map();
  /** The failures that reach a task through those that did not run. */
  const carried = new Map();
  const awaited = new Set();
  for (const [at, task] of tasks.entries()) {
    const after = task.dependencies ?? task.depends?.match(/\b[a-e](-1)?\b/g) ?? [];
    for (const name of after) awaited.add(name);
    const passed = (name) => ["Succeeded", "Skipped"].includes(ended.get(name));
    const pasted = task.depends?.replace(/\b([a-e](?:-1)?)\b(?:\.(\w+))?/g, (_, name, result) =>
      result ? ended.get(name) === result : passed(name),
    );
    const runs = pasted
      ? evaluate(pasted, new Map()).value
      : after.every((name) => passed(name) || continues(tasks[names.indexOf(name)], ended.get(name)));
    const result = !runs ? "Omitted" : fate[at] === "Skipped" && !task.when ? "Succeeded" : fate[at];
    ended.set(task.name, result);
    const inherited = after.flatMap((name) => carried.get(name));
    carried.set(task.name, /Omitted|Skipped/.test(result) ? inherited : result === "Succeeded" ? [] : [result]);
  }
  const failed = tasks.some(
    (task) => !awaited.has(task.name) && carried.get(task.name).some((result) => !continues(task, result)),
  );
  return { failed, ran: names.filter((name) => !/Omitted|Skipped/.test(ended.get(name))) };
}

function byBaton([{ graph }, ...checks], fate: string[]) {
  const steps = {};
  const values = new Map(fate.map((each, at) => [`go${at}`, each === "Skipped" ? "no" : "yes"]));
  const holds = ({ when = "true" }) => {
    const answer = evaluate(when, values, { steps });
    expect(answer).not.toHaveProperty("error");
    return answer.value;
  };
  const [passed, ran] = [new Set(), []];
  for (const [at, step] of graph.entries()) {
    if (!(step.after ?? []).every((name) => passed.has(name))) continue;
    const runs = holds(step);
    const fails = runs && /Failed|Errored/.test(fate[at]);
    steps[step.name] = {
      phase: fails ? "Failed" : runs ? "Succeeded" : "Skipped",
      reason: fails ? (fate[at] === "Failed" ? "Error" : "PodDeleted") : null,
    };
    if (runs) ran.push(step.name);
    if (!fails || step.continueOnFailure) passed.add(step.name);
  }
  return {
    failed:
      passed.size < graph.length ||
      checks.some(({ when }) => /^\S+ failed$/.test(evaluate(when, values, { steps }).error ?? "")),
    ran,
  };
}

test.each([
  ["depends", taskAt],
  ["dependencies and continueOn", listedAt],
])("with %s, the same tasks run and the DAG ends the same", (_, task) =>
  fc.assert(
    fc.asyncProperty(
      fc.tuple(...names.map(task)),
      fc.array(fates, { minLength: 12, maxLength: 12 }),
      async (tasks, trials) => {
        const parameters = names.map((_, at) => ({ name: `go${at}`, value: "yes" }));
        const templates = [{ name: "main", dag: { tasks } }, shell("work", "true")];
        const { objects, open } = await imported([argo({ entrypoint: "main", arguments: { parameters }, templates })]);
        expect(open).toEqual([]);
        for (const fate of trials)
          expect(byBaton(objects[0].spec.services.main.chain, fate)).toEqual(byArgo(tasks, fate));
      },
    ),
    { seed: 17, numRuns: Number(process.env.BATON_TEST_RUNS ?? 25) },
  ),
);
