"""Type checkers must refuse the lines that are marked wrong, and no others."""

from __future__ import annotations

from datetime import date

from baton import File, Task, ref, service


@service(returns="table", retry=2, cache="12h")
def extract(day: date) -> File:
    return File(f"{day}.csv")


@service
def summarise(table: File, currency: str = "EUR", *, top: int = 3) -> float:
    with open(table) as file:
        return len(file.read() + table.read_text())


@service(returns="revenue")
def daily(day: date, task: Task) -> float:
    return float(task.run(extract.s(day=day) | summarise.s())["revenue"])


@service
def first(task: Task, day: date, top: int = 1) -> None:
    task.run(daily.s(day=day) | summarise.s(currency="USD") | {"service": "other"} | summarise.s(top=2))
    task.run(summarise.s(table=ref("table"), top=1) | first.s(day=day) | task.orig.s(x=1))
    task.enqueue_in_parallel(extract.s(day) for _ in range(3))


@service
def keyword(day: date, *, task: Task) -> None: ...


@service
async def later(name: str) -> str:
    return name


def unit_test() -> float:
    keyword.s(day=date.min)
    later.s(name="x")
    return summarise(extract(date.min))


extract.s(day="2026-01-31")  # wrong
extract.s(dya=date.min)  # wrong
summarise.s(currency=3)  # wrong
summarise.s(table="table.csv")  # wrong
first.s(day=3)  # wrong
first.s(day=date.min, tpo=3)  # wrong
later.s(name=1)  # wrong
extract(day=3)  # wrong
text: str = summarise(File("x"))  # wrong
chain = extract.s() | summarise  # wrong
service(retries=2)  # wrong
daily.s(day=3)  # wrong


@service
def middle(day: date, task: Task, top: int = 1) -> None:
    middle.s(day=day, top=2)


@service
def last(day: date, top: int, task: Task) -> None:
    last.s(day=day, top=2)
    last.s(top=2)
    last.s(top="2")  # wrong
