"""The table of every route."""

import importlib
import pkgutil

import web.routes
from web.api import Route


def all_routes() -> list[Route]:
    """Return the routes of each module in `web.routes`."""
    names = [found.name for found in pkgutil.iter_modules(web.routes.__path__, "web.routes.")]
    return [route for name in names for route in importlib.import_module(name).routes.all]
