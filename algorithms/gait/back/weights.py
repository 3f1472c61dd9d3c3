"""What each kind of evidence is worth to a series of contacts. `candidates.py` and `chain.py` define them.

They were fitted for the most contacts found and the fewest invented: to the reference contacts of 15 people,
as recorded and made slower and fainter; to daily life, chairs, stoops and squats; to the firm steps of Timed
Up and Go tests, model-labelled; and to a simulated shaking like a vehicle's. Only their ratios matter,
and evidence that is not named counts for nothing.
"""

from collections.abc import Mapping

WITH_GYROSCOPE: Mapping[str, float] = {
    "constant": -2.6,
    "landing": 2.1,
    "sway": 1.0,
    "relative_sway": 1.5,
    "alternation": 4.2,
    "repetition": 1.7,
    "running": 1.6,
    "vaulting": 1.8,
    "bending": -12.8,
    "lifting": -15.7,
    "turning": 1.3,
    "out_of_rhythm": -4.1,
    "hurried": -3.3,
    "pause": -2.9,
    "skipping": -2.7,
    "start": -3.5,
}

# Gravity leaks into the sway here, so a large one counts for what it is, and its sign for little.
ACCELEROMETER_ALONE: Mapping[str, float] = {
    "constant": -1.5,
    "landing": 2.1,
    "sway": 1.0,
    "relative_sway": -0.6,
    "side_pattern": 0.4,
    "alternation": 2.1,
    "repetition": 3.2,
    "running": 2.6,
    "vaulting": 2.0,
    "lasting_vaulting": 1.6,
    "bending": -10.0,
    "lifting": -12.9,
    "out_of_rhythm": -7.1,
    "hurried": -4.7,
    "pause": -3.4,
    "skipping": -0.9,
    "start": -3.8,
}

# For counting steps in a Timed Up and Go. Fitted to 5 people's insoles, and to 12 people's marked phases.
ON_A_THIGH: Mapping[str, float] = {
    "constant": -0.1,
    "landing": 0.4,
    "alternation": 3.5,
    "bending": -3.1,
    "turning": 0.8,
    "out_of_rhythm": -4.2,
    "hurried": -2.3,
    "pause": -1.5,
    "skipping": -0.5,
    "start": -2.6,
}
