// What needs mypy, pyright, or Pydantic from a registry.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { projectOf } from "../../local/python/project.ts";
import { ROOT, start } from "../../support/commands.ts";

const TYPED = readFileSync(new URL("typed_project.py", import.meta.url), "utf8");

test.for([["mypy", "--strict"], ["pyright"]])(
  "%s refuses wrong arguments, and only those",
  async ([checker, ...words]) => {
    const sdk = `${ROOT}dist/runtime`;
    const { root } = projectOf({ "typed.py": TYPED, "pyrightconfig.json": JSON.stringify({ extraPaths: [sdk] }) });
    const { stdout } = await start(checker, [...words, "typed.py"], { cwd: root, env: { MYPYPATH: sdk } }).ended;
    const refused = [...stdout.matchAll(/(\w+\.py:\d+)\S* (?:- )?(?:error|warning):/g)].map(([, place]) => place);
    const wrong = TYPED.split("\n").flatMap((line, at) => (line.endsWith("# wrong") ? [`typed.py:${at + 1}`] : []));
    expect([...new Set(refused)], stdout).toEqual(wrong);
  },
);

test("a Pydantic model is validated as it arrives, and can be passed and returned", async () => {
  const source = `
from datetime import date
from baton import Task, service
from pydantic import BaseModel, Field

class Order(BaseModel):
    day: date
    count: int = Field(gt=0, alias="Count")

@service
def doubled(orders: list[Order]) -> Order:
    return Order(day=orders[0].day.replace(day=1), Count=orders[0].count * 2)

@service(returns=["order", "refusal"])
def both(task: Task, order: Order):
    refused = task.enqueue(doubled.s([{"day": "2026-01-31", "Count": 0}]))
    task.wait_for_children(raise_on_failure=False)
    return task.run(doubled.s([order]))["doubled"], f"{refused.cause.reason} {refused.cause.message}"`;
  const project = projectOf({ "pipeline.py": source, "requirements.txt": "pydantic>=2,<3" });
  const { results, stderr } = await project.submit("--chain", "both", "--order", '{"day":"2026-01-31","Count":2}');
  expect(results, stderr).toEqual({
    order: { day: "2026-01-01", Count: 4 },
    refusal: expect.stringMatching(/^InvalidArgument The argument orders\[0\] .*greater than 0/s),
  });
});
