import { beforeAll, describe, expect, test } from "vitest";
import type { JsonObject } from "../../../operator/api/json.ts";
import { projectOf } from "./project.ts";

const SOURCE = `
import enum, os
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, NamedTuple, Optional, TypedDict
from baton import File, Task as Running, ref, service

LIMIT = 2 * 5
class Size(enum.IntEnum):
    SMALL = 1
    LARGE = 2
@dataclass
class Summary:
    rows: int
    report: File
class Pair(NamedTuple):
    low: float
    high: Optional[float]
class Row(TypedDict):
    key: str

@service
def typed(day: date, tables: list[File], mode: Literal["a", "b"], note: Annotated[Optional[str], "A note."], row: Row): ...
@service
def defaults(size: Size = Size.LARGE, limit: int = LIMIT, since: date = date(2026, 1, 31), at="@home", rate=1,
             copy: str = ref("at"), today: date = date.today(), *, secret: str = os.environ["PATH"]) -> None: ...
@service
def parent(running: Running, task: str, **rest): ...

@service
def as_dataclass() -> Summary: ...
@service
def as_tuple() -> Pair: ...
@service
def as_dict() -> Row: ...
@service
def plain() -> dict[str, int]: ...
@service
def untyped():
    return 1
@service(returns="whole")
def one() -> Row: ...
@service(returns=["count", "parts"])
def several() -> tuple[int, list[File]]: ...
@service(returns=["a", "*"])
def open_ended() -> dict: ...

@service(name="with-options", retry=2, cache="12h", timeout=90, semaphore="db", image="python:3.12",
         env={"A": "1", "B": {"secretKeyRef": {"name": "s", "key": "k"}}}, params={"code": {"pattern": "^x"}})
def options(code: str): ...

@service
def google(a, b):
    """Does this.

    And that.

    Args:
        a (int): The first,
            at length: yes.
        b: The second.

    Returns:
        The sum.
    """
    return 1
@service
def numpy(a, b):
    """Does this.

    And that.

    Parameters
    ----------
    a : int
        The first,
        at length: yes.
    b
        The second.

    Returns
    -------
    int
        The sum.
    """
    return 1
@service
def sphinx(a, b):
    """Does this.

    And that.

    :param int a: The first,
        at length: yes.
    :type a: int
    :param b: The second.
    :returns: The sum.
    """
    return 1
`;

describe.for(["", "from __future__ import annotations"])("a function in a file that starts with '%s'", (first) => {
  let services: Record<string, JsonObject>;
  beforeAll(async () => {
    const described = await projectOf({ "pipeline.py": first + SOURCE }).describe();
    services = Object.fromEntries(described.services.map(({ name, service }) => [name, service]));
  });

  test("has params of its annotations' types", () => {
    expect(services.typed?.params).toEqual({
      day: { type: "string", pattern: "^\\d{4}-\\d{2}-\\d{2}$" },
      tables: { type: "array", items: "file" },
      mode: { type: "string", enum: ["a", "b"] },
      note: { type: "string", description: "A note.", optional: true },
      row: { type: "object" },
    });
    expect(services.parent).toMatchObject({ children: true });
    expect(services.parent?.params).toEqual({ task: { type: "string" }, "*": {} });
  });

  test("shows its constant defaults, and leaves computed ones to the pod", () => {
    const params = Object.entries(services.defaults?.params ?? {}) as [string, JsonObject][];
    expect(Object.fromEntries(params.map(([name, param]) => [name, param.default ?? param.optional]))).toEqual({
      ...{ size: 2, limit: 10, since: "2026-01-31", at: "@@home", rate: 1, copy: "@at" },
      ...{ today: true, secret: true },
    });
    expect(services.defaults?.params).toMatchObject({ size: { enum: [1, 2] }, rate: { type: "number" } });
  });

  test("names its results", () => {
    const resultsOf = (name: string) => services[name]?.results ?? services[name]?.returns;
    expect(resultsOf("as_dataclass")).toEqual({ rows: { type: "integer" }, report: { type: "file" } });
    expect(resultsOf("as_tuple")).toEqual({ low: { type: "number" }, high: { type: "number", optional: true } });
    expect(resultsOf("as_dict")).toEqual({ key: { type: "string" } });
    expect(resultsOf("plain")).toEqual({ plain: { type: "object" } });
    expect(resultsOf("untyped")).toEqual({ untyped: {} });
    expect(resultsOf("one")).toEqual({ whole: { type: "object" } });
    expect(resultsOf("several")).toEqual({ count: { type: "integer" }, parts: { type: "array", items: "file" } });
    expect(resultsOf("open_ended")).toEqual(["a", "*"]);
    expect([resultsOf("typed"), resultsOf("defaults")]).toEqual([undefined, undefined]);
  });

  test("has the fields that the decorator was given", () => {
    expect(services["with-options"]).toEqual({
      params: { code: { type: "string", pattern: "^x" } },
      retry: { limit: 2 },
      cache: { maxAge: "12h" },
      timeout: "90s",
      semaphore: { name: "db" },
      env: [
        { name: "A", value: "1" },
        { name: "B", valueFrom: { secretKeyRef: { name: "s", key: "k" } } },
      ],
      script: { language: "python", image: "python:3.12" },
    });
  });

  test.for(["google", "numpy", "sphinx"])("has help from a docstring in the style of %s", (style) => {
    expect(services[style]).toMatchObject({
      description: "Does this.\n\nAnd that.",
      params: { a: { description: "The first, at length: yes." }, b: { description: "The second." } },
      results: { [style]: { description: "The sum." } },
    });
  });
});

test.concurrent.for([
  ["@service(retries=2)\ndef f(): ...", /pipeline.py:2: f: @service has no option "retries"; did you mean "retry"/],
  ["@service\ndef f(*names): ...", /cannot take \*args/],
  ["@service\ndef f(raw: bytes): ...", /"raw" needs a bytes, which JSON cannot hold/],
  ["@service\ndef f(named: dict[str, File]): ...", /"named" has a File within it/],
  ["@service\ndef f(day: 'date'): ...", /name 'date' is not defined.*TYPE_CHECKING/],
  ["@service(returns=['a', 'b'])\ndef f() -> tuple[int, int, int]: ...", /2 names, but it returns 3 values/],
  ["@service\ndef f(): ...\n@service(name='f')\ndef g(): ...", /:4: f: there is another .* at pipeline.py:2/],
  ["def make():\n    @service\n    def f(): ...\nmake()", /at the top of a module/],
  ["@service('greet')\ndef f(): ...", /line 2, in <module>.*takes its options by name/s],
  ["import pathlib\n@service\ndef f() -> pathlib.Path: ...", /"f" is a Path.*write File/],
  ["def f(:", /pipeline.py", line 2.*SyntaxError/s],
  ["import os; os._exit(3)", /Python ended with code 3/],
] as const)("%j is refused", async ([source, message]) => {
  const project = projectOf({ "pipeline.py": `from baton import File, service\n${source}` });
  await expect(project.describe()).rejects.toThrow(message);
});
