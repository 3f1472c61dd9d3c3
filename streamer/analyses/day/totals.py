"""A date's totals from its slots. Each is right, or null with a note that says why."""

import bisect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Any

from algorithms.daily.mobility import mobility_measures
from algorithms.daily.wear import HOUR_SLOTS, SLOT_S, WearSettings, off_body
from streamer.analyses.day.coverage import Span, merged
from streamer.analyses.day.diary import RISES_FROM, STEPS_FROM, Diary, Slot, WalkingBout, slot_at, slots_of
from streamer.presentation.local_time import duration_words

_MOST_UNKNOWN = 0.1  # of the steps: bouts that lack a figure may hold so many, and its sum still stands
_LEAST_WATCHED = 0.9  # of the time worn; below this, a note says how long was counted
_SAME_SPAN_S = 60.0
_UNBROKEN_MODES = ("auto", "whole")  # with other windows, the time between them is not analysed
_CLOCKS = "the sensors' clocks disagreed during {}"
_COUNTED = {STEPS_FROM: "Steps", RISES_FROM: "Rises and turns"}
_NEEDED = {
    STEPS_FROM: "a sensor on the lower back, a shank or a foot",
    RISES_FROM: "an accelerometer and a gyroscope on the lower back, the trunk or a thigh",
}


