"""`python -m validation.mutation`: how many random edits of the source do the checks notice?"""

import argparse
import json
import multiprocessing
import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from refimpl.terminal import cli
from validation.harness.fingerprint import LOADED_CODE
from validation.mutation.edits import Edit, all_edits
from validation.mutation.judge import LogEntry, judge, measure_baseline
from validation.mutation.trial import CHECKS_HUNG, HARMLESS, HUNG, NOTICED, RAISED, SURVIVED

UNNOTICED = (SURVIVED, CHECKS_HUNG)
SCORED = (NOTICED, *UNNOTICED)  # the outcomes of mutants that moved a result


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog="python -m validation.mutation", description=__doc__)
    parser.add_argument(
        "--mutants",
        type=int,
        default=100,
        metavar="N",
        help="how many that change a result to judge",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument(
        "--files", nargs="+", default=[""], metavar="WORD", help="edit only paths with these"
    )
    parser.add_argument("--jobs", type=int, default=multiprocessing.cpu_count(), metavar="N")
    parser.add_argument("--out", type=Path, default=Path("reports/mutation"), metavar="DIR")
    return cli.run_command(parser, _run, argv)


def _run(options: argparse.Namespace) -> int:
    """Judge edits in their seeded order until enough are scored. The log lets a run resume."""
    options.out.mkdir(parents=True, exist_ok=True)
    log = options.out / f"seed-{options.seed}-code-{LOADED_CODE[:12]}.jsonl"
    order = [edit for edit in all_edits() if any(word in edit.path for word in options.files)]
    random.Random(options.seed).shuffle(order)

    sample = _sample(order, _read_log(log), options.mutants)
    if _count_scored(sample) != options.mutants:
        _judge_into_log(order, log, options.mutants, options.jobs)
        sample = _sample(order, _read_log(log), options.mutants)
    _print_score(sample)
    return 0


def _read_log(log: Path) -> dict[str, LogEntry]:
    """Return the edits that are already judged, by name."""
    if not log.exists():
        return {}
    entries = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
    return {entry["edit"]: entry for entry in entries}


def _count_scored(entries: Iterable[LogEntry]) -> int:
    return sum(entry["outcome"] in SCORED for entry in entries)


def _sample(order: Sequence[Edit], judged: dict[str, LogEntry], mutants: int) -> list[LogEntry]:
    """Return the first edits of the order, until enough are scored or one is not yet judged.

    The sample therefore does not depend on which of the parallel trials ended first.
    """
    sample: list[LogEntry] = []
    for edit in order:
        if str(edit) not in judged or _count_scored(sample) == mutants:
            break
        sample.append(judged[str(edit)])
    return sample


def _judge_into_log(order: Sequence[Edit], log: Path, mutants: int, jobs: int) -> None:
    """Judge the edits that the log lacks, `jobs` at a time, until it holds enough scored ones."""
    judged = _read_log(log)
    scored = _count_scored(judged.values())
    waiting = deque(edit for edit in order if str(edit) not in judged)
    baseline = measure_baseline()

    running: set[Future[LogEntry]] = set()
    with ThreadPoolExecutor(jobs) as pool, log.open("a", encoding="utf-8") as log_file:
        while True:
            while waiting and len(running) < jobs and scored < mutants:
                running.add(pool.submit(judge, waiting.popleft(), baseline))
            if not running:
                return

            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in finished:
                entry = future.result()
                if entry["outcome"] in SCORED:
                    scored += 1
                print(json.dumps(entry), file=log_file, flush=True)
                print(f"{entry['outcome']:9} {entry['path']}:{entry['line']}", flush=True)


def _print_score(sample: Sequence[LogEntry]) -> None:
    """Show each mutant that went unnoticed, and then the counts."""
    for entry in sample:
        if entry["outcome"] in UNNOTICED:
            moved = entry["details"][0]
            print(f"\n{entry['path']}:{entry['line']} moved '{moved}' ({entry['outcome']})")
            print(f"  - {entry['before']}\n  + {entry['after']}")

    counts = Counter(entry["outcome"] for entry in sample)
    print(
        f"\nOf {len(sample)} edits, {counts[RAISED]} raised, {counts[HUNG]} hung and "
        f"{counts[HARMLESS]} moved no result by 1%."
    )
    print(f"The checks noticed {counts[NOTICED]} of the other {_count_scored(sample)}.")
