"""The Python half of the SDK's cases. cases.mjs does the same things, and both must give the same answers."""

from baton import ChildFailed, ref


def echo(value):
    return {"service": "echo", "args": {"value": value}}


def boom(text):
    return {"service": "boom", "args": {"text": text}}


def stamp(label):
    return {"service": "stamp", "args": {"label": label}}


def gate(name):
    return {"name": name, "approval": {}}


def caught(function, *args, **options):
    try:
        function(*args, **options)
    except Exception as error:
        return [type(error).__name__, str(error)]
    return "no error"


def data(task):
    texts = ["@value", "@@value", "@", "$(HOME) $$", "é😀\n", "007"]
    children = task.enqueue_in_parallel(map(echo, [*texts, {"list": ["@x"]}, 2**70 + 1]))
    branches = [{"chain": echo(["a", "@nested"])}, {"chain": [{"service": "shout", "args": {"text": "@b"}}]}]
    chained = task.run(
        [
            {"service": "shout", "args": {"text": "@hi"}},
            {"parallel": branches},
            {"service": "echo", "forEach": {"item": "each", "in": ref("value")}, "args": {"value": task.ref("each")}},
        ]
    )
    return {"echoed": [child.results["value"] for child in children], "chained": chained}


def inject(task):
    def inputs(values=None):
        return task.run(echo(1), inject=values, include_inputs=True)

    whole = inputs(task.bag)
    big = whole.pop("big")
    task.bag["list"].append(3)
    return {"none": inputs(), "whole": whole, "big": len(big), "changed": inputs(task.bag)["list"]}


def failures(task):
    chains = [[echo("kept"), boom("first"), echo("never")], gate("slow"), boom("second")]
    children = [task.enqueue(chain) for chain in chains]
    try:
        task.wait_for_children()
    except ChildFailed as thrown:
        error = [True, str(thrown), len(thrown.children), thrown.root_cause.service]
    again = task.wait_for_children()
    task.wait_for_children(children, raise_on_failure=False)
    task.enqueue(boom("ignored"))
    return {
        "error": error,
        "again": len(again),
        "children": [[child.phase, child.succeeded, child.failed, child.results] for child in children],
    }


def waiting(task):
    stuck, quick = task.enqueue(gate("stuck")), task.enqueue(echo("quick"))
    first = task.wait_for_any()
    timed_out = caught(task.wait_for_children, max_wait=0.2)
    early = caught(stuck.get_results)
    task.enqueue(echo("later"))
    order = []
    for child in task.as_completed(raise_on_failure=False):
        order.append(child.results.get("value", child.phase))
        if child is not stuck:
            task.cancel(stuck)
    return {
        "first": first is quick,
        "timedOut": timed_out,
        "early": early[0],
        "order": order,
        "cancelled": caught(task.wait_for_children, [stuck]),
        "none": caught(task.wait_for_any),
    }


def capped(task):
    children = task.enqueue_in_parallel([[gate(f"gate{index}"), echo(index)] for index in range(17)])
    return [child.results.get("value", child.phase) for child in children]


def once(task):
    own = task.run(stamp("own"), once="setup")
    answer = task.run({"service": "probe", "args": {"case": "onceAgain"}})["answer"]
    distinct = task.run(stamp("own")) != task.run(stamp("own"))
    return {"shared": answer["stamp"] == own["stamp"], "cancel": answer["cancel"], "distinct": distinct}


def once_again(task):
    child = task.enqueue(stamp("other"), once="setup")
    task.wait_for_any()
    return {**child.results, "cancel": caught(task.cancel, child)}


def invalid(task):
    return [
        caught(task.enqueue, {"service": "shuot"}),
        caught(task.run, [echo(1), {"service": "shout"}]),
        caught(task.run, echo(ref("absent"))),
        caught(task.run, {"service": "echo", "arg": {}}),
        caught(task.run, []),
        caught(task.run, task.orig),
        caught(task.enqueue_in_parallel, [echo(1), {"service": "shout"}], max_parallel=1),
        caught(task.run, echo(1), inject={"a b": 1}),
        caught(task.run, echo("x" * 1_000_001)),
        caught(task.run, echo("x" * 7_000_000)),
        caught(task.run, echo([ref("nested")]))[0],
        caught(task.run, echo(1), injet={})[0],
    ]


def uncaught(task):
    task.enqueue(gate("abandoned"))
    task.run({"service": "probe", "args": {"case": "uncaughtBelow"}})


def uncaught_below(task):
    task.run(boom("deep down"))


def unawaited(task):
    task.enqueue(gate("left"))
    return "returned"


def hand_over(task):
    task.next([gate("handed"), {"service": "answer"}])
    task.display(f"<b>{caught(task.next, echo(1))[1]}</b>")


def extract(task):
    return {
        case["id"]: task.run(case["chain"], **{snake_case(name): value for name, value in case["options"].items()})
        for case in task.bag["cases"]
    }


def resume(task):
    stamps = [task.run(stamp("same"))["stamp"], task.run(stamp("same"))["stamp"]]
    varying = task.run(echo(task.attempt))["value"]
    task.run(boom("expected"), raise_on_failure=False)
    task.run(gate("pause"))
    return {"stamps": stamps, "varying": varying}


def retried(task):
    kept = task.run(stamp("kept"))["stamp"]
    task.run(gate("shared"), once="shared")
    return {"kept": kept, **task.run({"service": "flaky"})}


def recurse(task):
    return task.run({"service": "down1"})


def overridden(task):
    return task.run({"service": "wrapped", "args": {"text": "x"}})


def override(task):
    original = task.orig(suffix="+arg")
    return {**original, "loud": f"top({original['loud']})"}


def snake_case(name):
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name)


def main(task, **args):
    if task.service != "probe":
        return override(task)
    return {"answer": globals()[snake_case(args["case"])](task)}
