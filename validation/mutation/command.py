"""`python -m validation.mutation`: how many random edits of the source do the checks notice?"""

import argparse
import json
import multiprocessing
import random
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from refimpl.terminal import cli
from validation.harness.fingerprint import LOADED_CODE
from validation.mutation import edits
from validation.mutation.trial import fresh_processes, run_trial

SCORED = ("noticed", "survived", "checks hung")
SLOWEST = 4  # times the correct code's time, before a mutant counts as hanging


def _trial(
    file: Path, source: str | None, correct: Any, limits: Sequence[float | None]
) -> list[tuple[str, Any, float]]:
    """Return each stage's outcome, detail and time."""
    context = fresh_processes()
    ours, theirs = context.Pipe(duplex=False)
    process, stages = context.Process(target=run_trial, args=(theirs, file, source, correct)), []
    process.start()
    theirs.close()
    try:
        for limit, hung, died in zip(
            limits, ("hung", "checks hung"), ("raised", "noticed"), strict=True
        ):
            began = time.monotonic()
            try:
                outcome, detail = ours.recv() if ours.poll(limit) else (hung, "")
            except EOFError:
                outcome, detail = died, "the process died"
            stages.append((outcome, detail, time.monotonic() - began))
            if outcome != "moved":
                break
    finally:
        process.kill()
        process.join()
    return stages


def _sample(options: argparse.Namespace, log: Path) -> list[dict[str, Any]]:
    """Judge edits in their seeded order, until enough have been scored. The log resumes."""
    order = [edit for edit in edits.all_edits() if any(w in edit.path for w in options.files)]
    random.Random(options.seed).shuffle(order)
    lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    done = {entry["edit"]: entry for entry in map(json.loads, lines)}

    def prefix() -> list[dict[str, Any]]:
        entries, scored = [], 0
        for edit in order:
            if str(edit) not in done or scored == options.mutants:
                break
            entries.append(done[str(edit)])
            scored += entries[-1]["outcome"] in SCORED
        return entries

    def enough() -> bool:
        return sum(entry["outcome"] in SCORED for entry in done.values()) >= options.mutants

    waiting = (edit for edit in order if str(edit) not in done)
    if sum(entry["outcome"] in SCORED for entry in prefix()) == options.mutants:
        return prefix()
    clean = _trial(edits.ROOT, None, {}, (None, None))
    if clean[-1][0] != "survived":
        raise SystemExit(f"the code fails without any edit: {clean[-1][:2]}")
    limits = [SLOWEST * seconds for *_, seconds in clean]

    def judge(edit: Any) -> dict[str, Any]:
        source, change = edits.apply(edit)
        file, function = edits.ROOT / edit.path, change["function"]
        reached = {
            name: value
            for name, (value, entered) in clean[0][1].items()
            if not function or (str(file), function) in entered
        }
        stages = _trial(file, source, reached, limits) if reached else [("harmless", "", 0.0)]
        return {
            "edit": str(edit),
            "path": edit.path,
            **change,
            "outcome": stages[-1][0],
            "details": [detail for _, detail, _ in stages],
        }

    with ThreadPoolExecutor(options.jobs) as pool, log.open("a", encoding="utf-8") as stream:
        running: set[Any] = set()
        while True:
            while len(running) < options.jobs and not enough() and (edit := next(waiting, None)):
                running.add(pool.submit(judge, edit))
            if not running:
                return prefix()
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for entry in (future.result() for future in finished):
                done[entry["edit"]] = entry
                print(json.dumps(entry), file=stream, flush=True)
                print(f"{entry['outcome']:9} {entry['path']}:{entry['line']}", flush=True)


def _run(options: argparse.Namespace) -> int:
    options.out.mkdir(parents=True, exist_ok=True)
    entries = _sample(options, options.out / f"seed-{options.seed}-code-{LOADED_CODE[:12]}.jsonl")
    counts = Counter(entry["outcome"] for entry in entries)
    for entry in (entry for entry in entries if entry["outcome"] in SCORED[1:]):
        print(
            f"\n{entry['path']}:{entry['line']} moved '{entry['details'][0]}' ({entry['outcome']})"
        )
        print(f"  - {entry['before']}\n  + {entry['after']}")
    scored = sum(counts[outcome] for outcome in SCORED)
    print(
        f"\nOf {len(entries)} edits, {counts['raised']} raised, {counts['hung']} hung and "
        f"{counts['harmless']} moved no result by 1%."
    )
    print(f"The checks noticed {counts['noticed']} of the other {scored}.")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog="python -m validation.mutation", description=__doc__)
    add = parser.add_argument
    add(
        "--mutants",
        type=int,
        default=100,
        metavar="N",
        help="how many that change a result to judge",
    )
    add("--seed", type=int, default=0, metavar="N")
    add("--files", nargs="+", default=[""], metavar="WORD", help="edit only paths with these")
    add("--jobs", type=int, default=multiprocessing.cpu_count(), metavar="N")
    add("--out", type=Path, default=Path("reports/mutation"), metavar="DIR")
    return cli.run_command(parser, _run, argv)
