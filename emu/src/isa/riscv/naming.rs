//! RISC-V's [names](crate::isa::naming). They owe nothing to the decoder, since most are of what it rejects.

use crate::isa::naming::{Name, listed};

const CSRS: &str = "001 fflags 002 frm 003 fcsr 008 vstart 009 vxsat 00a vxrm 00f vcsr 015 seed \
    100 sstatus 104 sie 105 stvec 106 scounteren 10a senvcfg 140 sscratch 141 sepc 142 scause \
    143 stval 144 sip 14d stimecmp 180 satp 300 mstatus 301 misa \
    302 medeleg 303 mideleg 304 mie 305 mtvec 306 mcounteren 30a menvcfg 310 mstatush \
    320 mcountinhibit 340 mscratch 341 mepc 342 mcause 343 mtval 344 mip 3a0 pmpcfg0 3a1 pmpcfg1 \
    3b0 pmpaddr0 3b1 pmpaddr1 600 hstatus 744 mnstatus 7a0 tselect 7a1 tdata1 7a2 tdata2 7b0 dcsr \
    b00 mcycle b02 minstret b03 mhpmcounter3 b80 mcycleh b82 minstreth c00 cycle c01 time \
    c02 instret c03 hpmcounter3 c20 vl c21 vtype c22 vlenb c80 cycleh c81 timeh c82 instreth \
    f11 mvendorid f12 marchid f13 mimpid f14 mhartid";
const MULTIPLIES: [&str; 8] = ["mul", "mulh", "mulhsu", "mulhu", "div", "divu", "rem", "remu"];
const ATOMICS: &str = "0 amoadd 1 amoswap 2 lr 3 sc 4 amoxor 8 amoor 12 amoand 16 amomin 20 amomax 24 amominu 28 amomaxu";
const FLOATS: &str = "0 fadd 1 fsub 2 fmul 3 fdiv 4 fsgnj 5 fmin/fmax 8 fcvt 11 fsqrt 20 feq/flt/fle \
    24 fcvt.w 26 fcvt 28 fmv.x/fclass 30 fmv";
const SYSTEM: &str = "00000073 ecall 00100073 ebreak 30200073 mret 10500073 wfi c0001073 unimp";

// These are keyed by `funct7` and `funct3`, or by the whole immediate and `funct3`.
const ZBA: &str = "102 sh1add 104 sh2add 106 sh3add";
const ZBB: &str = "204 xnor 206 orn 207 andn 054 min 055 minu 056 max 057 maxu 301 rol 305 ror";
const ZBB_UNARY: &str = "6001 clz 6011 ctz 6021 cpop 6041 sext.b 6051 sext.h 2875 orc.b 6985 rev8";
const ZBS: &str = "241 bclr 245 bext 341 binv 141 bset";
const ZICOND: &str = "075 czero.eqz 077 czero.nez";
const ZBC: &str = "051 clmul 052 clmulr 053 clmulh";
const ZBK: &str = "044 pack 047 packh 142 xperm4 144 xperm8";
const ZK_UNARY: &str = "6875 brev8 08f1 zip 08f5 unzip 1001 sha256sum0 1011 sha256sum1 1021 sha256sig0 \
    1031 sha256sig1 1041 sha512sum0 1051 sha512sum1 1061 sha512sig0 1071 sha512sig1 1081 sm3p0 \
    1091 sm3p1 3001 aes64im";

pub const SUPERVISOR_MODE: &str = "supervisor mode";
const HYPERVISOR: &str = "hypervisor extension";
const VECTOR: &str = "vector instructions";
const CRYPTOGRAPHY: &str = "cryptography (Zk) instructions";
const HALF: &str = "half-precision (Zfh) instructions";
const QUAD: &str = "quad-precision (Q) instructions";
const WIDE: &str = "64-bit instructions";

/// An instruction, by its fields.
#[derive(Clone, Copy)]
struct Fields {
    word: u32,
    opcode: u32,
    funct3: u32,
    rs2: u32,
    funct7: u32,
}

impl Fields {
    fn of(word: u32) -> Self {
        Self {
            word,
            opcode: word & 0x7f,
            funct3: word >> 12 & 7,
            rs2: word >> 20 & 31,
            funct7: word >> 25,
        }
    }

