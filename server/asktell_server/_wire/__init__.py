"""The edge: bytes as simulators really send them in, replies out. All leniency lives here."""
