//! Bare-metal guests and the device page.

use crate::rig::{Output, Target, simulate};

fn run_bare(target: Target, source: &str, cores: &str) -> Output {
    simulate(target.build_bare(source)).args(["--bare", "--cores", cores]).finish()
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn the_console_and_the_exit_word_take_stores_of_any_width() {
    for target in Target::ALL {
        assert_eq!(
            run_bare(target, "bare/hello.c", "2").exits(42).stdout,
            "hello from bare metal\n"
        );
        assert_eq!(run_bare(target, "bare/narrow.c", "1").exits(9).stdout, "abcdefg");
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn cores_know_themselves_and_share_locks() {
    for target in Target::ALL {
        assert_eq!(run_bare(target, "bare/cores.c", "4").exits(4).stdout, "0 1 2 3 1000");
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn an_offset_without_a_device_is_a_bad_address() {
    for target in Target::ALL {
        run_bare(target, "bare/stray.c", "1").exits(139).says(&["0xf0000020", "core 0", "PC 0x"]);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn the_wrong_mode_is_pointed_out() {
    for target in Target::ALL {
        simulate(target.build_bare("bare/hello.c")).finish().exits(139).says(&["with --bare"]);
        let linux = simulate(target.build("linux/start.c")).arg("--bare").finish();
        linux.exits(139).says(&["without --bare"]);
    }
}