    fn binary(self, table: &'static str) -> Option<&'static str> {
        listed(table, 16, self.funct7 << 4 | self.funct3)
    }

    fn unary(self, table: &'static str) -> Option<&'static str> {
        listed(table, 16, self.word >> 20 << 4 | self.funct3)
    }
}

/// The instruction in `word`, or in its lower half, on RV64 if `is_wide`.
pub(in crate::isa) fn of(word: u32, is_wide: bool) -> Option<Name> {
    if word & 3 != 3 {
        return compressed(word as u16, is_wide);
    }
    let fields = Fields::of(word);
    let ours = || optional(word).map(|(_, mnemonic)| Name::plain(&mnemonic));
    system(fields)
        .or_else(|| missing_float(fields))
        .or_else(ours)
        .or_else(|| missing(fields, is_wide))
}

/// The extension and the mnemonic of an RV32 instruction that our cores have, and that others may lack.
pub fn optional(word: u32) -> Option<(&'static str, String)> {
    let fields @ Fields { opcode, funct3, rs2, funct7, .. } = Fields::of(word);
    let named = |extension, mnemonic: &str| (extension, mnemonic.to_owned());
    match opcode {
        0x33 if funct7 == 1 => Some(named("M", MULTIPLIES[funct3 as usize])),
        0x33 if (funct7, funct3, rs2) == (4, 4, 0) => Some(named("Zbb", "zext.h")),
        0x33 => [("Zba", ZBA), ("Zbb", ZBB), ("Zbs", ZBS), ("Zicond", ZICOND)]
            .into_iter()
            .find_map(|(extension, table)| Some(named(extension, fields.binary(table)?))),
        0x13 if (funct7, funct3) == (0x30, 5) => Some(named("Zbb", "rori")),
        0x13 => (fields.unary(ZBB_UNARY).map(|mnemonic| named("Zbb", mnemonic)))
            .or_else(|| Some(("Zbs", format!("{}i", fields.binary(ZBS)?)))),
        // `lr` has no second operand.
        0x2f if funct3 == 2 && (word >> 27 != 2 || rs2 == 0) => {
            Some(("A", format!("{}.w", listed(ATOMICS, 10, word >> 27)?)))
        }
        _ if missing_float(fields).is_some() => None,
        _ => float(fields).map(|(format, mnemonic)| (["F", "D"][format], mnemonic)),
    }
}

/// For an instruction that trapped: whether it is of F or D, and its rounding mode is reserved or is `frm`'s.
pub fn has_bad_rounding_mode(word: u32) -> bool {
    let Fields { opcode, funct3, .. } = Fields::of(word);
    !matches!(opcode, 0x07 | 0x27) && funct3 >= 5 && matches!(optional(word), Some(("F" | "D", _)))
}

/// The format, counted as in the field `fmt`, and the mnemonic.
fn float(Fields { word, opcode, funct3, funct7, .. }: Fields) -> Option<(usize, String)> {
    let stem = match (opcode, funct3) {
        (0x07 | 0x27, 1..=4) => {
            let (format, letter) = [(2, 'h'), (0, 'w'), (1, 'd'), (3, 'q')][funct3 as usize - 1];
            return Some((format, format!("{}{letter}", if opcode == 0x07 { "fl" } else { "fs" })));
        }
        (0x43 | 0x47 | 0x4b | 0x4f, _) => {
            ["fmadd", "fmsub", "fnmsub", "fnmadd"][opcode as usize >> 2 & 3]
        }
        (0x53, _) => listed(FLOATS, 10, word >> 27)?,
        _ => return None,
    };
    let format = funct7 as usize & 3;
    Some((format, format!("{stem}.{}", ["s", "d", "h", "q"][format])))
}

fn missing_float(fields @ Fields { word, opcode, funct3, rs2, .. }: Fields) -> Option<Name> {
    let funct5 = (opcode == 0x53).then_some(word >> 27);
    if let Some(funct5) = funct5
        && let (5, 2 | 3, _)
        | (8, _, 4 | 5)
        | (20, 4 | 5, _)
        | (22, 0, _)
        | (24, _, 8)
        | (28 | 30, 0, 1) = (funct5, funct3, rs2)
    {
        return Some(Name::of_family("additional floating-point (Zfa) instructions"));
    }
    let (format, mnemonic) = float(fields)?;
    // A conversion has its other format in place of a register.
    match (format, (funct5 == Some(8)).then_some(rs2)) {
        (_, Some(6 | 8)) => Some(Name::of_family("bfloat16 (Zfbfmin) instructions")),
        (3, _) | (_, Some(3)) => Some(Name::needing(&mnemonic, QUAD)),
        (2, _) | (_, Some(2)) => Some(Name::needing(&mnemonic, HALF)),
        _ => None,
    }
}

fn system(Fields { word, opcode, funct3, funct7, .. }: Fields) -> Option<Name> {
    if opcode != 0x73 {
        return None;
    } else if let Some(mnemonic) = listed(SYSTEM, 16, word) {
        return Some(Name::plain(mnemonic));
    }
    Some(match (funct3, funct7) {
        (0, _) if word == 0x1020_0073 => Name::needing("sret", SUPERVISOR_MODE),
        (0, _) if matches!(word, 0x00d0_0073 | 0x01d0_0073) => {
            Name::needing("wrs", "Zawrs instructions")
        }
        (0, 0x09) => Name::needing("sfence.vma", SUPERVISOR_MODE),
        (0, 0x0b) => Name::needing("sinval.vma", SUPERVISOR_MODE),
        (0, 0x11 | 0x31) => Name::needing("hfence", HYPERVISOR),
        (0, _) => return None,
        (4, 0x40..) => Name::of_family("may-be-operation (Zimop) instructions"),
        (4, _) => Name::needing("hlv/hsv", HYPERVISOR),
        _ => {
            let mnemonic = ["", "csrrw", "csrrs", "csrrc", "", "csrrwi", "csrrsi", "csrrci"];
            let number = word >> 20;
            let known = listed(CSRS, 16, number);
            let name =
                Name::of_register(mnemonic[funct3 as usize], known, &format!("CSR {number:#05x}"));
            let part = match (number, number >> 8 & 3) {
                (0x302 | 0x303, _) | (_, 1) => SUPERVISOR_MODE,
                (_, 2) => HYPERVISOR,
                (0x008..=0x00a | 0x00f | 0xc20..=0xc22, _) => VECTOR,
                (0x015, _) => CRYPTOGRAPHY,
                _ => return Some(name),
            };
            Name { missing: Some(part.to_owned()), ..name }
        }
    })
}

fn missing(
    fields @ Fields { word, opcode, funct3, rs2, funct7 }: Fields,
    is_wide: bool,
) -> Option<Name> {
    let cryptography = |mnemonic| Name::needing(mnemonic, CRYPTOGRAPHY);
    Some(match (opcode, funct3) {
        (0x57 | 0x77, _) | (0x07 | 0x27, 0 | 5..) => Name::of_family(VECTOR),
        (0x0b | 0x2b | 0x5b | 0x7b, _) => Name::of_family("custom instructions"),
        (0x1b | 0x3b, _) | (0x03 | 0x23 | 0x2f, 3) | (0x03, 6) if !is_wide => Name::of_family(WIDE),
        (0x0f, 1) => Name::plain("fence.i"),
        (0x0f, 2) => match word >> 20 {
            4 => Name::needing("cbo.zero", "cache-block (Zicboz) instructions"),
            other => {
                let mnemonic = ["cbo.inval", "cbo.clean", "cbo.flush"].get(other as usize)?;
                Name::needing(mnemonic, "cache-block (Zicbom) instructions")
            }
        },
        (0x2f, 0..=4) if word >> 27 == 5 => {
            Name::needing("amocas", "compare-and-swap (Zacas) instructions")
        }
        (0x2f, 0 | 1) => Name::of_family("byte and halfword atomic (Zabha) instructions"),
        (0x33, _) if funct7 == 5 => {
            Name::needing(fields.binary(ZBC)?, "carry-less (Zbc) instructions")
        }
        // AES and SM4 have a byte's number above five bits, and RV32's SHA-512 has no such field.
        (0x33, 0) if funct7 & 0x10 != 0 || matches!(funct7, 0x28..=0x2f) => {
            Name::of_family(CRYPTOGRAPHY)
        }
        (0x33, _) => cryptography(fields.binary(ZBK)?),
        (0x3b, 4) if funct7 == 4 && rs2 != 0 => cryptography("packw"),
        (0x13, 1) if word >> 24 == 0x31 => cryptography("aes64ks1i"),
        (0x13, _) => cryptography(fields.unary(ZK_UNARY)?),
        _ => return None,
    })
}

fn compressed(half: u16, is_wide: bool) -> Option<Name> {
    let zcb = |mnemonic: &str| Some(Name::needing(mnemonic, "Zcb instructions"));
    let (select, low) = (usize::from(half >> 5 & 3), usize::from(half >> 2 & 7));
    match (half & 3, half >> 10) {
        _ if half == 0x9002 => Some(Name::plain("c.ebreak")),
        (0, 0b10_0001) => zcb(if half & 0x40 == 0 { "c.lhu" } else { "c.lh" }),
        (0, top @ 0b10_0000..=0b10_0011) => {
            zcb(["c.lbu", "", "c.sb", "c.sh"][usize::from(top & 3)])
        }
        (1, 0b10_0111) => {
            match select {
                0 | 1 => (!is_wide).then(|| Name::of_family(WIDE)),
                2 => zcb("c.mul"),
                _ => zcb(["c.zext.b", "c.sext.b", "c.zext.h", "c.sext.h", "c.zext.w", "c.not"]
                    .get(low)?),
            }
        }
        _ if half & 0xf8ff == 0x6081 => {
            Some(Name::needing("c.mop", "may-be-operation (Zcmop) instructions"))
        }
        _ => None,
    }
}
