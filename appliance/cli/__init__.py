"""The `pulmobox` command."""
