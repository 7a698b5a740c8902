//! Every user instruction, over edge and random operands, against qemu-user.

use crate::rig::{Target, simulate};
use crate::riscv_gcc::{Guest, WIDTHS};
use crate::stuck::run;

fn matches_qemu(target: Target, source: &str) {
    let program = target.build_with(source, &["-fno-pic"]);
    let expected = target.qemu(&program).finish().exits(0).stdout;
    assert!(expected.lines().count() > 50, "the guest skipped its sweeps:\n{expected}");

    assert_same(&simulate(&program).finish().exits(0).stdout, &expected, source);
}

#[track_caller]
fn assert_same(found: &str, expected: &str, case: &str) {
    let pairs = found.lines().zip(expected.lines());
    let wrong: Vec<_> = pairs.filter(|(ours, theirs)| ours != theirs).map(|pair| pair.0).collect();
    assert!(found == expected, "{case}: these checksums differ from QEMU's:\n{}", wrong.join("\n"));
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

/// A sweep from `isa/riscv/`, on each kind of core. The oracle's build also has `oracle_flags`.
fn riscv_matches_qemu(name: &str, oracle_flags: &str, pieces: usize) {
    let is_slow = std::env::var_os("CORESWAP_SOAK_MINUTES").is_some();
    for width in WIDTHS {
        let build = |more: &str| {
            let flags = format!(
                "-march=rv{width}gc_zba_zbb_zbs -nostdlib -ffreestanding -mno-relax \
                 -fno-toplevel-reorder -DRANDOM_ROUNDS={} {more}",
                if is_slow { 50_000 } else { 400 }
            );
            Guest::build(width, format!("isa/riscv/{name}.c"), &flags)
        };
        let guest = build("");
        let oracle = (!oracle_flags.is_empty()).then(|| build(oracle_flags));
        let expected = oracle.as_ref().unwrap_or(&guest).qemu_user().finish().exits(0).stdout;
        assert!(expected.lines().count() >= pieces, "the guest skipped its sweeps:\n{expected}");
        for way in ["", "--timing loose", "--core ooo"] {
            let found = run(&guest.path, way).finish().exits(0).stdout;
            assert_same(&found, &expected, &format!("RV{width} {way}"));
        }
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-user"]
fn riscv_integers() {
    riscv_matches_qemu("integer", "", 84);
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-user"]
fn riscv_compressed() {
    riscv_matches_qemu("compressed", "", 27);
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-user"]
fn riscv_floats() {
    riscv_matches_qemu("float", "", 56);
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc and qemu-user"]
fn riscv_zicond() {
    riscv_matches_qemu("zicond", "-DBY_BRANCHES", 2);
}
