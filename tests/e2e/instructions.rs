//! Every user instruction, over edge and random operands, against qemu-user.

use crate::rig::{Target, simulate};

fn matches_qemu(target: Target, source: &str) {
    let program = target.build_with(source, &["-fno-pic"]);
    let expected = target.qemu(&program).finish().exits(0).stdout;
    assert!(expected.lines().count() > 50, "the guest skipped its sweeps:\n{expected}");

    let found = simulate(&program).finish().exits(0).stdout;
    let pairs = found.lines().zip(expected.lines());
    let wrong: Vec<_> = pairs.filter(|(ours, theirs)| ours != theirs).map(|pair| pair.0).collect();
    assert!(found == expected, "these checksums differ from QEMU's:\n{}", wrong.join("\n"));
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn ppc405() {
    matches_qemu(Target::Ppc405, "isa/ppc405.c");
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn mips() {
    matches_qemu(Target::Mips, "isa/mips.c");
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn mipsel() {
    matches_qemu(Target::Mipsel, "isa/mips.c");
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn rv32() {
    matches_qemu(Target::Rv32, "isa/rv32.c");
}
