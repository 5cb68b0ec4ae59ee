import configparser
import fcntl
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing

import pytest

from appliance.config.settings import Settings, parse
from appliance.install import actions, hotspot, probe, switch, system
from appliance.install.__main__ import LOCK, main
from appliance.install.host import InstallError
from appliance.install.layout import Requirements
from appliance.install.releases import CAN_OPEN, EXTRAS, SOURCE_FOLDERS
from appliance.storage.schema import FORMAT_VERSION
from tests.support.pi import ROOT, STOCK_FILES, Pi, checkout

BACKUP = "var/backups/pulmobox"
CONFIG = "boot/firmware/config.txt"
INDEX = "var/lib/pulmobox/pulmobox.db"
WEB_UNIT = "etc/systemd/system/pulmobox-web.service"
NO_PRESSURE = {"pressure_service_lost": "Not answering."}
WITH_PUMP = Requirements(spi_buses=[0, 1], low_pins=[12, 16, 26])


@pytest.fixture
def pi(tmp_path):
    return Pi(tmp_path / "pi")


def install(pi, version="1.0", country=None):
    source = checkout(pi.root.parent / "source", version)
    actions.install(pi, source, simulated=False, country=country)


def well(**problems):
    return {"recording": False, "problems": problems}


def test_a_first_install_ends_with_the_address_the_code_and_a_restart(pi):
    install(pi)
    assert pi.said[-4].endswith("https://pulmobox.local")
    assert "fingerprint" in pi.said[-3]
    assert pi.said[-2] == "First-login code: 1234"
    assert "sudo reboot" in pi.said[-1]
    assert parse(pi.text("etc/pulmobox/settings.toml")) == Settings()
    assert {"pulmobox", "spi", "gpio", "python3-rpi-lgpio", "avahi-daemon"} <= pi.known
    assert "systemctl enable pulmobox.target" in pi.commands
    avahi = configparser.ConfigParser()
    avahi.read_string(pi.text("etc/avahi/avahi-daemon.conf"))
    assert avahi["server"]["host-name"] == "pulmobox"


def test_a_second_run_changes_no_file_and_fetches_nothing(pi):
    install(pi, country="GB")
    pi.reboot()
    pi.put("etc/pulmobox/settings.toml", "lsl = true\n")
    before = pi.files()
    pi.commands.clear()
    install(pi, country="GB")
    assert pi.files() == before
    assert not [line for line in pi.commands if "apt-get" in line or "/pip" in line]
    assert "reboot" not in pi.said[-1]


def test_the_boot_lines_follow_the_settings_and_apply_to_every_model(pi):
    pi.put(CONFIG, "[cm4]\notg_mode=1")
    install(pi)
    pi.put(CONFIG, pi.text(CONFIG) + "theirs=1\n")
    pi.requirements = WITH_PUMP
    install(pi)
    assert [line for line in pi.text(CONFIG).splitlines() if line[0] != "#"] == [
        "[cm4]",
        "otg_mode=1",
        "[pi4]",
        "core_freq_fixed=1",
        "core_freq_min=500",
        "[all]",
        "dtoverlay=spi0-1cs",
        "dtoverlay=spi1-1cs",
        "dtoverlay=",
        "dtparam=strict_gpiod",
        "gpio=12,16,26=op,dl,pd",
        "theirs=1",
    ]


def test_the_journal_outlives_a_reset_and_the_cores_keep_their_speed(pi):
    install(pi)
    assert "Storage=persistent" in pi.read(system.JOURNAL_LIMIT)
    assert "journalctl --flush" in pi.commands
    assert "echo performance" in pi.read(system.GOVERNOR)


@pytest.mark.parametrize("upgrading", [False, True])
def test_a_dry_run_shows_the_changes_and_makes_none(pi, upgrading):
    if upgrading:
        install(pi, "0.9")
    before = pi.files()
    pi.dry_run, pi.commands = True, []
    install(pi, country="GB")
    assert pi.files() == before
    asking = ("dpkg", "getent", "--version", "probe needs", "probe condition")
    assert [line for line in pi.commands if not any(word in line for word in asking)] == []
    assert "    would run systemctl enable pulmobox.target" in pi.said


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda pi: setattr(pi, "architecture", "armhf"), "not 64-bit"),
        (lambda pi: pi.put("etc/os-release", "VERSION_CODENAME=bullseye"), "Bookworm or Trixie"),
        (lambda pi: pi.put("proc/device-tree/model", "Raspberry Pi 3 Model B"), "Pi 4 or 5"),
        (lambda pi: (pi.root / CONFIG).unlink(), "boot partition"),
    ],
)
def test_an_unfit_system_is_refused_untouched(pi, spoil, words):
    spoil(pi)
    before = pi.files()
    with pytest.raises(InstallError, match=words):
        install(pi)
    assert (pi.files(), pi.known) == (before, set())


