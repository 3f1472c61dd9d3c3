"""How far a foot moves in a swing, by integrating the sensor from the stance before it to the one after.

The gyroscope turns the acceleration into a frame that stands still. Its integral is the sensor's velocity,
but for what is not known: the velocity at the start, gravity, and a jump at the impact, of which the samples
catch only a part. In both stances the velocity is known: the sensor turns about a point that stands still,
the ankle or the sole, so it is ω × r. One linear least squares per swing finds those three.

The lever arm r, and the time by which the accelerometer leads the gyroscope (10 ms cost about 5 cm), enter
linearly too. They are the same from swing to swing, so neighbouring swings find them together. To that end
every velocity and position is kept as five columns: as measured, per metre of r along each of the sensor's
axes, and per second of lead.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from algorithms.dsp.orientation import integrate_gyroscope, unit
from algorithms.dsp.quaternions import matrices, rotate
from algorithms.dsp.series import cross, dot, norm
from algorithms.dsp.signal import Floats, Indices, take_rows
from algorithms.gait.legs.lobes import Limb
from algorithms.gait.legs.motion import LegMotion

_LEAST_RATE_HZ = 90.0  # slower samples are interpolated to this, or the trapezoids would cut corners
_POINTS = 12  # per stance
_SHARES = np.linspace(0, 1, _POINTS)
_LANDED = np.repeat([0.0, 1.0], _POINTS)  # for the moments of the stance before, and of the one after
_COLUMNS = 5
_BATCH = 64  # swings that are integrated at once, which bounds the memory of a long walk
_LEAD_SD_S = 0.02
_FORGETTING, _REMEMBERED = 0.95, 60  # per swing, and for how many on either side
_MEMORY = np.append(_FORGETTING ** np.arange(_REMEMBERED + 1), 0.0)  # by distance in swings


@dataclass(frozen=True)
class _Stance:
    """What is expected of a sensor while its foot stands."""

    shares: tuple[float, float]  # of the stance, between which the point that it turns about is still
    still_rad_s: float  # a moment at this rate counts half
    slip_m_s: float  # the velocity's usual error
    jump_m_s: float  # the usual jump at the impact
    gravity_sd_m_s2: float  # how far the fit's gravity may stray from the tracked one
    height_m: float  # the usual lever arm, which points up
    lever_sd_m: float


# Fitted to markers.
_STANCES = {
    "foot": _Stance(
        (0.3, 0.68),
        still_rad_s=1.0,
        slip_m_s=0.02,
        jump_m_s=0.3,
        gravity_sd_m_s2=0.3,
        height_m=0.03,
        lever_sd_m=0.05,
    ),
    "shank": _Stance(
        (0.14, 0.51),
        still_rad_s=5.0,
        slip_m_s=0.1,
        jump_m_s=0.8,
        gravity_sd_m_s2=1.3,
        height_m=0.2,
        lever_sd_m=0.2,
    ),
}


@dataclass(frozen=True, eq=False)
class Displacements:
    """Per swing, the metres across gravity and upward.

    `misfit_m_s` is how badly the velocity agrees with standing.
    """

    length_m: Floats
    rise_m: Floats
    misfit_m_s: Floats


class _LegSamples(NamedTuple):
    """A sensor at the rate at which it is integrated."""

    orientation: Floats
    gyr: Floats
    acc: Floats
    rate_hz: float


def still_spans(limb: Limb, stances: Floats) -> Floats:
    """The part of each stance in which the foot is flat. Both have a row (start, end) per stance."""
    return stances[:, :1] + (stances[:, 1:] - stances[:, :1]) * _STANCES[limb].shares


def displacements(motion: LegMotion, before: Floats, contacts: Floats, after: Floats) -> Displacements:
    """Integrate each swing. `before` and `after` have a row per contact: the `still_spans` around its swing.

    The motion must have an acceleration that shows gravity.
    """
    assert motion.acc is not None
    assert motion.up is not None
    usual, factor = _STANCES[motion.limb], math.ceil(_LEAST_RATE_HZ / motion.gyr.rate_hz)
    gyr, acc = _upsampled(motion.raw_gyr, factor), _upsampled(motion.acc, factor)
    rate_hz = motion.gyr.rate_hz * factor
    orientation = motion.orientation if factor == 1 else integrate_gyroscope(gyr, rate_hz)
    spans = np.concatenate([before, after], axis=1).reshape(-1, 2)
    times = (spans[:, :1] + (spans[:, 1:] - spans[:, :1]) * _SHARES).reshape(-1, 2 * _POINTS)
    rows = np.rint((times - motion.gyr.t0) * rate_hz).astype(np.intp).clip(0, len(gyr) - 1)
    since = motion.gyr.t0 + rows / rate_hz - contacts[:, None]
    standing = rows[:, _POINTS // 2] // factor
    tracked = motion.gravity_m_s2 * rotate(orientation[standing * factor], motion.up[standing])

    sensor = _LegSamples(orientation, gyr, acc, rate_hz)
    batches = (slice(first, first + _BATCH) for first in range(0, len(rows), _BATCH))
    fits = [_swings(sensor, rows[own], since[own], tracked[own], usual) for own in batches]
    moved, felt, form = map(np.concatenate, zip(*fits, strict=True))
    factors, misfit = _lever_and_lead(form, motion.up[standing], usual)
    way, gravity = (
        np.einsum("nij,nj->ni", columns.reshape(-1, 3, _COLUMNS), factors) for columns in (moved, felt)
    )
    up = unit(gravity)
    return Displacements(norm(cross(way, up)), dot(way, up), misfit)


def _swings(
    sensor: _LegSamples, rows: Indices, since: Floats, gravity: Floats, usual: _Stance
) -> tuple[Floats, Floats, Floats]:
    """Each swing's displacement and gravity in five columns, and its squared misfit as a form in those.

    `rows` are the moments of the stances around each swing, and `since` their times after its contact.
    """
    turning = take_rows(sensor.gyr, rows.ravel())
    velocity, position = _integrals(sensor, turning, rows)
    # The moments of each stance weigh 1 together, and the stillest most.
    weights = 1 / (1 + dot(turning, turning) / usual.still_rad_s**2).reshape(-1, 2, _POINTS)
    weights = (weights / weights.sum(axis=2, keepdims=True)).reshape(rows.shape)
    effects = np.ones((*rows.shape, 3))
    effects[..., 1], effects[..., 2] = since, _LANDED
    found, form = _fit(velocity, effects, weights, gravity, usual)

    on_position = effects * since[..., None] * (1.0, 0.5, 1.0)
    after_less_before = (weights * (2 * _LANDED - 1))[:, None]
    return after_less_before @ position - after_less_before @ on_position @ found, found[:, 1], form


def _fit(
    velocity: Floats, effects: Floats, weights: Floats, gravity: Floats, usual: _Stance
) -> tuple[Floats, Floats]:
    """Each swing's first velocity, gravity and jump, and its squared misfit as a form in the five columns.

    `effects` is what each of the three adds to the velocity at each moment. The fit's gravity is held towards
    `gravity`, and the jump towards zero.
    """
    hold = usual.slip_m_s / np.array([[math.inf], [usual.gravity_sd_m_s2], [usual.jump_m_s]])
    expected = np.zeros((len(velocity), 3, 3 * _COLUMNS))
    expected[:, 1, ::_COLUMNS] = gravity
    weighted = (effects * weights[..., None]).transpose(0, 2, 1)
    normal = weighted @ effects + hold**2 * np.eye(3)
    found = np.linalg.inv(normal) @ (weighted @ velocity + hold**2 * expected)
    residual = effects @ found
    residual -= velocity
    residual *= np.sqrt(weights)[..., None]
    parts = (each.reshape(len(velocity), -1, _COLUMNS) for each in (residual, hold * (found - expected)))
    of_moments, of_holding = (part.transpose(0, 2, 1) @ part for part in parts)
    return found, of_moments + of_holding


def _upsampled(values: Floats, factor: int) -> Floats:
    if factor == 1:
        return values
    at = [np.arange((len(values) - 1) * factor + 1) / factor]
    return np.array([ndimage.map_coordinates(column, at, order=3, mode="nearest") for column in values.T]).T


def _integrals(sensor: _LegSamples, turning: Floats, rows: Indices) -> tuple[Floats, Floats]:
    """The standing point's velocity and position at these rows: swings × moments × (3 axes × 5 columns).

    `turning` is the angular velocity at each of the rows. It does not matter where the integrals begin.
    """
    span = slice(max(rows.min() - 1, 0), rows.max() + 2)  # a row more on either side, for the jerk
    at, acc, rate_hz = rows.ravel() - span.start, sensor.acc[span].T, sensor.rate_hz
    axes = matrices(sensor.orientation[span])
    velocity, position = both = np.empty((2, 3, _COLUMNS, len(at)))
    for column, felt in ((0, acc), (-1, np.gradient(acc, 1 / rate_hz, axis=1))):
        both[:, :, column] = _twice_integrated(np.einsum("ijn,jn->in", axes, felt), rate_hz, at)
    position[:, 1:-1] = levers = -axes.take(at, axis=2)
    (x, y, z), (u, v, w) = levers.transpose(1, 0, 2), turning.T
    velocity[:, 1], velocity[:, 2], velocity[:, 3] = w * y - v * z, u * z - w * x, v * x - u * y  # ω × r
    by_swing = both.reshape(2, -1, *rows.shape).transpose(0, 2, 3, 1).copy()
    return by_swing[0], by_swing[1]


def _twice_integrated(values: Floats, rate_hz: float, rows: Indices) -> tuple[Floats, Floats]:
    """The first and the second integral by trapezoids, at these rows. `values` (axes × rows) is used up."""
    sums = [values.take(rows, axis=1)]
    for _ in range(2):
        sums.append(values.cumsum(axis=1, out=values).take(rows, axis=1))
    own, once, twice = sums
    return (once - own / 2) / rate_hz, (twice - once + own / 4) / rate_hz**2


def _pooled(forms: Floats) -> Floats:
    """Each swing's form, with those of its neighbours added as far as they are remembered."""
    rows, pooled = forms.reshape(len(forms), -1), []
    for first in range(0, len(rows), _REMEMBERED):  # in parts, or the weights would grow with the square
        own = np.arange(first, min(first + _REMEMBERED, len(rows)))
        near = np.arange(max(first - _REMEMBERED, 0), min(first + 2 * _REMEMBERED, len(rows)))
        pooled.append(_MEMORY.take(np.abs(own[:, None] - near), mode="clip") @ rows[near])
    return np.concatenate(pooled).reshape(forms.shape)


def _lever_and_lead(form: Floats, up: Floats, usual: _Stance) -> tuple[Floats, Floats]:
    """The five columns' factors that suit each swing and its neighbours best, and the misfit that remains.

    `form` is each swing's squared misfit, as a quadratic form in those factors.
    """
    belief = (usual.slip_m_s / np.array([*[usual.lever_sd_m] * 3, _LEAD_SD_S])) ** 2
    believed = belief * np.column_stack([usual.height_m * up, np.zeros(len(up))])
    misfit = np.zeros(len(form))
    for _ in range(2):  # the second time, a swing that fits badly has little say
        say = 1 / (1 + (misfit / usual.slip_m_s) ** 2)
        pooled = _pooled(form * say[:, None, None])
        best = np.linalg.solve(pooled[:, 1:, 1:] + np.diag(belief), (believed - pooled[:, 1:, 0])[..., None])
        factors = np.column_stack([np.ones(len(form)), best[..., 0]])
        misfit = np.sqrt(np.abs(np.einsum("ni,nij,nj->n", factors, form, factors)) / 2)
    return factors, misfit
