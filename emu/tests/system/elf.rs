//! Which files load, and what is said about the others.

use coreswap_emu::elf::{ElfError, Program};
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::Rights;
use coreswap_emu::system::{Launch, LoadError, System};

use crate::image::{DATA, ENTRY, Image, at, random_numbers};

const ARCHES: [Arch; 5] = [Arch::Ppc405, Arch::Mips, Arch::Mipsel, Arch::Rv32, Arch::Rv64];

#[test]
fn segments_load_with_their_rights() {
    for arch in ARCHES {
        let program = Image::new(arch).program();
        assert_eq!(program.arch(), arch);
        let system = System::new(&program, Launch::new(1)).unwrap();
        let space = system.space();
        assert_eq!(arch.swap_lanes(space.load(ENTRY)), 0x1234_5678);
        assert_eq!(space.rights(ENTRY), Rights::READ | Rights::EXECUTE);
        assert_eq!(space.rights(DATA + 0xffff), Rights::READ | Rights::WRITE);
        for addr in [0, DATA + 0x1_0000, 0xffff_8000] {
            assert_eq!(space.rights(addr), Rights::NONE);
        }
    }
}

#[test]
fn a_page_that_segments_share_has_the_rights_of_both() {
    let program = Image::new(Arch::Mips).word(at::DATA_ADDR, ENTRY + 4).program();
    let system = System::new(&program, Launch::new(1)).unwrap();
    assert!(system.space().rights(ENTRY).allow(Rights::WRITE | Rights::EXECUTE));
    assert!(!system.space().rights(ENTRY + 4096).allow(Rights::EXECUTE));
}

#[test]
fn each_refusal_names_its_cause() {
    let (ppc, mips) = (|| Image::new(Arch::Ppc405), || Image::new(Arch::Mipsel));
    let mut wide = mips().half(at::MACHINE, 62);
    wide.bytes[4] = 2;
    let images = [
        (wide, "64-bit program for x86-64"),
        (mips().half(at::MACHINE, 40), "for ARM"),
        (mips().half(at::MACHINE, 20), "little-endian PowerPC"),
        (mips().word(at::FLAGS, 0x20), "n32"),
        (mips().word(at::FLAGS, 0x9000_1000), "release 6"),
        (mips().word(at::FLAGS, 0x7200_1000), "microMIPS"),
        (mips().half(at::MACHINE, 243).word(at::FLAGS, 7), "quad-precision"),
        (mips().half(at::MACHINE, 243).word(at::FLAGS, 0x20), "RV64ILP32"),
        (ppc().half(at::MACHINE, 243), "big-endian data"),
        (ppc().half(at::TYPE, 1), "object file"),
        (ppc().half(at::TYPE, 3).word(at::ENTRY, 0), "library"),
        (ppc().word(at::DATA_TYPE, 3), "its loader has no name"),
        (ppc().word(at::DATA_ADDR, 0xffff_8000), "wraps"),
        (ppc().word(at::DATA_ADDR, 0xefff_8000), "device page"),
        (ppc().word(at::CODE_ADDR, DATA + 8), "overlaps another"),
        (ppc().word(at::CODE_FILE_SIZE, !0), "truncated"),
        (ppc().word(at::ENTRY, DATA), "entry point 0x00020000"),
        (ppc().word(at::ENTRY, ENTRY + 2), "entry point"),
    ];
    let texts = [("", "empty"), ("#!/bin/sh\n", "script"), ("int main() {}\n", "C source")];
    let files = images.map(|(image, cause)| (image.bytes, cause));
    for (bytes, cause) in files.into_iter().chain(texts.map(|(text, cause)| (text.into(), cause))) {
        let message = Program::parse(bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "no {cause:?} in {message:?}");
    }
}