@pytest.mark.parametrize("folder", ["/etc", "/home/pi/data", "/mnt/my disk"])
def test_a_data_folder_that_cannot_be_ours_is_refused(pi, folder):
    pi.requirements = Requirements(data_dir=folder)
    with pytest.raises(InstallError, match="data_dir"):
        install(pi)
    assert not [line for line in pi.commands if line.endswith(folder)]


def test_a_data_folder_elsewhere_is_opened_to_the_services(pi):
    pi.requirements = Requirements(data_dir="/mnt/ssd/pulmobox")
    install(pi)
    drop_in = pi.text("etc/systemd/system/pulmobox-.service.d/20-data.conf")
    assert "ReadWritePaths=/mnt/ssd/pulmobox" in drop_in


def test_a_watchdog_that_did_not_take_its_setting_is_reported(pi):
    pi.put("sys/class/watchdog/watchdog0/timeout", "60\n")
    install(pi)
    assert "set to 60 s, not 14" in pi.said[-1]


def test_the_hotspot_has_a_secret_that_only_root_can_read(pi):
    install(pi, country="GB")
    profile = pi.root / "etc/NetworkManager/system-connections/pulmobox.nmconnection"
    password = profile.read_text().partition("psk=")[2].split()[0]
    assert (len(password), profile.stat().st_mode & 0o777) == (12, 0o600)
    assert password in "".join(pi.said)
    assert password not in "".join(pi.commands)


def test_upgrades_keep_one_release_to_return_to_and_no_copy_of_the_subjects(pi):
    for version in ("1.0", "2.0", "3.0"):
        pi.put(INDEX, f"before {version}")
        install(pi, version)
    assert sorted(p.name[:3] for p in (pi.root / "opt/pulmobox/releases").iterdir()) == [
        "2.0",
        "3.0",
    ]
    assert [name for name in pi.files() if "backups" in name] == [f"{BACKUP}/settings.toml"]
    pi.put(INDEX, "since")
    actions.roll_back(pi)
    assert (pi.running[:3], pi.text(WEB_UNIT)[-4:], pi.text(INDEX)) == ("2.0", "2.0\n", "since")
    assert "The stored data stays as it is" in "".join(pi.said)


def test_a_rollback_to_a_release_that_cannot_read_the_store_changes_nothing(pi):
    install(pi)
    install(pi, "2.0")
    before, pi.can_open, pi.commands = pi.files(), False, []
    with pytest.raises(InstallError, match=r"1\.0-\w+ cannot read .* nothing was changed"):
        actions.roll_back(pi)
    assert pi.files() == before
    assert not [line for line in pi.commands if line.startswith("systemctl")]


def test_a_release_can_tell_whether_it_opens_a_store(tmp_path):
    def can_open(version):
        with closing(sqlite3.connect(tmp_path / "index")) as index:
            index.execute(f"PRAGMA user_version = {version}")
        words = [sys.executable, "-c", CAN_OPEN, tmp_path / "index"]
        return int(subprocess.run(words, capture_output=True, check=True).stdout)

    assert (can_open(FORMAT_VERSION), can_open(FORMAT_VERSION + 1)) == (1, 0)


def test_a_device_with_a_sound_card_needs_no_bus_and_upgrades(pi):
    pi.requirements = probe.requirements(parse('microphone.name = "USB"'))
    install(pi)
    install(pi, "2.0")
    assert "spi0" not in pi.text(CONFIG)
    assert (pi.running[:3], "reboot" in pi.said[-1]) == ("2.0", False)


@pytest.mark.parametrize("step", ["bin/pip", "probe needs", "probe prepare"])
def test_a_release_that_fails_before_the_switch_never_stops_the_old(pi, step):
    install(pi)
    pi.failing, pi.commands = step, []
    with pytest.raises(InstallError, match="It broke"):
        install(pi, "2.0")
    assert pi.running.startswith("1.0")
    assert not [line for line in pi.commands if line.startswith("systemctl")]
    pi.failing = None
    install(pi, "2.0")
    assert pi.running.startswith("2.0")


@pytest.mark.parametrize("condition", [None, well(converter_absent="No answer.")])
def test_an_unhealthy_upgrade_is_rolled_back_with_its_index_and_nothing_lost(pi, condition):
    install(pi)
    pi.put(INDEX, "format 1")
    pi.put("var/lib/pulmobox/recordings/1.sqlite", "old")

    def migrate(release):
        if release.startswith("2.0"):
            pi.put(INDEX, "format 2")
            pi.put(INDEX + "-wal", "format 2")
            pi.put("var/lib/pulmobox/pulmobox.format-1.db", "format 1")
            pi.put("var/lib/pulmobox/recordings/2.sqlite", "an episode")

    pi.on_start = migrate
    pi.condition = lambda release: condition if release.startswith("2.0") else well()
    with pytest.raises(InstallError, match=r"1\.0-\w+ is back"):
        install(pi, "2.0")
    data = {name: text for name, text in pi.files().items() if name.startswith("var/lib")}
    aside = {name: data.pop(name) for name in list(data) if "failed-upgrade" in name}
    assert data == {INDEX: "format 1", "var/lib/pulmobox/recordings/1.sqlite": "old"}
    assert aside["var/lib/pulmobox/failed-upgrade/recordings/2.sqlite"] == "an episode"
    assert not (pi.root / BACKUP / "pulmobox.db").exists()
    assert (pi.running[:3], pi.text(WEB_UNIT)[-4:]) == ("1.0", "1.0\n")


