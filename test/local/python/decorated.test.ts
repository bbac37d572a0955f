import { describe, expect, test } from "vitest";
import { outputOf, ROOT } from "../../support/commands.ts";
import { projectOf } from "./project.ts";

const TYPED = `
from __future__ import annotations
import asyncio, enum, functools
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from baton import ChildFailed, Task, service
from tools import explode

class Colour(enum.Enum):
    RED = "red"
class Point(NamedTuple):
    x: float
    y: float
@dataclass
class Order:
    day: date
    price: Decimal
    parts: list[Order] = field(default_factory=list)
@dataclass
class Only:
    only: dict[str, int]

def shouting(function):
    @functools.wraps(function)
    def wrapper(**args): return function(**args).upper()
    return wrapper

@service(returns="seen")
async def arrives(order: Order, colours: set[Colour], at: datetime | None, point: Point, by_id: dict[int, date],
                  either: date | int, rate: float = 1, since: date = date.min) -> str:
    await asyncio.sleep(0)
    return repr((order, colours, at and at.isoformat(), point, by_id, either, rate, since))
@service
def pair() -> tuple[int, int]: return 1, 2
@service
def mapping() -> dict[str, int]: return {"a": 1}
@service
def only() -> Only: return Only({"b": 2})
@shouting
@service
def wrapped(text: str) -> str: return text
@service
def fails(): explode()

@service(returns="*")
def everything(task: Task) -> dict:
    order = Order(date(2026, 1, 31), Decimal("1.10"), [Order(date(2026, 2, 1), Decimal(2))])
    rest = dict(colours={Colour.RED}, at="2026-01-31T10:00:00Z", point=Point(1, 2), by_id={"7": date.max}, either=3)
    good = task.enqueue(arrives.s(order, **rest) | pair.s() | {"service": "mapping"} | only.s() | wrapped.s("@a"))
    bad = task.enqueue(arrives.s({"day": "2026-02-30", "price": 1}, **rest))
    task.wait_for_children(raise_on_failure=False)
    return {**good.results, "error": good.error, "refusal": [bad.cause.reason, bad.cause.message]}
`;
const TOOLS = 'def explode():\n    raise ValueError("boom")';

describe.concurrent("a decorated function", () => {
  const project = projectOf({ "pipeline.py": TYPED, "tools.py": TOOLS });

  test("gets its annotated types, and gives what it returns whole", async () => {
    const { results, stderr } = await project.submit("--chain", "everything");
    const part = "Order(day=datetime.date(2026, 2, 1), price=Decimal('2'), parts=[])";
    expect(results, stderr).toEqual({
      seen:
        `(Order(day=datetime.date(2026, 1, 31), price=Decimal('1.10'), parts=[${part}]), {<Colour.RED: 'red'>}, ` +
        "'2026-01-31T10:00:00+00:00', Point(x=1.0, y=2.0), {7: datetime.date(9999, 12, 31)}, 3, 1.0, datetime.date(1, 1, 1))",
      pair: [1, 2],
      mapping: { a: 1 },
      only: { b: 2 },
      wrapped: "@A",
      error: null,
      refusal: ["InvalidArgument", expect.stringContaining("order.day must be a valid date, but it is '2026-02-30'")],
    });
  });

  test("fails with the author's files and lines", async () => {
    const { stderr } = await project.submit("--chain", "fails");
    expect(stderr).toMatch(/last\):\n +File "pipeline.py", line 45, in fails\n.*?File "tools.py", line 2, in explode/s);
    expect(stderr).not.toContain("baton_");
  });

  test("is still a function, and says what is wrong with a step", async () => {
    const unitTest = `
import pickle
from pipeline import *
assert pair() == (1, 2) and pickle.loads(pickle.dumps(pair)) is pair
for mistake in (lambda: wrapped.s(txt="a"), lambda: pair.s() | mapping):
    try: mistake()
    except TypeError as error: print(error)`;
    const options = { cwd: project.root, env: { PYTHONPATH: `${ROOT}dist/runtime` } };
    expect(await outputOf("python3", ["-B", "-c", unitTest], options)).toBe(
      'wrapped has no param "txt"; it takes text\nA chain is made of steps: write mapping.s()\n',
    );
  });
});

const FILES = `
import os
from pathlib import Path
from baton import File, Task, service

@service(returns="parts")
def split(table: File) -> list[File]:
    lines = table.read_text().splitlines()
    for line in lines: Path(line).write_text(line * 2)
    return [File(line) for line in lines]

@service(returns="text")
def join(parts: list[File]) -> str:
    return "+".join(part.read_text() for part in parts)

@service(returns=["text", "names", "first", "downloads"])
def parent(task: Task, table: File) -> tuple[str, list[str], File, list[str]]:
    parts = task.run(split.s(table=table))["parts"]
    task.run(join.s(), inject={"parts": parts})
    assert parts[0].read_text() == "bb"
    on_disk = {name for _, _, names in os.walk(os.environ["BATON_FILES"]) for name in names}
    downloads = [file.name for file in (table, *parts) if file.name in on_disk]
    Path("own").write_text("mine")
    return task.run(join.s([*parts, File("own")]))["text"], [part.name for part in parts], parts[0], downloads
`;

test.concurrent("a parent passes files on without downloading them, from a manifest and under a plugin", async () => {
  const project = projectOf({
    "pipeline.py": FILES,
    "table.csv": "a\nb\n",
    "run.yaml":
      "{apiVersion: baton.dev/v1alpha1, kind: Workflow, metadata: {name: run}, spec: {chain: [{service: parent}]}}",
    "reverse.py": `
import pipeline
from baton import File, Task, service
@service(returns="parts")
def split(task: Task) -> list[File]:
    return task.run(task.orig.s() | pipeline.join.s(), inject=task.bag)["parts"][::-1]`,
  });
  const { results, stderr } = await project.submit("-f", "run.yaml", "--plugins", "reverse.py", "--table", "table.csv");
  expect(results, stderr).toMatchObject({
    text: "bb+aa+mine",
    names: ["b", "a"],
    first: { name: "b" },
    downloads: ["b"],
  });
});
