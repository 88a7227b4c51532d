"""What the tests of the wire send, and expect to find in the history."""

PLAIN = '{"id": 1, "fitness": 3.2}'
ONE = [(1, 3.2, "")]
HINTED = [(1, 3.2, "hinted")]
FAILED = [(1, None, "")]
TWO = [(1, 3.2, "hinted"), (2, 4.5, "")]


def told(api):
    return [(event["id"], event["fitness"], event["change"]) for event in api.history()]
