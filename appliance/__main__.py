"""`python -m appliance` is the `pulmobox` command."""

from appliance.cli.main import main

main(prog_name="pulmobox")
