//! A fault is put down to the core, its description or the program, whichever is to blame, with advice
//! that the user has not already followed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Output, Run, Target, guest_path, scratch};
use crate::riscv_gcc::{Guest, WIDTHS};
use crate::stuck::{case, message, run};

#[track_caller]
fn never_says(output: Output, phrases: &[&str]) {
    assert!(!phrases.iter().any(|it| message(&output).contains(it)), "{}", output.stderr);
}

/// A copy of `tests/rtl/late-data` beside PicoRV32, with these replacements, and its backend.
fn late_data(changes: &[(&str, &str)]) -> (TempDir, String) {
    let find = "import pythondata_cpu_picorv32 as core; print(core.data_location, end='')";
    let package = Run::new(Command::new("python3")).args(["-c", find]).finish().exits(0).stdout;
    let folder = scratch();
    fs::copy(Path::new(&package).join("picorv32.v"), folder.path().join("picorv32.v")).unwrap();
    fs::create_dir(folder.path().join("core")).unwrap();
    for name in ["core.toml", "core.sv"] {
        let text = fs::read_to_string(guest_path("../rtl/late-data").join(name)).unwrap();
        let text = changes.iter().fold(text, |text, (from, to)| text.replace(from, to));
        fs::write(folder.path().join("core").join(name), text).unwrap();
    }
    let backend = format!("--backend verilator:{}", folder.path().join("core/core.toml").display());
    (folder, backend)
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_core_that_fails_in_the_firmware_is_blamed() {
    let late = "cpu_data = late";
    for (changes, what) in [
        (&[][..], "trap pin"),
        (&[("trap = \"trap\"\n", "")], "has not rung the doorbell"),
        // It gets its instructions, but every load gives it 0.
        (&[(late, "cpu_data = fetch ? read_data : 0")], "trap pin"),
        // Its stores lose a bit of their address.
        (
            &[(late, "cpu_data = read_data[6:0] == 7'h23 ? read_data ^ 32'h4000_0000 : read_data")],
            "bad address",
        ),
    ] {
        let (_folder, backend) = late_data(changes);
        let [board, host] = ["board", "host"].map(|l1| {
            let output =
                run(case("hi.S"), &format!("--bare {backend} --l1 {l1}")).finish().exits(125);
            output.says(&["core 0 failed in the firmware", what, "bus timing"])
        });
        assert!(board.timing().0 < 400_000);
        never_says(board.equals(&host, what), &["--bare"]);
        let forwarded = run("fft", &format!("--isa rv32 --fast-forward 500 {backend} --l1 host"));
        forwarded.finish().says(&["firmware"]);
    }
}

/// A bare-metal program that runs these instructions, and then exits with 9.
fn assembled(width: u32, instructions: &str, flags: &str) -> Guest {
    let folder = scratch();
    let source = folder.path().join("assembled.S");
    let exit = "li a0, 0xf0000004; li a1, 9; sw a1, (a0)";
    fs::write(&source, format!(".globl main\nmain: {instructions}\n{exit}\n")).unwrap();
    Guest::bare(width, source, flags)
}

/// `extensions.c`, which exits with 9 unless the instruction stops it.
fn holding(instruction: &str, when: &str) -> PathBuf {
    let flags = [format!("-DINSTRUCTION=\"{instruction}\""), format!("-DWHEN={when}")];
    Target::Rv32.build_bare_with(&["bare/extensions.c", "bare/start.c"], &[&flags[0], &flags[1]])
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn an_extension_that_a_core_lacks_is_named_only_if_it_is_used() {
    let serv = format!("verilator:{}", guest_path("../../hdl/tests/samples/serv.toml").display());
    for (core, instruction, names) in [
        ("verilator:picorv32", "amoadd.w a0, a0, (a1)", ["`amoadd.w`", "A extension", "(main+"]),
        (&serv, "mul a0, a0, a0", ["`mul`", "M extension", "(main+"]),
    ] {
        let on = |when, options: &str| {
            run(holding(instruction, when), &format!("--bare --backend {core}{options}")).finish()
        };
        assert!(on("1", "").exits(2).says(&names).stats.is_null());
        on("1", " --max-cycles 100").exits(124);
        // Nothing before the run can tell what the clock will read.
        let [board, host] =
            ["", " --l1 host"].map(|l1| on("CYCLE_LOW != 0", l1).exits(132).says(&names));
        board.equals(&host, core);
        never_says(on("CYCLE_LOW == 0", "").exits(9), &["extension"]);
        never_says(on("CORE == 0", ",cores=1 --cores 2").exits(9), &["extension"]);
        let folder = scratch();
        let recorded = on("CYCLE_LOW == 0", &format!(" --record {}/tape", folder.path().display()));
        recorded.exits(9).says(&[names[0], "results are wrong"]);
    }
    let assisted = holding("amoadd.w a0, a0, (a1)", "1");
    run(assisted, "--bare --backend verilator:vexriscv").finish().exits(9);
}

#[test]
#[ignore = "needs zig, riscv64-unknown-elf-gcc, verilator and the RTL cores"]
fn a_program_that_is_built_for_more_than_a_core_in_verilog_has_is_refused() {
    let build = |width, march: &str, instruction: &str| {
        let abi = if width == 32 { "ilp32" } else { "lp64" };
        assembled(width, instruction, &format!("-march=rv{width}{march} -mabi={abi}"))
    };
    let on = |guest: &Guest, core: &str| {
        run(&guest.path, &format!("--bare --backend verilator:{core}")).finish()
    };
    for (march, instruction, names) in [
        ("imc", "nop", "C (compressed) extension"),
        ("imf", "fadd.s fa0, fa1, fa2", "F extension"),
        ("imfd", "fadd.d fa0, fa1, fa2", "D extension"),
        ("im_zbb", "clz a0, a0", "Zbb extension, as with its instruction 0x60051513 (`clz`)"),
    ] {
        let guest = build(32, march, instruction);
        assert!(
            on(&guest, "picorv32")
                .exits(2)
                .says(&[names, "-march=rv32im ", "generic_rv32+m`"])
                .stats
                .is_null()
        );
        on(&guest, "vexriscv --lockstep").exits(2).says(&[names, "-march=rv32ima "]);
        run(&guest.path, "--bare").finish().exits(9);
    }
    on(&build(64, "im", "nop"), "vexriscv").exits(2).says(&["64-bit", "-march=rv32im"]);
    on(&build(32, "imfd_zbb", "nop"), "vexriscv").exits(9);
    // What the file does not declare shows when it is run.
    for (word, extension) in [("0x00107053", "F"), ("0x0e055533", "Zicond"), ("0x05050505", "C")] {
        let undeclared = on(&build(32, "im", &format!(".word {word}")), "vexriscv");
        undeclared
            .exits(132)
            .says(&[&format!("lacks the {extension} extension"), "-march=rv32ima "]);
    }
}

#[test]
#[ignore = "needs zig"]
fn a_fault_names_its_instruction_and_repeats_nothing_that_was_done() {
    let user_mode = "la t0, 1f; csrw mepc, t0; csrw mstatus, zero; mret; 1: csrr a0, mepc";
    let supervisor_mode = "li t0, 0x800; csrw mstatus, t0; mret";
    for (instruction, phrases) in [
        ("csrr a0, dcsr", &["`csrrs` of dcsr, CSR 0x7b0", "no dcsr register"][..]),
        ("csrw 0x7c0, a0", &["`csrrw` of CSR 0x7c0"]),
        (user_mode, &["of mepc, CSR 0x341", "entered user mode"]),
        (supervisor_mode, &["`mret`", "no supervisor mode"]),
        (".long 0x0022d073, 0x0220f053", &["`fadd.d`", "rounding mode"]),
        (".long 0x10200073", &["`sret`", "no supervisor mode"]),
        (".long 0", &["empty memory"]),
    ] {
        let output = run(holding(instruction, "1"), "--bare").finish().exits(132).says(phrases);
        never_says(output, &["--bare", "zig cc"]);
    }
    let with = |instruction: &str, extension: &str| {
        let flags = [
            &format!("-DINSTRUCTION=\"{instruction}\""),
            "-DWHEN=1",
            &format!("-mcpu=generic_rv32+m+{extension}"),
        ];
        run(Target::Rv32.build_bare_with(&["bare/extensions.c", "bare/start.c"], &flags), "--bare")
            .finish()
    };
    with("clmul a0, a0, a0", "zbc").exits(132).says(&["`clmul`", "Zbc", "riscv32-freestanding"]);
    with("nop", "zcmp").exits(2).says(&["Zcmp", "without `zcmp`"]);
    with("nop", "zfinx").exits(2).says(&["Zfinx"]);
    never_says(
        run(case("semihosting.S"), "").finish().exits(133).says(&["with --bare"]),
        &["__builtin_trap"],
    );
}

/// The assembler makes each word, so the names are held against its tables.
#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn an_extension_that_our_cores_lack_is_named() {
    let cases = [
        ("vsetvli t0,a0,e8", "vector"),
        ("vle32.v v0,(sp)", "vector"),
        ("csrr a0,vlenb", "vector"),
        ("csrw satp,zero", "no supervisor mode"),
        ("csrw medeleg,zero", "no supervisor mode"),
        ("sfence.vma", "no supervisor mode"),
        ("csrr a0,0x600", "hypervisor"),
        ("flh fa0,(sp)", "Zfh"),
        ("fcvt.s.h fa0,fa1", "Zfh"),
        ("fmadd.q fa0,fa1,fa2,fa3", "(Q)"),
        ("clmulh a0,a1,a2", "(`clmulh`)"),
        ("packh a0,a1,a2", "(`packh`)"),
        ("sha256sig1 a0,a1", "(`sha256sig1`)"),
        ("sm4ed a0,a1,a2,3", "cryptography"),
        ("cbo.zero (sp)", "Zicboz"),
        ("cbo.flush (sp)", "Zicbom"),
        // This assembler has no Zcb.
        (".half 0x9d4d", "(`c.mul`)"),
        (".half 0x0001,0x8188", "compressed instruction 0x8188 (`c.lbu`)"),
    ];
    for (width, (instruction, phrase)) in WIDTHS.into_iter().cycle().zip(cases) {
        let march = format!("-march=rv{width}gqcv_zfh_zbc_zk_zks_zicbom_zicboz");
        let guest = assembled(width, instruction, &march);
        for mode in ["--bare", "--bare --core ooo"] {
            run(&guest.path, mode).finish().exits(132).says(&[phrase, "(main"]);
        }
    }
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn it_is_named_even_if_the_programs_own_handler_gets_it() {
    let on = |instruction: &str, handler: &str, march: &str| {
        let text = format!("la t0, 1f; csrw mtvec, t0; {instruction}; .balign 4; 1: {handler}");
        run(assembled(64, &text, march).path.as_path(), "--bare").finish()
    };
    on("vsetvli t0,a0,e8", "", "-march=rv64gcv").exits(9).says(&["no vector", "own handler"]);
    on("csrr a0,sepc", "j .", "").exits(125).says(&["no supervisor mode", "of sepc"]);
    never_says(on("csrw satp,zero", "", "").exits(9), &["supervisor"]);
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc"]
fn an_address_past_4_gib_is_named() {
    for instruction in ["ld a0,(a0)", "sb a0,(a0)", "jr a0"] {
        let guest = assembled(64, &format!("li a0, 0x180000000; {instruction}"), "");
        for mode in ["--bare", "--bare --core ooo", "--bare --timing loose", ""] {
            run(&guest.path, mode).finish().exits(139).says(&["0x0000000180000000", "4 GiB"]);
        }
    }
}

#[test]
#[ignore = "needs powerpc-linux-gnu-gcc"]
fn a_hard_float_powerpc_program_is_told_to_build_soft_float() {
    let folder = scratch();
    let program = folder.path().join("hello");
    let gcc = Run::new(Command::new("powerpc-linux-gnu-gcc")).args(["-O2", "-static", "-pthread"]);
    gcc.arg(guest_path("cases/hello.c")).arg("-o").arg(&program).finish().exits(0);
    let output = run(program, "").finish().exits(132);
    never_says(output.says(&["`mfpvr`", "soft-float", "powerpc-linux-musleabi"]), &["--bare"]);
}
