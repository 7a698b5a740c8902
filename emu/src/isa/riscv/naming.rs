//! RV32's [names](crate::isa::naming).

use super::decode::{Word, decode};
use super::op::Kind;
use crate::isa::naming::{Name, listed};

const CSRS: &str = "001 fflags 002 frm 003 fcsr 008 vstart 100 sstatus 104 sie 105 stvec \
    106 scounteren 140 sscratch 141 sepc 142 scause 143 stval 144 sip 180 satp 300 mstatus 301 misa \
    302 medeleg 303 mideleg 304 mie 305 mtvec 306 mcounteren 30a menvcfg 310 mstatush \
    320 mcountinhibit 340 mscratch 341 mepc 342 mcause 343 mtval 344 mip 3a0 pmpcfg0 3a1 pmpcfg1 \
    3b0 pmpaddr0 3b1 pmpaddr1 744 mnstatus 7a0 tselect 7a1 tdata1 7a2 tdata2 7b0 dcsr b00 mcycle \
    b02 minstret b03 mhpmcounter3 b80 mcycleh b82 minstreth c00 cycle c01 time c02 instret \
    c03 hpmcounter3 c20 vl c21 vtype c22 vlenb c80 cycleh c81 timeh c82 instreth f11 mvendorid \
    f12 marchid f13 mimpid f14 mhartid";
const ATOMICS: &str = "0 amoadd 1 amoswap 2 lr 3 sc 4 amoxor 8 amoor 12 amoand 16 amomin 20 amomax 24 amominu 28 amomaxu";
const FLOATS: &str = "0 fadd 1 fsub 2 fmul 3 fdiv 4 fsgnj 5 fmin/fmax 8 fcvt 11 fsqrt 20 feq/flt/fle \
    24 fcvt.w 26 fcvt 28 fmv.x/fclass 30 fmv";
const SYSTEM: &str = "00000073 ecall 00100073 ebreak 30200073 mret 10500073 wfi";

pub fn of(word: u32) -> Option<Name> {
    let (w, kind) = (Word(word), decode::<32>(word).0.kind);
    let float = |stem: &str| {
        Name::plain(&format!("{stem}.{}", ["s", "d", "h", "q"][(word >> 25 & 3) as usize]))
    };
    Some(match (word & 0x7f, w.funct3()) {
        _ if word == 0xc000_1073 => Name::plain("unimp"),
        _ if kind.is_of_m() || kind == Kind::FenceI => {
            Name::plain(&format!("{kind:?}").to_lowercase().replace("fencei", "fence.i"))
        }
        _ if kind.is_atomic() => Name::plain(&format!("{}.w", listed(ATOMICS, 10, word >> 27)?)),
        (0x73, funct3) if kind == Kind::Csr => {
            let mnemonic =
                ["", "csrrw", "csrrs", "csrrc", "", "csrrwi", "csrrsi", "csrrci"][funct3];
            Name::of_register(mnemonic, listed(CSRS, 16, w.csr()), &format!("CSR {:#05x}", w.csr()))
        }
        (0x73, 0) if word == 0x1020_0073 => Name::needing("sret", "supervisor mode"),
        (0x73, 0) if word >> 25 == 9 => Name::needing("sfence.vma", "supervisor mode"),
        (0x73, 0) => Name::plain(listed(SYSTEM, 16, word)?),
        (0x07, 2 | 3) => Name::plain(["flw", "fld"][w.funct3() - 2]),
        (0x27, 2 | 3) => Name::plain(["fsw", "fsd"][w.funct3() - 2]),
        (opcode @ (0x43 | 0x47 | 0x4b | 0x4f), _) => {
            float(["fmadd", "fmsub", "fnmsub", "fnmadd"][(opcode >> 2 & 3) as usize])
        }
        (0x53, _) => float(listed(FLOATS, 10, word >> 27)?),
        (0x57, _) => Name::of_family("vector instructions"),
        (0x1b | 0x3b, _) | (0x03 | 0x23 | 0x2f, 3) => Name::of_family("64-bit instructions"),
        (0x0b | 0x2b | 0x5b | 0x7b, _) => Name::of_family("custom instructions"),
        (0x13 | 0x33, _) if kind == Kind::Illegal => {
            Name::of_family("bit-manipulation and other Z extensions")
        }
        _ => return None,
    })
}
