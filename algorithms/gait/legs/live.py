"""One leg's foot contacts as they happen.

The rule is that of the batch detector: the foot lands as a forward lobe ends. What is hard live is to know
which way is forward within the first stride. Two things tell: from standing, the leg turns back (the knee
bends) before it swings; and each lobe that looks more like a swing than the opposite one before it is a vote.

A step without such a lobe, on the spot or of a dropping foot, is reported once the leg is quiet again.

A long rest teaches no more than its first and its last seconds, so the rows between those are skipped.
"""

import math
from dataclasses import dataclass

from algorithms.dsp.filters import butterworth, delay_s
from algorithms.dsp.resampling import Decimator
from algorithms.dsp.signal import Floats
from algorithms.gait.legs.live_axis import BLOCK_S, LiveAxis
from algorithms.gait.legs.live_moves import LiveMoves, Move
from algorithms.gait.legs.live_rows import RecentRows
from algorithms.gait.legs.lobes import (
    STILL_RAD_S,
    WORKING_RATE_HZ,
    Limb,
    contact_delay_s,
    swing_likeness,
    zero_offset,
)
from algorithms.gait.live import Contact, PossibleGait
from algorithms.gait.settings import GaitSettings

_FILTER_FROM = 4.5  # times the cut-off; a slower sensor has little to remove, and no time to spare
_NO_SUMS = (0.0,) * 6
_UNFILTERED = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_IMPOSSIBLE_RAD_S = 100.0
_REST_RAD_S = 0.08  # while no row is faster, neither a lobe nor a move can begin
_REST_BLOCKS = 30  # followed at either end of a rest: enough for the bias to settle
_PUSH_OFF_S = 0.35  # a swing begins this soon after a backward lobe
_FULL_SHARE = 0.4  # of the recent lobes' angle that way; a smaller one is a rebound
_FADE_S = 3.0  # the time constant with which that angle is forgotten
_FLAT_S, _FLAT_VOTE = 0.15, 1.5  # a wait this long between lobes is a flat foot, and weighs this much
# The votes on which way is forward: the most for a lobe, the share kept of earlier ones, the extra for a
# swing from standing, and the sum from which contacts are reported.
_MAX_VOTE, _VOTE_MEMORY, _FIRST_SWING_VOTE, _SURE = 0.7, 0.8, 1.0, 0.3
_TOES_DOWN = 0.6  # a foot that has turned forward by less than this share of its push-off is still in the air
_LANDS_BEFORE_S = 0.04  # the end of a move
_RISING_RAD = math.radians(22)  # a shank tilts forward by up to this as its owner rises from a chair
_JOLT_M_S2, _JOLT_S = 1.5, 1.2  # a step varies the acceleration by more than this, and chair stands by less
_STEP_TURN_RAD = math.radians(20)
_STEP_PATH_RAD = math.radians(30)  # a walker's foot that rotates this far in all has made a step
_MIN_SWING_FACTOR = 1.6  # times min_swing_deg, as nothing else yet says that this is gait


@dataclass(slots=True)
class _LobeHistory:
    """The recent lobes in one direction. `ended` is when the last did, `full` when the last full one did."""

    angle: float = 0.0
    likeness: float = 0.0
    wait_s: float = 0.0  # from the end of the opposite lobe to its start
    ended: float = -math.inf
    full: float = -math.inf


