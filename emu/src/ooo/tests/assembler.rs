//! The MIPS encodings that the tests share.

pub const NOP: u32 = 0;
pub const STATUS: u32 = 12;
pub const CU1: u32 = 1 << 29;

pub fn immediate(opcode: u32, rt: u32, rs: u32, value: u32) -> u32 {
    opcode << 26 | rs << 21 | rt << 16 | value & 0xffff
}

pub fn special(function: u32, rd: u32, rs: u32, rt: u32) -> u32 {
    rs << 21 | rt << 16 | rd << 11 | function
}

pub fn float(format: u32, function: u32, fd: u32, fs: u32, ft: u32) -> u32 {
    0x11 << 26 | special(function, fs, format, ft) | fd << 6
}

pub fn addiu(rt: u32, rs: u32, value: u32) -> u32 {
    immediate(0x09, rt, rs, value)
}

pub fn andi(rt: u32, rs: u32, value: u32) -> u32 {
    immediate(0x0c, rt, rs, value)
}

pub fn constant(rt: u32, value: u32) -> [u32; 2] {
    [immediate(0x0f, rt, 0, value >> 16), immediate(0x0d, rt, rt, value)]
}

pub fn lw(rt: u32, base: u32, offset: u32) -> u32 {
    immediate(0x23, rt, base, offset)
}

pub fn sw(rt: u32, base: u32, offset: u32) -> u32 {
    immediate(0x2b, rt, base, offset)
}

pub fn jump(target: u32) -> u32 {
    2 << 26 | target >> 2 & 0x03ff_ffff
}

pub fn mtc0(rt: u32, register: u32) -> u32 {
    immediate(0x10, rt, 4, register << 11)
}
