"""Calls a script once for each item of a batch."""

from __future__ import annotations

import os
import time

from baton_call import Call, Script
from baton_json import decode, encode
from baton_surroundings import Surroundings

# Past this the operator is given what there is, and sends the rest again.
_ENOUGH_CHARACTERS = 1_000_000


def run(script: Script, call: Call) -> tuple[str, int]:
    batch, process = call.about["batch"], os.getpid()
    lists = {name: decode(text) for name, text in {**call.bag, **call.args}.items() if name in batch["each"]}
    started = time.monotonic()
    before: list[Surroundings] = []

    def begin() -> None:
        nonlocal started
        before.append(Surroundings())
        started = time.monotonic()

    if script.is_loaded:
        begin()
    else:
        script.when_loaded.append(begin)
    payloads: list[str] = []
    length = 0
    for at, item in enumerate(batch["items"]):
        args, bag = (
            {name: encode(lists[name][at], name) if name in lists else text for name, text in texts.items()}
            for texts in (call.args, call.bag)
        )
        payload, code = script.outcome(Call({**call.about, "item": item}, args, bag, call.report))
        if not script.is_loaded or os.getpid() != process:
            return payload, code
        seconds = f'"seconds":{time.monotonic() - started:.6f}'
        payloads.append(f"{{{seconds}}}" if payload == "{}" else f"{payload[:-1]},{seconds}}}")
        length += len(payload)
        is_last = at + 1 == len(batch["items"]) or length > _ENOUGH_CHARACTERS or script.ran_out_of_memory
        if is_last or (code and not batch.get("goOn")) or not before[0].restore():
            break
        if script.files:
            script.files.remove_downloads(but=[decode(call.args[name]) for name in args if name not in lists])
        started = time.monotonic()
    return f'{{"batch":[{",".join(payloads)}]}}', 0
