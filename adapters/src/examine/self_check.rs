//! A short program whose results show whether a core can run any.

use coreswap_emu::isa::encode::opcode::{AUIPC, JALR, LOAD, OP, OP_IMM, STORE};
use coreswap_emu::isa::encode::{addi, branch, i_type, jal, r_type, s_type};
use coreswap_hdl::{address, extension, register};

use super::assembler::{Assembler, Core, lw, sw};
use super::rig;
use crate::{Batch, Driver, EmulatedBoard, Problem, pins};

/// No core caches these.
const RESULTS: u32 = address::DEVICES + 0x1000;
const RAM: u32 = 0x0002_0000;
/// Registers: two operands, a result, and pointers to the results and to RAM.
const A: u32 = 10;
const B: u32 = 11;
const D: u32 = 12;
const OUT: u32 = 8;
const MEMORY: u32 = 9;

#[rustfmt::skip]
const ARITHMETIC: [(&str, (u32, u32)); 10] = [
    ("add", (0, 0)), ("sub", (0, 32)), ("sll", (1, 0)), ("slt", (2, 0)), ("sltu", (3, 0)),
    ("xor", (4, 0)), ("srl", (5, 0)), ("sra", (5, 32)), ("or", (6, 0)), ("and", (7, 0)),
];
const OF_M: [&str; 8] = ["mul", "mulh", "mulhsu", "mulhu", "div", "divu", "rem", "remu"];
const BRANCHES: [(&str, u32); 6] =
    [("beq", 0), ("bne", 1), ("blt", 4), ("bge", 5), ("bltu", 6), ("bgeu", 7)];
/// With `funct3` and an offset.
const LOADS: [(&str, u32, u32); 5] =
    [("lb", 0, 3), ("lh", 1, 2), ("lw", 2, 0), ("lbu", 4, 1), ("lhu", 5, 0)];
const STORES: [(&str, u32, u32); 2] = [("sb", 0, 1), ("sh", 1, 2)];
const ECALL: u32 = 0x73;
/// `c.mv a2, a0` and `c.add a2, a1`.
const COMPRESSED: u32 = 0x962e_862a;

/// Each case's name, and the code that leaves its result in `D`.
fn cases(core: Core) -> Vec<(&'static str, Vec<u32>)> {
    let mut cases = Vec::new();
    cases.extend(ARITHMETIC.map(|(name, functions)| (name, vec![r_type(OP, functions, D, A, B)])));
    cases.push(("xori", vec![i_type(OP_IMM, 4, D, A, 0x9a5)]));
    cases.push(("srai", vec![i_type(OP_IMM, 5, D, A, 0x407)]));
    for (name, funct3) in BRANCHES {
        let skip = |a, b, bit| [branch(funct3, a, b, 8), addi(D, D, bit)];
        cases.push((
            name,
            [&[addi(D, 0, 0)][..], &skip(A, B, 1), &skip(B, A, 2), &skip(A, A, 4)].concat(),
        ));
    }
    let sum = r_type(OP, (0, 0), D, D, 1);
    let count_down = [addi(1, 0, 3), addi(D, 0, 0), sum, addi(1, 1, u32::MAX)];
    cases.push(("a loop", [&count_down[..], &[branch(1, 1, 0, 8_u32.wrapping_neg())]].concat()));
    cases.push(("jal", vec![jal(D, 8), addi(D, 0, 0)]));
    cases.push(("jalr", vec![1 << 7 | AUIPC, i_type(JALR, 0, D, 1, 12), addi(D, 0, 0)]));
    for (name, funct3, offset) in LOADS {
        cases.push((name, vec![sw(A, MEMORY, 0), i_type(LOAD, funct3, D, MEMORY, offset)]));
    }
    for (name, funct3, offset) in STORES {
        let store = s_type(STORE, funct3, MEMORY, B, offset);
        cases.push((name, vec![sw(A, MEMORY, 0), store, lw(D, MEMORY, 0)]));
    }
    let multiplies = if core.extensions & extension::ZMMUL != 0 { 4 } else { 0 };
    for (funct3, name) in (0..).zip(OF_M).take(if core.lists(b'M') { 8 } else { multiplies }) {
        cases.push((name, vec![r_type(OP, (funct3, 1), D, A, B)]));
    }
    cases.extend(core.lists(b'C').then(|| ("compressed instructions", vec![COMPRESSED])));
    cases.extend(
        core.has_traps().then(|| ("ecall and mret", vec![addi(D, 0, 1), ECALL, addi(D, D, 2)])),
    );
    cases
}

/// Resets the board. Says what its first core, whose `ISA` is `isa`, gets wrong.
pub fn self_check(driver: &mut dyn Driver, isa: u32) -> Result<Option<String>, Problem> {
    let Some(arch) = pins::decode_isa(isa, false).filter(|arch| arch.is_riscv()) else {
        return Ok(Some(format!("a core in Verilog cannot have instruction set number {isa}")));
    };
    let mut extensions = [0];
    driver.exchange(Batch::default().read(register::PARAMETERS, 1), &mut extensions)?;
    let core = Core { isa, extensions: extensions[0] };
    let (cases, mut program) = (cases(core), Assembler::new(core));
    program.value(A, 0x8765_c3a1).value(B, 0x0000_1b0d).address(OUT, RESULTS).address(MEMORY, RAM);
    for (offset, (_, code)) in (0..).step_by(4).zip(&cases) {
        program.push(code.iter().copied()).push([sw(D, OUT, offset)]);
    }
    let program = program.finish();
    let expected = rig::run(&mut EmulatedBoard::new(arch, 1), &program, false)?.memory;
    for (waits, how) in [(false, ""), (true, "with wait states, ")] {
        let found = rig::run(driver, &program, waits)?;
        let mut results = (RESULTS..).step_by(4).zip(&cases);
        let wrong = results.find(|(addr, _)| found.memory.get(addr) != expected.get(addr));
        let failure = match wrong.map(|(addr, (name, _))| (name, found.memory.get(&addr), addr)) {
            Some((name, Some(value), addr)) => {
                format!("`{name}` gives {value:#010x}, where {:#010x} is right", expected[&addr])
            }
            Some((name, None, _)) => format!(
                "there is no result for `{name}`{}",
                found.failure.map(|why| format!(", since {why}")).unwrap_or_default()
            ),
            None if let Some(why) = found.failure => why,
            None => continue,
        };
        return Ok(Some(format!(
            "{how}{failure}; look at the core's bus timing, and at the pins, parameters and `isa` \
             in its description"
        )));
    }
    Ok(None)
}