#[test]
fn a_refusal_advises_for_the_files_own_instruction_set() {
    let wide = |mut image: Image| {
        image.bytes[4] = 2;
        image
    };
    for (image, target) in [
        (Image::new(Arch::Rv32).word(at::FLAGS, 6), "riscv64-"),
        (wide(Image::new(Arch::Mipsel)), "mipsel-"),
        (wide(Image::new(Arch::Ppc405)), "powerpc-"),
        (Image::new(Arch::Mipsel).half(at::MACHINE, 20), "powerpc-"),
        (Image::new(Arch::Mipsel).word(at::FLAGS, 0x20), "mipsel-"),
        (Image::new(Arch::Mips).word(at::FLAGS, 0x20), "mips-"),
    ] {
        let message = Program::parse(image.bytes).unwrap_err().to_string();
        let advised: Vec<_> = message.split("-target ").skip(1).collect();
        assert!(matches!(advised[..], [only] if only.starts_with(target)), "{message}");
    }
}

#[test]
fn riscv_may_be_compressed_and_hard_float() {
    for (arch, flags) in [(Arch::Rv32, 3), (Arch::Rv32, 9), (Arch::Rv64, 5)] {
        let image = Image::new(arch).word(at::FLAGS, flags).word(at::ENTRY, ENTRY + 2);
        assert_eq!(image.program().arch(), arch);
    }
    let odd = Image::new(Arch::Rv32).word(at::ENTRY, ENTRY + 1);
    assert_eq!(Program::parse(odd.bytes).unwrap_err(), ElfError::Entry(ENTRY + 1));
}

#[test]
fn addresses_past_4_gib_are_refused_by_name() {
    let image = Image::new(Arch::Rv64);
    let mut far_entry = image.widened(0);
    far_entry[at::ENTRY + 4] = 1;
    for bytes in [image.widened(1 << 32), image.widened(0xffff_0000), far_entry] {
        let message = Program::parse(bytes).unwrap_err().to_string();
        assert!(message.contains("4 GiB"), "{message}");
    }
}

#[test]
fn every_prefix_is_truncated() {
    for bytes in [Image::new(Arch::Ppc405).bytes, Image::new(Arch::Rv64).widened(0)] {
        for len in 1..bytes.len() {
            let error = Program::parse(bytes[..len].to_vec()).unwrap_err();
            assert!(matches!(error, ElfError::Truncated(_)), "{len} bytes: {error}");
        }
    }
}

#[test]
fn impossible_launches_are_refused() {
    let image = Image::new(Arch::Ppc405);
    let refusal = |image: Image, launch| System::new(&image.program(), launch).err().unwrap();
    let mut wordy = Launch::new(1);
    wordy.env = vec![vec![b'x'; 3 << 20]];
    assert!(matches!(refusal(image.clone(), wordy), LoadError::LongArguments { .. }));
    assert!(matches!(refusal(image.clone(), Launch::new(0)), LoadError::Cores(0)));
    let on_the_stack = image.word(at::DATA_ADDR, 0x7ff0_0000);
    assert!(matches!(refusal(on_the_stack, Launch::new(1)), LoadError::OverlapsStack { .. }));
}

#[test]
fn mutated_files_load_or_are_refused() {
    let (mut random, mut loaded) = (random_numbers(), 0);
    for round in 0..6000 {
        let mut image = Image::new(ARCHES[round % 5]);
        if ARCHES[round % 5] == Arch::Rv64 {
            image.bytes = image.widened(0);
        }
        for _ in 0..=random() % 3 {
            let offset = random() as usize % (image.bytes.len() - 3);
            let edges = [0, 1, 2, 3, 0x7fff_ffff, 0xefff_f000, 0xffff_f000, !0, random()];
            match random() % 2 {
                0 => image.bytes[offset] = random() as u8,
                _ => image = image.word(offset & !3, edges[random() as usize % edges.len()]),
            }
        }
        if let Ok(program) = Program::parse(image.bytes) {
            let mut launch = Launch::new(1);
            launch.bare = round % 16 == 0;
            loaded += usize::from(System::new(&program, launch).is_ok());
        }
    }
    assert!((500..5500).contains(&loaded), "{loaded} loaded, so the mutations miss one side");
}
