"""An operator's answer, read while the loop goes on."""

import concurrent.futures
import os
import threading


def next_line() -> concurrent.futures.Future[str]:
    """Empty at the end of the input. The thread takes no lock, so it cannot hold up an exit."""
    line: concurrent.futures.Future[str] = concurrent.futures.Future()

    def read() -> None:
        data = b""
        try:
            while not data.endswith(b"\n") and (byte := os.read(0, 1)):
                data += byte
        except OSError:
            data = b""
        line.set_result(data.decode(errors="replace"))

    threading.Thread(target=read, daemon=True).start()
    return line
