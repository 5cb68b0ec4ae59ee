"""Fills numba's cache once, so that the test workers and the demos do not each compile."""

from appliance.services.engine.main import warm_up

if __name__ == "__main__":
    warm_up()
