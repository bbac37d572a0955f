from baton import Task, ref


def main(guests: list[str], task: Task) -> dict[str, str]:
    if len(guests) < 2:
        raise ValueError("Only willing to amplify greeting for more than one guest.")
    # The whole bag goes down, so callers can set amplify's arguments without this service naming them.
    results = task.run(
        [{"service": "greet_guests"}, {"service": "amplify", "args": {"to_amplify": ref("guests_greeting")}}],
        inject=task.bag,
    )
    return {"amplified_greeting": results["amplified_message"]}