class LiveLeg:
    """The live detector of one leg.

    A row is angular velocity (x, y, z), then acceleration (x, y, z) if there is any.
    The result does not depend on how the samples are cut into chunks.
    """

    def __init__(
        self, rate_hz: float, t0: float = 0.0, *, limb: Limb = "shank", settings: GaitSettings | None = None
    ) -> None:
        self._settings, self._limb = settings or GaitSettings(), limb
        self._rows = Decimator(rate_hz, t0, WORKING_RATE_HZ)
        self._rate_hz = rate_hz = self._rows.rate_hz
        cutoff_hz = self._settings.gyro.cutoff_hz
        sections = butterworth(2, cutoff_hz, rate_hz) if rate_hz >= _FILTER_FROM * cutoff_hz else ()
        self._section, self._delay_s = sections[0] if sections else _UNFILTERED, delay_s(sections, rate_hz)
        self._filter_state = (0.0, 0.0)
        self._axis = LiveAxis()
        self._block_size = max(round(BLOCK_S * rate_hz), 1)
        self._block_sums = _NO_SUMS
        self._recent = RecentRows((_REST_BLOCKS + 1) * self._block_size + round(_JOLT_S * rate_hz))
        self._moves = LiveMoves(self._block_size / rate_hz)
        self._resting, self._calm_since = False, 0
        self._stepped = -math.inf  # the latest contact, or the latest move that may have been one
        self._count = 0  # of the rows that have been followed or skipped
        # The lobe under way: its sign, its first row, its sum and sum of squares, and the latest rate.
        self._lobe = (0, 0, 0.0, 0.0, 0.0)
        self._began = 0.0
        self._ways = {1: _LobeHistory(), -1: _LobeHistory()}
        self._forward = 0.0  # its sign is the way that seems forward, its size how surely
        self._from_rest = False
        self._landed = -math.inf
        self._due: list[tuple[int, Contact | PossibleGait]] = []

    def push(self, samples: Floats) -> list[Contact | PossibleGait]:
        """Take the next samples, and return what they decide."""
        recent, size = self._recent, self._block_size
        arrived = recent.stop
        recent.extend(self._rows.push(samples))
        while self._count < recent.stop:
            if self._resting and not self._wake(arrived):
                break
            block_end = self._count - self._count % size + size
            if block_end > recent.stop:
                self._follow(recent.stop)
            else:
                self._follow(block_end)
                self._end_block()
        if not self._due:
            return []
        self._due.sort(key=lambda due: due[0])
        ready = [found for row, found in self._due if row < recent.stop]
        del self._due[: len(ready)]
        return ready

    def _wake(self, arrived: int) -> bool:
        """End the rest if the leg has turned since row `arrived`, and go on from a little before it did."""
        turned = self._recent.first_turning(max(arrived, self._count), self._axis.bias, _REST_RAD_S)
        if turned is None:
            return False
        if (skipped := (turned - self._count) // self._block_size - _REST_BLOCKS) > 0:
            self._count += skipped * self._block_size
            self._axis.skip(skipped)
        self._resting, self._calm_since = False, turned
        return True

    def _follow(self, stop: int) -> None:
        """Add the rows up to `stop` to their block, project and filter them, and follow the lobes.

        It is one loop on local names, because it runs for every sample of every leg.
        """
        (x, y, z), (bx, by, bz) = self._axis.axis, self._axis.bias
        bias = x * bx + y * by + z * bz
        (b0, b1, b2, _, a1, a2), (z1, z2) = self._section, self._filter_state
        sum_gx, sum_gy, sum_gz, sum_ax, sum_ay, sum_az = self._block_sums
        way, first, total, squares, last = self._lobe
        row, above, below = self._count, STILL_RAD_S, -STILL_RAD_S
        for gx, gy, gz, ax, ay, az in self._recent.between(row, stop):
            sum_gx, sum_gy, sum_gz = sum_gx + gx, sum_gy + gy, sum_gz + gz
            sum_ax, sum_ay, sum_az = sum_ax + ax, sum_ay + ay, sum_az + az
            raw = x * gx + y * gy + z * gz - bias
            rate = b0 * raw + z1
            z1, z2 = b1 * raw - a1 * rate + z2, b2 * raw - a2 * rate
            now = 1 if rate > above else -1 if rate < below else 0
            if now != way:
                if way:
                    end = row - 1 + zero_offset(last, rate)
                    self._end_lobe(way, row - first, abs(total), squares, end, row)
                if now:
                    self._began = row - zero_offset(rate, last)
                way, first, total, squares = now, row, 0.0, 0.0
            total += rate
            squares += rate * rate
            last = rate
            row += 1
        self._filter_state, self._block_sums = (z1, z2), (sum_gx, sum_gy, sum_gz, sum_ax, sum_ay, sum_az)
        self._lobe, self._count = (way, first, total, squares, last), stop

    def _end_block(self) -> None:
        """Learn from the block that is now whole, and see whether a move has ended or a rest begun."""
        rates, count = self._axis.learn(self._block_sums, self._block_size), self._count
        self._block_sums = _NO_SUMS
        if rates is None:
            self._filter_state, self._calm_since = (0.0, 0.0), max(self._calm_since, count)
            return
        speed, yaw = rates
        if move := self._moves.push(self._rows.time(count), speed, yaw):
            self._end_move(move, count - 1)
        if count > self._calm_since:
            if speed > _REST_RAD_S / 2 or self._lobe[0]:
                self._calm_since = count
            else:
                self._resting = count - self._calm_since >= _REST_BLOCKS * self._block_size

    def _end_lobe(self, way: int, rows: int, total: float, squares: float, end_row: float, row: int) -> None:
        """Weigh a lobe that ended at `row`, and report it if it was a swing."""
        limits = self._settings.gyro
        angle, duration = total / self._rate_hz, rows / self._rate_hz
        least = math.radians(limits.min_swing_deg)
        if not (least / 2 <= angle < _IMPOSSIBLE_RAD_S * duration and math.isfinite(end_row)):
            return
        start, end = self._rows.time(self._began) - self._delay_s, self._rows.time(end_row) - self._delay_s
        this, other = self._ways[way], self._ways[-way]
        pushed_off = start - other.ended < _PUSH_OFF_S
        first_since_rest = start - max(this.full, other.full) > self._settings.max_pause_s / 2
        this.ended = end
        if angle < max(least, _FULL_SHARE * this.angle * math.exp((this.full - end) / _FADE_S)):
            return
        this.angle, this.full = angle, end
        this.likeness = swing_likeness(angle, squares / self._rate_hz, duration)
        follows_first, self._from_rest = self._from_rest, first_since_rest
        if not first_since_rest and end - other.full < self._settings.max_pause_s:
            # A swing follows its push-off at once, while the foot lies flat between a swing and the next.
            this.wait_s = min(start - other.full, _FLAT_S)
            vote = math.log(this.likeness / other.likeness)
            vote += _FLAT_VOTE * (other.wait_s - this.wait_s) / _FLAT_S
            vote = min(max(vote, -_MAX_VOTE), _MAX_VOTE)
            if follows_first and (vote > 0 or (self._limb == "foot" and this.wait_s < _FLAT_S / 2)):
                vote = max(vote, 0.0) + _FIRST_SWING_VOTE
            self._forward = _VOTE_MEMORY * self._forward + way * vote
        if pushed_off and limits.min_swing_s <= duration <= limits.max_swing_s:
            swung = angle >= _MIN_SWING_FACTOR * least and squares / total >= limits.min_swing_rad_s
            self._report(way, swung, start, end, row)

    def _report(self, way: int, swung: bool, start: float, end: float, row: int) -> None:
        """Report a full lobe that followed a push-off: as a contact, or as movement that may be gait."""
        limits, angle = self._settings.gyro, self._ways[way].angle
        time = end + contact_delay_s(end - start, self._limb)
        if swung and way * self._forward > _SURE and time - self._landed >= limits.min_stride_s:
            recent, self._stepped = time - self._stepped < self._settings.max_pause_s, time
            if self._limb == "foot" and recent and angle < _TOES_DOWN * self._ways[-way].angle:
                return  # only the first hump of the swing
            if self._limb == "shank" and angle < _RISING_RAD and not (recent and self._was_jolted(row)):
                self._due.append((row, PossibleGait(start, self._rows.known_at(row))))
                return
            self._landed = time
            # The contact may lie a little ahead: nothing is reported before it has happened.
            row += max(math.ceil((time - self._rows.known_at(row)) * self._rate_hz), 0)
            self._due.append((row, Contact(time, self._rows.known_at(row))))
        elif end - self._landed > self._settings.max_pause_s / 2:
            self._due.append((row, PossibleGait(start, self._rows.known_at(row))))

    def _was_jolted(self, row: int) -> bool:
        """Whether the accelerometer, if there is one, has lately felt more than tilting."""
        stop = row - row % self._block_size
        felt = self._recent.acc_range(max(stop - round(_JOLT_S * self._rate_hz), 0), stop)
        return felt is None or felt >= _JOLT_M_S2

    def _end_move(self, move: Move, row: int) -> None:
        """Report a move that was a step, although none of its lobes was taken for a swing."""
        limits, known_at = self._settings.gyro, self._rows.known_at(row)
        turned = abs(move.turn) >= _STEP_TURN_RAD
        stepped = turned or (self._limb == "foot" and move.path >= _STEP_PATH_RAD)
        missed = self._landed < min(move.start, move.end - limits.min_stride_s)
        if not (stepped and missed and limits.min_swing_s < move.end - move.start < 2 * limits.max_swing_s):
            return
        recent = move.end - self._stepped < self._settings.max_pause_s
        if recent:
            self._landed = move.end - _LANDS_BEFORE_S
            self._due.append((row, Contact(self._landed, known_at)))
        else:
            self._due.append((row, PossibleGait(move.start, known_at)))
        if turned or recent:
            self._stepped = move.end
