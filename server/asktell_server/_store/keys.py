"""The replies that are kept for Idempotency-Keys. This is a stored format."""

import numpy as np

from asktell import Batch, Receipt
from asktell._internal import Names, invalid
from asktell_server._json import dumps, loads
from asktell_server._service.calls import Answer, Key
from asktell_server._store import journal
from asktell_server._store.database import Session


def recall(db: Session, optimizer: int, key: Key) -> str | None:
    """The first reply to the request with this key, if there has been one."""
    digest, reply = journal.recall(db, optimizer, key.text) or (key.digest, None)
    if digest != key.digest:
        raise invalid("Idempotency-Key", "was already used for another request")
    return reply


def encode(answer: Answer) -> str:
    points = None if answer.points is None else (answer.points.ids, answer.points.x.tolist())
    return dumps((answer.receipt, points, answer.warnings)).decode()


def decode(reply: str, names: Names) -> Answer:
    receipt, points, warnings = loads(reply)
    batch = points and Batch(points[0], np.array(points[1], float), names)
    return Answer(receipt and Receipt(*receipt), batch, warnings)
