#!/usr/bin/env bash
# Installs what is missing, then does one of four things. It needs only Python and apt.
set -euo pipefail
cd "$(dirname "$0")"

REPORT_FONTS=(fonts-dejavu-core fonts-wqy-microhei)

usage() {
    cat <<'TEXT'
Usage:
  ./setup.sh demo [OPTIONS]          start the simulated device and print its address
  ./setup.sh run [OPTIONS]           start the real device, with this computer's microphone
  ./setup.sh test [PYTEST OPTIONS]   run every check
  sudo ./setup.sh install [OPTIONS]  make this Raspberry Pi an appliance
TEXT
}

fail() {
    echo "Error: $*" >&2
    exit 1
}

apt_install() {
    local as_root=() missing=() package
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    set -- "${missing[@]}"
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    command -v apt-get >/dev/null || fail "install $*, then run this again."
    echo "Installing $*..."
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends "$@" >/dev/null
}

make_environment() {
    python3 -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' ||
        fail "Pulmobox needs Python 3.11 to 3.13 as python3."
    [ -x .venv/bin/pip ] && return
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    python3 -m venv .venv
}

# Installing also bundles the page, so it is done again when the page's sources change.
install_project() {
    local target=$1 stamp=".venv/installed$2" digest
    make_environment
    digest=$(find pyproject.toml constraints.txt web/ui/package-lock.json web/ui/src \
        appliance/documents/glossary.json -type f -exec cksum {} + | sort | cksum)
    [ "$(cat "$stamp" 2>/dev/null)" = "$digest" ] && [ -f web/static/index.html ] && return
    echo "Installing Pulmobox and its libraries into .venv..."
    .venv/bin/pip install --quiet --disable-pip-version-check -c constraints.txt -e "$target"
    echo "$digest" >"$stamp"
}

run_checks() {
    export PATH="$PWD/.venv/bin:$PATH"
    unset PYTHONDONTWRITEBYTECODE # or each process that a test starts would compile the source
    ruff check
    ruff format --check
    shellcheck setup.sh .ci/run tests/trials/*.sh tests/trials/boot/*.sh
    lint-imports
    mypy &
    local types=$!
    python web/ui/npm.py ci
    python web/ui/npm.py run check
    wait "$types"
    python -m tests.support.compile
    # One worker more than two cores, since a journey on the demo mostly waits for real time.
    pytest -q -n 3 --dist loadfile --no-loadscope-reorder "$@"
}

case "${1:-}" in
demo)
    install_project . ""
    exec .venv/bin/pulmobox "$@"
    ;;
run)
    install_project . ""
    # On Linux, sounddevice's wheel holds no PortAudio. The plugins reach PulseAudio and PipeWire.
    .venv/bin/python -c 'import sounddevice' 2>/dev/null ||
        apt_install libportaudio2 libasound2-plugins
    exec .venv/bin/pulmobox "$@"
    ;;
test)
    # The sound card's test plays into a sound server, and the browser's needs certutil to trust.
    apt_install chromium curl git poppler-utils systemd "${REPORT_FONTS[@]}" \
        libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils libnss3-tools
    # spidev has no wheel, and the tests check our calls against the real package.
    apt_install gcc libc6-dev
    [ -f "$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        apt_install python3-dev
    install_project ".[test]" -test
    run_checks "${@:2}"
    ;;
install)
    exec python3 -m appliance.install "${@:2}"
    ;;
-h | --help)
    usage
    ;;
*)
    usage >&2
    exit 2
    ;;
esac
