from tests.support.browser import browser, open_tablet, tablet

__all__ = ["browser", "open_tablet", "tablet"]
