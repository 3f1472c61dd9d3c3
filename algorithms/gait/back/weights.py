"""What each kind of evidence is worth to a series of contacts. `candidates.py` and `chain.py` define them.

They were fitted for the most contacts found and the fewest invented: to the reference contacts of 15 people,
as recorded and made slower and fainter; to daily life, chairs, stoops and squats; and to a simulated shaking
like a vehicle's. Only their ratios matter.
"""

from collections.abc import Mapping

WITH_GYROSCOPE: Mapping[str, float] = {
    "constant": -2.5,
    "landing": 1.8,
    "sway": 1.5,
    "relative_sway": 1.2,
    "alternation": 5.5,
    "repetition": 2.1,
    "running": 1.6,
    "vaulting": 1.5,
    "bending": -5.7,
    "lifting": -18.3,
    "turning": 1.4,
    "out_of_rhythm": -5.9,
    "hurried": -2.9,
    "pause": -2.5,
    "start": -2.6,
}

# Gravity leaks into the sway here, so a large one counts for what it is, and its sign for little.
ACCELEROMETER_ALONE: Mapping[str, float] = {
    "constant": -1.4,
    "landing": 1.9,
    "sway": 1.1,
    "relative_sway": -0.8,
    "side_pattern": 0.6,
    "alternation": 1.9,
    "repetition": 2.8,
    "running": 2.9,
    "vaulting": 2.2,
    "lasting_vaulting": 1.6,
    "bending": -4.7,
    "lifting": -10.1,
    "out_of_rhythm": -6.7,
    "hurried": -3.8,
    "pause": -3.2,
    "start": -3.6,
}
