"""A seeded, simulated person who knows their own ground truth. Start with `simulation`.

`script` says what the person does. `scenes` turns acts into timed motion, from the parts in `curves` and
`gait`; `body` turns motion into segment poses; `imu` and `emg` turn those into samples, which `blocks`
cuts into chunks. `truth` holds what really happened.

`days` strings days at home together, in place of a script. `routine` lays out the scenes of one.
"""

from replay.simulator.days import simulate_days
from replay.simulator.imu import STANDARD, SUIT
from replay.simulator.script import DEMO, Act, ChairStand, Drink, Mark, Run, Sit, Stand, Tug, Walk
from replay.simulator.simulation import Simulation, simulate
from replay.simulator.truth import Truth

__all__ = [
    "DEMO",
    "STANDARD",
    "SUIT",
    "Act",
    "ChairStand",
    "Drink",
    "Mark",
    "Run",
    "Simulation",
    "Sit",
    "Stand",
    "Truth",
    "Tug",
    "Walk",
    "simulate",
    "simulate_days",
]
