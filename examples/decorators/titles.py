"""A plugin that gives each guest a title."""

from baton import Task, service


@service(returns="greeting")
def greet(task: Task, name: str, title: str = "Captain") -> str:
    """Has the service that it replaces greet the guest by title."""
    return str(task.orig(name=f"{title} {name}")["greeting"])
