from html import escape

from baton import Task


def main(employee_names: list[str], task: Task) -> dict[str, str]:
    lookups = task.enqueue_in_parallel(
        [{"service": "get_springfield_power_plant_job_title", "args": {"name": name}} for name in employee_names],
        raise_on_failure=True,
    )
    guests = [f"{lookup.results['job_title']} {name}" for lookup, name in zip(lookups, employee_names)]
    task.display("<ul>" + "".join(f"<li>{escape(guest)}</li>" for guest in guests) + "</ul>")
    results = task.run({"service": "amplified_greet_guests", "args": {"guests": guests}})
    return {"amplified_greeting": results["amplified_greeting"]}
