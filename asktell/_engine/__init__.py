"""All that is the same for every algorithm: ids, hints, limits, `best`, controls and snapshots."""
