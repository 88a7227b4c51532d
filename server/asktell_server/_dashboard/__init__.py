"""The dashboard at `/`, and the API's own page at `/docs`. Neither needs the internet."""

from fastapi import FastAPI

from asktell_server._dashboard.files import add_files
from asktell_server._dashboard.view import add_view
from asktell_server._service.service import Service


def add_dashboard(app: FastAPI, service: Service) -> None:
    add_view(app, service)
    add_files(app)
