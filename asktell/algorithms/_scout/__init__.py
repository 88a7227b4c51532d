"""scout: keep a record of every peak, and spend each evaluation where it is worth most.

`docs/algorithms/scout.md` explains the method. Its parts, from the bottom up:

    _geometry   the cube's natural lengths, and random directions
    _terrain    learns how noisy, rugged and steep the objective is
    _changes    learns how often, how far and how much it changes
    _sweep      sums up a centre and the mirrored pairs of points around it
    _ring       the size and shape of a sweep
    _pace       how far to step after a sweep, and how fast to narrow the ring
    _summit     solves for the summit of a clean peak
    _model      keeps the samples for that, and decides when to try
    _climber    climbs one peak with all of these
    _record     a known peak, and what a change does to it
    _race       chooses among the records
    _probes     random points, and which of them no known peak explains
    _explorers  climbers sent out to find new peaks
    _watch      detects changes and measures noise
    _jobs       groups of points in flight
    _search     the state machine that joins them

Lengths are fractions of the cube's side. No constant has the units of fitness.
"""

from asktell.algorithms._scout._search import Scout

ALGORITHM = Scout