class DayTotals:
    """`data` has the totals of the slots in `span`, which is a local date."""

    def __init__(
        self, diary: Diary, span: Span, zone: tzinfo, wear: WearSettings, height_m: float | None
    ) -> None:
        numbers = slots_of(span)
        near = range(numbers.start - HOUR_SLOTS, numbers.stop + HOUR_SLOTS)
        self._near = {number: slot for number in near if (slot := diary.get(number))}
        self._slots = {number: slot for number, slot in self._near.items() if number in numbers}
        self._zone, self._height_m = zone, height_m
        self._still = self._lying_still(numbers, wear)
        self._off = {number for number, slot in self._slots.items() if self._all_off(number, slot.spreads)}
        self._worn = {number: slot for number, slot in self._slots.items() if number not in self._off}
        self._notes: list[str] = []
        self.spans = _spans(self._slots.values())
        self.data = self._wear()
        stepping, self.data["steps_counted_s"] = self._watched_by(STEPS_FROM)
        rising, self.data["rises_counted_s"] = self._watched_by(RISES_FROM)
        self.data |= self._walking(stepping, rising) | self._rising(rising) | {"notes": self._notes}

    # Wear

    def _lying_still(self, numbers: range, wear: WearSettings) -> set[tuple[int, str]]:
        """Each slot and location at which an accelerometer was off the body."""
        still = set()
        for location in {location for slot in self._slots.values() for location in slot.spreads}:
            spreads = {
                n: slot.spreads[location] for n, slot in self._near.items() if location in slot.spreads
            }
            stillness = zip(numbers, off_body(spreads, numbers, wear), strict=True)
            still |= {(number, location) for number, is_still in stillness if is_still and number in spreads}
        return still

    def _all_off(self, number: int, locations: Collection[str]) -> bool:
        return bool(locations) and all((number, location) in self._still for location in locations)

    def _wear(self) -> dict[str, Any]:
        recorded_s = _seconds(self._slots.values())
        judged_s = _seconds(slot for slot in self._slots.values() if slot.spreads)
        known = judged_s >= _LEAST_WATCHED * recorded_s
        if not known:
            self._notes.append("Whether the sensor was worn is unknown: that takes an accelerometer.")
        elif not self._worn:
            self._notes.append(
                "The sensor showed no movement at all, so it was not worn and nothing is counted."
            )
        if (repeated_s := sum(slot.repeated_s for slot in self._slots.values())) >= 1:
            self._notes.append(
                f"{duration_words(repeated_s)} of samples came for times that were already counted, and are "
                "left out. They were sent twice, or the sensor's clock went back."
            )
        return {
            "recorded_s": _tidy(recorded_s),
            "worn_s": _tidy(_seconds(self._worn.values())) if known else None,
            "worn_spans": _spans(self._worn.values()) if known else [],
            "off_body_spans": _spans(self._slots[number] for number in self._off),
        }

    def _watched_by(self, analysis: str) -> tuple[dict[int, Slot], float]:
        """The slots in which it had worn sensors to look at, and the seconds. Notes say why they are few."""
        watches = {n: slot.watches[analysis] for n, slot in self._worn.items() if analysis in slot.watches}
        sensed = [number for number, watch in watches.items() if watch.locations]
        worn = [number for number in sensed if not self._all_off(number, watches[number].locations)]
        watched = {number: slot for number in worn if (slot := self._slots[number]).mode in _UNBROKEN_MODES}
        watched_s = sum(watches[number].covered.seconds for number in watched)
        failed_s = sum(watch.failed_s for watch in watches.values())
        worn_s, what = _seconds(self._worn.values()), _COUNTED[analysis]
        if self._worn and not watches:
            self._notes.append(f"{what} need {_NEEDED[analysis]}, at a rate that is high enough.")
        elif watches and not worn:
            cause = "were not worn" if sensed else "measured nothing"
            self._notes.append(f"{what} are unknown: the sensors that count them {cause}.")
        elif worn and not watched:
            self._notes.append(f"{what} are unknown: only marked or given windows were analysed.")
        elif watched_s < _LEAST_WATCHED * worn_s:
            self._notes.append(
                f"{what} could be counted for only {duration_words(watched_s)} of {duration_words(worn_s)}."
            )
        if watched and failed_s >= 1:
            self._notes.append(f"{what} are missing for {duration_words(failed_s)}: the analysis failed.")
        return watched, _tidy(max(watched_s - failed_s, 0.0))

    def _counted(self) -> Iterator[Slot]:
        return (slot for slot in self._slots.values() if slot.mode in _UNBROKEN_MODES)

    # Walking

    def _walking(self, watched: Mapping[int, Slot], with_turns: Collection[int]) -> dict[str, Any]:
        totals: dict[str, Any] = dict.fromkeys(
            ("steps", "steps_by_hour", "walking_s", "distance_m", "mobility")
        )
        if not watched:
            return totals
        totals["steps"] = sum(slot.steps for slot in self._counted())
        totals["steps_by_hour"] = self._by_hour(watched)
        if any(slot.inferred_steps for slot in self._counted()):
            self._notes.append("Where only one leg's steps were seen, the other's are taken to be as many.")
        if any(slot.mode == "whole" for slot in watched.values()):
            self._notes.append("Walking time, distance and the walks' measures need automatic windows.")
            return totals
        bouts = [bout for slot in self._counted() for bout in slot.bouts]
        walks = [bout for bout in bouts if bout.walking]
        totals["distance_m"] = self._sum(bouts, "distance_m", "Distance", _why_no_length(bouts))
        totals["walking_s"] = self._sum(walks, "duration_s", "Walking time", _CLOCKS)
        if totals["walking_s"] is not None:
            totals["mobility"] = mobility_measures(self._figures(walks, with_turns))
        if heights := sorted({bout.height_m for bout in bouts if bout.height_m} - {self._height_m}):
            listed = " or ".join(f"{height:g} m" for height in heights)
            self._notes.append(f"Some lengths and speeds were estimated with an earlier height, of {listed}.")
        return totals

    def _by_hour(self, watched: Collection[int]) -> list[int | None]:
        """By the clock: the hour that comes twice holds both, and the one that is skipped is unknown."""
        hours: list[int | None] = [None] * 24
        for number, slot in self._slots.items():
            if number in watched or (slot.steps and slot.mode in _UNBROKEN_MODES):
                hour = datetime.fromtimestamp(number * SLOT_S, self._zone).hour
                hours[hour] = (hours[hour] or 0) + slot.steps
        return hours

    def _sum(self, bouts: Sequence[WalkingBout], figure: str, what: str, why: str) -> float | None:
        """The braces in `why` take the steps that lack the figure."""
        steps = sum(bout.steps for bout in bouts)
        lacking = sum(bout.steps for bout in bouts if getattr(bout, figure) is None)
        if lacking > _MOST_UNKNOWN * steps:
            which = "the steps" if lacking == steps else f"{lacking:,} of {steps:,} steps"
            self._notes.append(f"{what} is unknown: {why.format(which)}.")
            return None
        if lacking:
            self._notes.append(f"{what} is a little short: {why.format(f'{lacking:,} of {steps:,} steps')}.")
        return _tidy(sum(getattr(bout, figure) or 0.0 for bout in bouts))

    def _figures(
        self, walks: Sequence[WalkingBout], with_turns: Collection[int]
    ) -> Iterator[dict[str, float | None]]:
        turns = sorted(middle for slot in self._near.values() for middle in slot.turns)
        for walk in (walk for walk in walks if walk.duration_s is not None):
            within = bisect.bisect_right(turns, walk.end) - bisect.bisect_left(turns, walk.start)
            yield {
                "duration_s": walk.duration_s,
                "n_raw_initial_contacts": walk.steps,
                "n_turns": within if slot_at(walk.start) in with_turns else None,
                "cadence_spm": walk.cadence_spm,
                "stride_duration_s": 120 / walk.cadence_spm if walk.cadence_spm else None,
                "walking_speed_mps": walk.speed_m_s,
                "stride_length_m": walk.stride_length_m,
            }

    # Rising and turning

    def _rising(self, watched: Collection[int]) -> dict[str, int | None]:
        if not watched:
            return {"stand_ups": None, "turns": None}
        return {
            "stand_ups": sum(slot.stand_ups for slot in self._counted()),
            "turns": sum(len(slot.turns) for slot in self._counted()),
        }


def _why_no_length(bouts: Sequence[WalkingBout]) -> str:
    if any(bout.distance_m is not None for bout in bouts):
        return "the length of {} could not be told, as on stairs or with lost samples"
    return "the length of {} could not be told. From the lower back, that needs a height (--height)"


def _seconds(slots: Iterable[Slot]) -> float:
    return sum(slot.recorded.seconds for slot in slots)


def _spans(slots: Iterable[Slot]) -> list[Span]:
    covered = [span for slot in slots for span in slot.recorded.spans]
    return [(_tidy(start), _tidy(end)) for start, end in merged(covered, _SAME_SPAN_S)]


def _tidy(value: float) -> float:
    """To a tenth. Twice, so that the order in which samples were added up cannot tip it."""
    return round(round(float(value), 3), 1)
