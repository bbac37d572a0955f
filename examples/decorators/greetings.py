"""Greets guests, quietly or loudly."""

from getpass import getuser

from baton import Task, ref, service


@service(returns="greeting", display={"show": ["greeting"]})
def greet(name: str = getuser()) -> str:
    """Greets one person.

    Args:
        name: Who to greet. Default: the user that the service runs as.
    """
    if len(name) < 2:
        raise ValueError("Cannot greet a name with 1 or fewer characters.")
    return f"Hello {name}!"


@service(returns="guests_greeting")
def greet_guests_in_turn(task: Task, guests: list[str]) -> str:
    """Greets one guest after another, and stops at the first who cannot be greeted."""
    return " ".join(task.run(greet.s(name=guest))["greeting"] for guest in guests)


@service(returns="guests_greeting")
def greet_guests(task: Task, guests: list[str]) -> str:
    """Greets all guests at once, and apologises for any that could not be greeted.

    Args:
        guests: The guests' names.
    """
    children = [task.enqueue(greet.s(name=guest)) for guest in guests]
    task.wait_for_children(raise_on_failure=False)
    sentences = [child.results["greeting"] for child in children if child.succeeded]
    if len(sentences) < len(children):
        sentences.append("And apologies to those not mentioned.")
    return " ".join(sentences)


@service(returns="amplified_message")
def amplify(to_amplify: str, surround_str: str = "") -> str:
    """Makes a text hard to miss."""
    return surround_str + to_amplify.upper() + surround_str


@service(returns="amplified_greeting")
def amplified_greet_guests(task: Task, guests: list[str]) -> str:
    """Greets the guests loudly. Any argument of amplify is passed on to it."""
    chain = greet_guests.s(guests=guests) | amplify.s(to_amplify=ref("guests_greeting"))
    return str(task.run(chain, inject=task.bag)["amplified_message"])