def test_a_problem_that_was_there_before_does_not_fail_an_upgrade(pi):
    pi.condition = lambda release: well(converter_absent="No answer.")
    install(pi)
    pi.reboot()
    install(pi, "2.0")
    assert (pi.running[:3], pi.said[-1]) == ("2.0", "No answer.")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_adding_a_pump_asks_for_a_restart_until_its_bus_exists(pi, version):
    install(pi)
    pi.reboot()
    pi.requirements = WITH_PUMP
    pi.on_start = lambda release: setattr(pi, "condition", lambda _: well(**NO_PRESSURE))
    for _ in range(2):
        install(pi, version)
        assert (pi.running[:3], "sudo reboot" in pi.said[-1]) == (version, True)
        assert "ConditionPathExists=/dev/spidev1.0" in pi.read(switch.UNTIL_RESTART)
    pi.reboot()
    install(pi, version)
    assert ("reboot" in pi.said[-1], pi.read(switch.UNTIL_RESTART)) == (False, None)


def test_once_its_bus_exists_a_pressure_service_that_fails_undoes_an_upgrade(pi):
    pi.requirements = WITH_PUMP
    install(pi)
    pi.reboot()
    pi.condition = lambda release: well(**NO_PRESSURE) if release.startswith("2.0") else well()
    with pytest.raises(InstallError, match=r"is back\. Not answering"):
        install(pi, "2.0")


def test_an_upgrade_needs_nobody_on_the_electrodes(pi):
    install(pi)
    pi.condition = lambda release: well(no_beats="None.") if release.startswith("2.0") else well()
    install(pi, "2.0")
    assert pi.running.startswith("2.0")


def test_without_a_working_compiler_it_installs_and_says_what_is_lost(pi):
    pi.failing = "cc -O2"
    install(pi)
    assert "read from Python" in pi.said[-4]


def test_wifi_never_sleeps_and_an_older_hotspot_loses_frame_protection(pi):
    pi.put(str(hotspot.PROFILE)[1:], "[wifi]\nssid=Ward 7\n[wifi-security]\npsk=theirs\n")
    install(pi)
    assert pi.read(hotspot.PROFILE) == "[wifi]\nssid=Ward 7\n[wifi-security]\npmf=1\npsk=theirs\n"
    assert pi.at(hotspot.PROFILE).stat().st_mode & 0o777 == 0o600
    assert "wifi.powersave=2" in pi.read(system.WIFI_POWER)


def test_a_release_holds_every_package_and_the_file_formats():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]} < {*SOURCE_FOLDERS}
    assert {*EXTRAS.split(",")} <= {*project["project"]["optional-dependencies"]}


def test_nothing_interrupts_a_recording(pi):
    install(pi)
    pi.condition, pi.commands = lambda release: {"recording": True, "problems": {}}, []
    for action in (lambda pi: install(pi, "2.0"), actions.uninstall):
        with pytest.raises(InstallError, match="being recorded"):
            action(pi)
    assert not [line for line in pi.commands if line.startswith("systemctl")]


def test_uninstalling_keeps_the_data_and_the_settings_and_restores_the_rest(pi):
    install(pi, country="GB")
    pi.put(INDEX, "sessions")
    actions.uninstall(pi)
    left = pi.files()
    assert left.pop(INDEX) == "sessions"
    assert left.pop("etc/pulmobox/settings.toml")
    assert left == STOCK_FILES


def test_uninstalling_leaves_a_pumps_pins_held_low(pi):
    pi.requirements = WITH_PUMP
    install(pi)
    actions.uninstall(pi)
    assert "gpio=12,16,26=op,dl,pd" in pi.text(CONFIG)
    assert "dtoverlay" not in pi.text(CONFIG)


def test_refusals_are_one_line(pi):
    with pytest.raises(SystemExit, match="Error: There is no earlier release"):
        main(["--rollback"], pi)
    with pi.at(LOCK).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(SystemExit, match="Another installer"):
            main(["--uninstall"], pi)


def test_the_installer_needs_only_the_standard_library():
    words = [sys.executable, "-S", "-m", "appliance.install", "--help"]
    assert b"--dry-run" in subprocess.run(words, cwd=ROOT, capture_output=True, check=True).stdout
