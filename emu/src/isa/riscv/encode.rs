//! From fields to instruction words. Immediates are cut to the bits that their formats hold.

pub mod opcode {
    pub const LOAD: u32 = 0x03;
    pub const LOAD_FP: u32 = 0x07;
    pub const MISC_MEM: u32 = 0x0f;
    pub const OP_IMM: u32 = 0x13;
    pub const AUIPC: u32 = 0x17;
    pub const OP_IMM_32: u32 = 0x1b;
    pub const STORE: u32 = 0x23;
    pub const STORE_FP: u32 = 0x27;
    pub const AMO: u32 = 0x2f;
    pub const OP: u32 = 0x33;
    pub const LUI: u32 = 0x37;
    pub const OP_32: u32 = 0x3b;
    pub const MADD: u32 = 0x43;
    pub const MSUB: u32 = 0x47;
    pub const NMSUB: u32 = 0x4b;
    pub const NMADD: u32 = 0x4f;
    pub const OP_FP: u32 = 0x53;
    pub const BRANCH: u32 = 0x63;
    pub const JALR: u32 = 0x67;
    pub const JAL: u32 = 0x6f;
    pub const SYSTEM: u32 = 0x73;
}

pub fn i_type(opcode: u32, funct3: u32, rd: u32, rs1: u32, immediate: u32) -> u32 {
    immediate << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

pub fn r_type(opcode: u32, (funct3, funct7): (u32, u32), rd: u32, rs1: u32, rs2: u32) -> u32 {
    i_type(opcode, funct3, rd, rs1, funct7 << 5 | rs2)
}

pub fn s_type(opcode: u32, funct3: u32, rs1: u32, rs2: u32, offset: u32) -> u32 {
    i_type(opcode, funct3, offset & 31, rs1, offset & !31 | rs2)
}

pub fn branch(funct3: u32, rs1: u32, rs2: u32, distance: u32) -> u32 {
    let scattered = distance & 0x7fe | distance >> 11 & 1 | distance >> 1 & 0x800;
    s_type(opcode::BRANCH, funct3, rs1, rs2, scattered)
}

pub fn jal(rd: u32, distance: u32) -> u32 {
    let scattered = distance & 0x7fe | distance >> 11 & 1 | distance >> 9 & 0x800;
    i_type(opcode::JAL, 0, rd, 0, scattered) | distance & 0xf_f000
}

pub fn jalr(rd: u32, rs1: u32) -> u32 {
    i_type(opcode::JALR, 0, rd, rs1, 0)
}

pub fn addi(rd: u32, rs1: u32, immediate: u32) -> u32 {
    i_type(opcode::OP_IMM, 0, rd, rs1, immediate)
}

pub fn lui(rd: u32, value: u32) -> u32 {
    value & !0xfff | rd << 7 | opcode::LUI
}
