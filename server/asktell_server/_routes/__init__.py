"""The routes: each reads a request with the wire, calls the service, and writes the reply."""
