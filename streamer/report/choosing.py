"""Which results get a figure of their signals. However many there are, a page shows a bounded number."""

import heapq
import itertools
from collections import deque
from collections.abc import Iterable, Sequence
from typing import TypeVar

from streamer.presentation.results import ChosenResults, Result
from streamer.presentation.section import Section
from streamer.report.session import StoredSubject

T = TypeVar("T")

MOST_OF_DAYS = 12
"""Of each kind, for a subject who spans days. Each may cost the replay of an hour's recording."""


def fair_share(queues: Sequence[Sequence[T]], most: int) -> list[T]:
    """The first of every queue, then the second of every queue, and so on up to `most`."""
    turns = itertools.chain.from_iterable(itertools.zip_longest(*queues))
    return [each for each in turns if each is not None][:most]


def choose(
    subjects: Sequence[StoredSubject], analysis: str, section: Section, most: int
) -> dict[StoredSubject, ChosenResults]:
    """One analysis' results, with `most` shared evenly among the subjects."""
    chosen = {subject: ChosenResults() for subject in subjects}
    queues: list[list[Result]] = []
    for subject, own in chosen.items():
        results = _counting(section.results(subject.of(analysis)), own)
        if subject.is_long and section.draw:
            own += _longest_and_newest(results, subject, min(most, MOST_OF_DAYS))
            own.opened = 1
            own.rule = "a report of days draws a few of the longest and of the newest. To see others, ask "
            own.rule += "for their dates with --from and --to"
        else:
            own += heapq.nsmallest(most, results, key=lambda result: -result.seconds)
            own.rule = f"a report draws the {most} longest, shared among its subjects"
        # A further subject only lessens the others' shares, so what is beyond them can go at once.
        queues += [own] if own else []
        kept = set(fair_share(queues, most))
        for queue in queues:
            queue[:] = [result for result in queue if result in kept]
        queues = [queue for queue in queues if queue]
    for own in chosen.values():
        own.sort(key=lambda result: result.number)
    return chosen


def _counting(results: Iterable[Result], counted: ChosenResults) -> Iterable[Result]:
    for result in results:
        result.number = counted.total = counted.total + 1
        yield result


def _longest_and_newest(results: Iterable[Result], subject: StoredSubject, most: int) -> list[Result]:
    """In turns. Retention deletes old recordings, so the longest are of those that still have samples."""
    newest: deque[Result] = deque(maxlen=most)
    longest: list[tuple[bool, float, int, Result]] = []
    for result in results:
        newest.append(result)
        entry = (subject.has_samples(result.event.start), result.seconds, result.number, result)
        (heapq.heappush if len(longest) < most else heapq.heappushpop)(longest, entry)
    turns = fair_share([[entry[-1] for entry in sorted(longest, reverse=True)], list(newest)[::-1]], 2 * most)
    return list(dict.fromkeys(turns))[:most]
