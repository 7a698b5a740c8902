use super::{Loop, PERIOD, SPAN, Spin, span_end};
use crate::isa::Arch;
use crate::ports::Fetched;

/// Judges ten rounds of `body`, which lies at 0x100, from each of its instructions on.
fn judge(arch: Arch, body: &[u32]) -> Option<Loop> {
    let step = |at: usize| {
        let at = at % body.len();
        (0x100 + 4 * at as u32, Fetched::Word(arch.swap_lanes(body[at])))
    };
    let from = |first| {
        let steps: Vec<_> = (first..first + 10 * body.len()).map(step).collect();
        Spin::of(arch, &steps, Some(0x2000))
    };
    assert!((1..body.len()).all(|first| from(first) == from(0)), "{body:x?}");
    from(0).inspect(|spin| assert_eq!(spin.pc, 0x100)).map(|spin| spin.kind)
}

#[test]
fn a_loop_spins_only_if_no_round_can_differ_from_the_last() {
    let (idle, poll) = (Some(Loop::Idle), Some(Loop::Poll(0x2000)));
    for (arch, body, expected, what) in [
        (Arch::Rv32, &[0x0000_006f][..], idle, "j ."),
        (Arch::Rv32, &[0x1050_0073, 0xffdf_f06f], Some(Loop::Wait), "wfi; j"),
        (Arch::Rv32, &[0x0015_0513, 0xffdf_f06f], idle, "a count that nothing tests"),
        (Arch::Rv32, &[0x0005_a503, 0xfe05_0ee3], poll, "lw; beqz"),
        (Arch::Rv32, &[0x0000_0000], Some(Loop::Trap), "zeros as a handler"),
        (Arch::Rv32, &[0xfff5_0513, 0xfe05_1ee3], None, "a countdown"),
        (Arch::Rv32, &[0x0005_2503, 0xfe05_1ee3], None, "a walk along a list"),
        (Arch::Rv32, &[0xc000_2573, 0xfeb5_6ee3], None, "a wait for the clock"),
        (Arch::Rv32, &[0x00a5_a023, 0xffdf_f06f], None, "a store"),
        (Arch::Rv32, &[0x0005_8513, 0x0006_0593, 0x0006_8613, 0xfe05_1ae3], None, "a late value"),
        (Arch::Mips, &[0x1000_ffff, 0], idle, "b .; nop"),
        (Arch::Mipsel, &[0x1040_ffff, 0x8c62_0000], poll, "a load in the delay slot"),
        (Arch::Mips, &[0x1440_ffff, 0x2442_ffff], None, "a countdown in the delay slot"),
        (Arch::Mips, &[0x1000_ffff, 0xac62_0000], None, "a store in the delay slot"),
        (Arch::Mips, &[0x1000_ffff, 0x2042_0001], None, "a sum that will overflow"),
        (Arch::Ppc405, &[0x4800_0000], idle, "b ."),
        (Arch::Ppc405, &[0x8064_0000, 0x2c03_0000, 0x4182_fff8], poll, "lwz; cmpwi; beq"),
        (Arch::Ppc405, &[0x4200_0000], None, "bdnz ."),
        (Arch::Ppc405, &[0x3863_ffff, 0x2f83_0000, 0x2c04_0000, 0x409e_fff4], None, "cr7 varies"),
    ] {
        assert_eq!(judge(arch, body), expected, "{what}");
    }
}

#[test]
fn spans_are_apart_and_end_at_every_period() {
    let ends: Vec<u64> =
        std::iter::successors(Some(0), |&end| Some(span_end(end))).take(40).collect();
    for pair in ends.windows(2) {
        assert!(pair[0] + SPAN < pair[1] && span_end(pair[1] - 1) == pair[1], "{pair:?}");
    }
    let late = ends.iter().copied().skip_while(|&end| end < PERIOD);
    assert!(late.take(3).eq([PERIOD, 2 * PERIOD, 3 * PERIOD]));
}
