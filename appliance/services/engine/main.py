"""The engine's process: sockets, the clock and the loop."""

import gc
import signal
import sys
import threading
import time
from contextlib import closing
from itertools import islice

import numpy as np
import zmq

from appliance.base import heap
from appliance.base.clock import WallClock
from appliance.base.stream import Block, ConverterFault
from appliance.base.timeline import Timeline
from appliance.config.settings import Settings
from appliance.ipc import bus
from appliance.ipc.commands import CommandServer
from appliance.ipc.messages import DisplayFrame, State
from appliance.ipc.pressure_link import AirwayLink
from appliance.safety.rhythm_alarm import RhythmAlarm, RhythmAlarmState
from appliance.safety.state_file import StateFile
from appliance.services import notify, store_changes
from appliance.services.engine.engine import Engine
from appliance.sessions import catalogue
from appliance.sessions.conductor import Conductor
from appliance.sessions.protocols import Protocol
from appliance.storage.lock import exclusive
from appliance.storage.store import Store
from appliance.wiring import hardware
from dsp.doppler import analysis as doppler
from dsp.doppler import live as live_doppler
from dsp.pipeline import analysis
from dsp.streaming import StreamFilter

TICK_MS = 75  # with no samples; a block comes every 50 ms, and makes a tick of its own
STATE_EVERY_S = 0.25
HALF_A_BLOCK_S = 0.025
BLOCKS_A_TURN = 2  # catching up must not keep a lease from being renewed
SWITCH_INTERVAL_S = 0.0005  # the loop waits this long for a job's GIL after each call into C


def warm_up() -> None:
    """Compile or load every kernel now, since doing so later would stall the loop."""
    analysis.warm_up()
    doppler.warm_up()
    live_doppler.warm_up()
    StreamFilter(1000.0, None, 100.0).feed(np.zeros(1))


def run(settings: Settings) -> None:
    """Run until SIGTERM."""
    clock = WallClock(settings.run_dir, trusted=settings.clock_trusted)
    store = Store(settings.data_dir, clock.now)
    with exclusive(settings.data_dir):
        store_changes.publish(store, settings.run_dir)
        heap.share_one_heap()
        warm_up()
        heap.release_free_pages()
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        link = AirwayLink(settings.run_dir) if settings.airway else None
        show = hardware.parts(settings).cue_listener()
        conductor = Conductor(
            settings,
            store.documents(catalogue.DOCUMENT_KIND, Protocol),
            link,
            show,
            rhythm_alarm=_rhythm_alarm(settings),
        )
        timeline = Timeline(link.airway_mmhg if link else None)
        with closing(Engine(settings, store, clock, conductor, timeline)) as engine:
            _serve(engine, settings)


def _rhythm_alarm(settings: Settings) -> RhythmAlarm:
    kept = StateFile("rhythm-alarm", RhythmAlarmState, settings.run_dir, settings.data_dir)
    return RhythmAlarm(time.monotonic(), kept.read(), kept.keep)


def _serve(engine: Engine, settings: Settings) -> None:
    samples: bus.Receiver[Block | ConverterFault] = bus.Receiver(
        settings.run_dir, bus.SAMPLES, Block | ConverterFault
    )
    published: bus.Sender[DisplayFrame | State] = bus.Sender(settings.run_dir, bus.LIVE)
    commands = CommandServer(settings.run_dir, engine.handlers())
    poller = zmq.Poller()
    poller.register(samples.socket, zmq.POLLIN)
    poller.register(commands.socket, zmq.POLLIN)
    stopping = threading.Event()  # so that SIGTERM falls between writes, not inside one
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    watchdog, state_due_s = notify.Watchdog(), 0.0
    gc.freeze()  # so that no collection holds the loop up to walk all that start-up made
    notify.ready()
    while not stopping.is_set():
        ready = dict(poller.poll(TICK_MS))
        for message in islice(samples.drain(), BLOCKS_A_TURN):
            for frame in engine.take(message):
                published.send(frame)
        if commands.socket in ready:
            commands.answer_waiting()
        engine.tick()
        if time.monotonic() >= state_due_s:
            state_due_s = time.monotonic() + STATE_EVERY_S - HALF_A_BLOCK_S
            published.send(engine.state())
        watchdog.pet()
