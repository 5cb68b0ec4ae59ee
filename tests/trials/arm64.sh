#!/usr/bin/env bash
# Installs the pinned dependencies on arm64 Debian under qemu-user, and runs tests there.
#
# Usage: tests/trials/arm64.sh [bookworm|trixie] [PYTEST ARGUMENTS, by default tests/dsp]
# Needs mmdebstrap, qemu-user-static, and Linux 6.7 or later, on which a user namespace can
# register qemu for itself alone. It tries the last commit.
set -euo pipefail

suite=${1:-bookworm}
tests=("${@:2}")
checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
root=$(mktemp -d /var/tmp/pulmobox-arm64.XXXXXX)
trap 'rm -rf --one-file-system "$root"' EXIT

mmdebstrap --quiet --variant=extract --architectures=arm64 \
    --include=python3-venv,dash,libstdc++6,libgomp1,tzdata "$suite" "$root"
mkdir -p "$root"/{src,proc,dev,tmp,binfmt}
git -C "$checkout" archive HEAD | tar -x -C "$root/src"
cp -L /etc/hosts /etc/resolv.conf /etc/ssl/certs/ca-certificates.crt "$root/etc/"

cat >"$root/trial.py" <<'TRIAL'
import platform, subprocess, sys, tomllib

sys.path.insert(0, "/src")
from appliance.install import releases

project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = project["optional-dependencies"]
wanted = project["dependencies"] + extras["pi"] + ["pytest", "hypothesis"]
python = "/venv/bin/python"
print(platform.machine(), platform.python_version(), flush=True)
subprocess.run([sys.executable, "-m", "venv", "/venv"], check=True)
pip = [python, "-m", "pip", "install", "--quiet", "--no-compile", *releases.WHEELS_ONLY]
subprocess.run([*pip, "--constraint", "constraints.txt", *wanted], check=True)
print("The dependencies are installed.", flush=True)
sys.exit(subprocess.run([python, "-m", "pytest", "-q", *(sys.argv[1:] or ["tests/dsp"])]).returncode)
TRIAL

unshare --map-root-user --mount bash -es "$root" "${tests[@]}" <<'ENTER'
root=$1
mount -t binfmt_misc binfmt_misc "$root/binfmt"
grep '^:' /usr/lib/binfmt.d/qemu-aarch64.conf >"$root/binfmt/register"
mount --rbind /proc "$root/proc"
mount --rbind /dev "$root/dev"
env -i PIP_CERT=/etc/ca-certificates.crt PATH=/usr/bin:/usr/sbin HOME=/tmp \
    unshare --root="$root" --wd=/src /usr/bin/python3 /trial.py "${@:2}" </dev/null
ENTER
