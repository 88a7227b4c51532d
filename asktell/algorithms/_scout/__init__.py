"""scout: keep a record of every peak, and spend each evaluation where it is worth most.

`docs/algorithms/scout.md` explains the method. Its parts, from the bottom up:

    _geometry   the cube's natural lengths, and the shape of a climber's samples
    _sweep      sums up a centre and a ring of mirrored pairs around it
    _summit     solves for the summit of a clean peak from samples around it
    _climber    climbs one peak with sweeps of mirrored pairs
    _changes    learns how often, how far and how much the objective changes
    _race       the records of known peaks, and which of them to work on
    _probes     random points, and which of them no known peak explains
    _explorers  climbers sent out to find new peaks
    _watch      detects changes and measures noise
    _jobs       groups of points in flight
    _search     the state machine that joins them
"""

from asktell.algorithms._scout._search import Scout

ALGORITHM = Scout
