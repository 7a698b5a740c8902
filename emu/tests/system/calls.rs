//! System calls: their results, the effects that they report, and their bad arguments.

use coreswap_emu::memory::{PAGE, Rights};
use coreswap_emu::ports::Access;
use coreswap_emu::system::{Effect, Launch, Outcome, Request};

use crate::driver::{Driver, MMAP2};
use crate::image::{DATA, ENTRY, random_numbers};

const READ: u32 = 3;
const OPEN: u32 = 5;
const MUNMAP: u32 = 91;
const MPROTECT: u32 = 125;
const CLOCK_GETTIME64: u32 = 403;
const GETRANDOM: u32 = 359;
const PRIVATE_ANONYMOUS: u32 = 0x22;

#[test]
fn the_stack_holds_the_arguments_and_the_environment() {
    let mut launch = Launch::new(1);
    (launch.args, launch.env) = (vec![b"one".into(), b"two".into()], vec![b"A=b".into()]);
    let mut driver = Driver::unbooted(launch);
    driver.boot(0);
    let stack = driver.running[0].as_ref().unwrap().0[1];
    let [count, one, two, end, variable] = [0, 4, 8, 12, 16].map(|at| driver.word(stack + at));
    assert_eq!((stack % 16, count, end), (0, 2, 0));
    for (addr, expected) in [(one, b"one\0"), (two, b"two\0"), (variable, b"A=b\0")] {
        let mut text = [0; 4];
        driver.system.space().read(addr, &mut text);
        assert_eq!(&text, expected);
    }
}

#[test]
fn clocks_count_cycles_and_their_writes_are_reported() {
    let mut driver = Driver::new(1);
    driver.tick(2_000_005);
    assert_eq!(driver.call(0, CLOCK_GETTIME64, &[0, DATA]), Some(0));
    assert_eq!([4, 12].map(|at| driver.word(DATA + at)), [1_704_067_202, 5000]);
    assert!(
        matches!(&driver.effects[..], [Effect::Written(0, addrs)] if *addrs == (DATA..DATA + 16))
    );
}

#[test]
fn changes_of_mapping_are_reported() {
    let mut driver = Driver::new(1);
    let addr = driver.call(0, MMAP2, &[0, 5000, 3, PRIVATE_ANONYMOUS]).unwrap() as u32;
    driver.put(addr + PAGE, &[1]);
    driver.call(0, MPROTECT, &[addr, 1, 1]);
    driver.call(0, MUNMAP, &[addr + PAGE, PAGE]);
    let expected = [addr..addr + 2 * PAGE, addr..addr + PAGE, addr + PAGE..addr + 2 * PAGE];
    assert_eq!(
        format!("{:?}", driver.effects),
        format!("{:?}", expected.map(|addrs| Effect::Remapped(0, addrs)))
    );
    let rights = [addr, addr + PAGE].map(|addr| driver.system.space().rights(addr));
    assert_eq!((rights, driver.word(addr + PAGE)), ([Rights::READ, Rights::NONE], 0));
    assert_eq!(driver.call(0, MPROTECT, &[addr, 2 * PAGE, 3]), Some(-12));
}

#[test]
fn there_is_room_for_hundreds_of_large_stacks() {
    let mut driver = Driver::new(1);
    let map = || driver.call(0, MMAP2, &[0, (8 << 20) + PAGE, 0, PRIVATE_ANONYMOUS]);
    let count = std::iter::from_fn(map).take_while(|&result| result > 0).count();
    assert!((400..480).contains(&count), "{count}");
}

#[test]
fn a_read_into_a_bad_buffer_fails_and_consumes_nothing() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"abcd").unwrap();
    let mut driver = Driver::new(1);
    driver.system.space().write(DATA + 16, file.path().as_os_str().as_encoded_bytes());
    assert_eq!(driver.call(0, OPEN, &[DATA + 16]), Some(3));
    for (addr, len) in [(0, 1), (ENTRY, 1), (DATA + 0xffff, 2), (DATA, !0), (!0, 2)] {
        assert_eq!(driver.call(0, READ, &[3, addr, len]), Some(-14));
    }
    assert_eq!(driver.call(0, READ, &[3, DATA, 9]), Some(4));
    assert_eq!(driver.word(DATA).to_be_bytes(), *b"abcd");
}

#[test]
fn random_bytes_repeat_between_runs_but_not_within_one() {
    let draw = || {
        let mut driver = Driver::new(1);
        [DATA, DATA + 4].map(|addr| (driver.call(0, GETRANDOM, &[addr, 4]), driver.word(addr)))
    };
    assert_eq!(draw(), draw());
    assert_ne!(draw()[0], draw()[1]);
}

#[test]
fn unknown_calls_get_one_notice_each_and_probes_none() {
    let mut driver = Driver::new(1);
    for number in [9999, 0xffff, 9999, 300, 387, 435, 365] {
        assert_eq!(driver.call(0, number, &[]), Some(-38));
    }
    assert_eq!(driver.notices(), 2);
}

#[test]
fn nothing_is_served_after_the_end() {
    let mut driver = Driver::new(1);
    for _ in 0..2 {
        driver.serve(0, Request::BadAddress { access: Access::default(), pc: ENTRY });
    }
    assert!(matches!(driver.effects[..], [Effect::End(Outcome::Killed { signal: 11, .. })]));
}

#[test]
fn wild_arguments_never_panic() {
    // These take paths, and would reach the host's files.
    let with_paths = [
        5, 8, 9, 10, 12, 15, 38, 39, 40, 83, 193, 286, 287, 292, 293, 294, 295, 297, 304, 357, 412,
    ];
    let (mut random, mut succeeded) = (random_numbers(), 0);
    for _ in 0..300 {
        let mut driver = Driver::new(2);
        for fd in 0..3 {
            driver.call(0, 6, &[fd]);
        }
        driver.system.space().write(DATA, b"/dev/null");
        driver.call(0, OPEN, &[DATA, 2]);
        let mut wild = || {
            let small = [random() % 4, random() % 4, random() % 40, 8, 100 + random() % 3];
            let large =
                [DATA + random() % 16 * 8, DATA, 0x9_0f00, !(random() % 4), 1 << 31, random()];
            let choice = random() as usize % 11;
            if choice < 5 { small[choice] } else { large[choice - 5] }
        };
        driver.put(DATA, &[(); 64].map(|()| wild()));
        for step in 0..2000 {
            let (number, args) = ((wild() % 431 + step * 7) % 440, [(); 6].map(|()| wild()));
            match (driver.running.iter().position(Option::is_some), driver.system.next_timer()) {
                _ if driver.outcome().is_some() => break,
                _ if with_paths.contains(&number) => {}
                (Some(core), _) => {
                    succeeded += u32::from(driver.call(core, number, &args) >= Some(0))
                }
                (None, timer) => driver.tick(timer.expect("a deadlock ends the run")),
            }
            driver.effects.retain(|effect| matches!(effect, Effect::End(_)));
        }
    }
    assert!(succeeded > 1000, "only {succeeded} calls got past their checks");
}
