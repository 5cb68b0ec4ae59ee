import numpy as np

from tests.support.converters import Rig


def test_a_frame_with_one_wrong_bit_is_lost_not_believed():
    rig = Rig("ads131m04").start()
    transfer, frame_bits = rig.converter._transfer, 8 * 18
    for bit in range(frame_bits):

        def damaged(*arguments, bit=bit):
            return (int.from_bytes(transfer(*arguments)) ^ 1 << bit).to_bytes(18)

        rig.converter._transfer = damaged
        assert rig.converter.read() is None
    rig.converter._transfer = transfer
    assert rig.converter.read() is not None


def test_the_fifo_makes_good_a_single_missed_frame():
    rig = Rig("ads131m08").start()
    batches = []
    for _ in range(5):
        batches += rig.take(1)
        rig.clock.now_ns += 500_000
    assert sum(batch.lost for batch in batches) == 0
    assert np.abs(rig.misplacement(batches)).max() < 0.1


def test_our_commands_pass_the_chips_own_crc_check():
    rig = Rig("ads131m04").start()
    assert rig.chip.registers[0x02] & 0x1000
    rig.converter.read()
    assert not rig.converter.read()[0] & 0x10
