//! Which thread runs where, and when it wakes.

use coreswap_emu::system::{Launch, Outcome};

use crate::driver::{CLOCK_NANOSLEEP64, Driver, EXIT, FUTEX, GETTID};
use crate::image::DATA;

const WAIT: u32 = 0;
const WAKE: u32 = 1;
const CMP_REQUEUE: u32 = 4;
const WAKE_OP: u32 = 5;
const WAIT_BITSET: u32 = 9;
const WAKE_BITSET: u32 = 10;
const OTHER: u32 = DATA + 4;
const TIME: u32 = DATA + 16;

/// A thread on each core, labelled with the core's index.
fn full(cores: usize) -> Driver {
    let mut driver = Driver::new(cores);
    for label in 1..cores as u32 {
        driver.spawn(0, label);
    }
    driver
}

#[test]
fn a_new_thread_takes_the_lowest_idle_core() {
    let mut driver = full(4);
    driver.call(3, EXIT, &[]);
    driver.call(1, EXIT, &[]);
    assert_eq!(driver.spawn(2, 9), Some(104));
    assert_eq!(driver.labels(), [Some(0), Some(9), Some(2), None]);
    assert_eq!((driver.result(1), driver.notices()), (Some(0), 0));
}

#[test]
fn a_thread_waits_for_its_core_to_leave_reset() {
    let mut driver = Driver::unbooted(Launch::new(3));
    driver.boot(2);
    driver.boot(0);
    driver.spawn(0, 1);
    assert_eq!(driver.labels(), [Some(0), None, None]);
    driver.boot(1);
    assert_eq!(driver.labels(), [Some(0), Some(1), None]);
}

#[test]
fn waiters_wake_in_order_on_their_old_cores() {
    let mut driver = full(4);
    for core in [3, 2, 1] {
        assert_eq!(driver.call(core, FUTEX, &[DATA, WAIT]), None);
    }
    assert_eq!(driver.call(0, FUTEX, &[DATA, WAKE, 2]), Some(2));
    assert_eq!(driver.labels(), [Some(0), None, Some(2), Some(3)]);
}

#[test]
fn threads_that_share_a_core_take_turns() {
    let mut driver = Driver::new(1);
    driver.spawn(0, 1);
    driver.spawn(0, 2);
    let mut turns = Vec::new();
    for _ in 0..6 {
        turns.extend(driver.labels()[0]);
        driver.call(0, GETTID, &[]);
    }
    assert_eq!((turns, driver.notices()), (vec![0, 2, 1, 0, 2, 1], 1));
}

#[test]
fn affinity_moves_a_thread() {
    let mut driver = Driver::new(40);
    assert_eq!(driver.call(0, 223, &[0, 128, DATA]), Some(8));
    assert_eq!([driver.word(DATA), driver.word(DATA + 4)], [!0, 0xff]);
    driver.put(DATA, &[0, 2]);
    assert_eq!(driver.call(0, 222, &[0, 8, DATA]), None);
    assert_eq!(driver.call(33, 302, &[DATA]), Some(0));
    assert_eq!(driver.word(DATA), 33);
}

#[test]
fn bitsets_choose_among_waiters() {
    let mut driver = full(3);
    driver.call(1, FUTEX, &[DATA, WAIT_BITSET, 0, 0, 0, 0b01]);
    driver.call(2, FUTEX, &[DATA, WAIT_BITSET, 0, 0, 0, 0b10]);
    assert_eq!(driver.call(0, FUTEX, &[DATA, WAKE_BITSET, 9, 0, 0, 0b110]), Some(1));
    assert_eq!(driver.labels(), [Some(0), None, Some(2)]);
}

#[test]
fn requeued_waiters_wake_at_their_new_word() {
    let mut driver = full(4);
    for core in 1..4 {
        driver.call(core, FUTEX, &[DATA, WAIT]);
    }
    assert_eq!(driver.call(0, FUTEX, &[DATA, CMP_REQUEUE, 1, 1, OTHER, 5]), Some(-11));
    assert_eq!(driver.call(0, FUTEX, &[DATA, CMP_REQUEUE, 1, 1, OTHER, 0]), Some(2));
    // Adds 3 to the second word, and wakes there if it was 0.
    assert_eq!(driver.call(0, FUTEX, &[TIME, WAKE_OP, 1, 9, OTHER, 0x1000_3000]), Some(1));
    assert_eq!((driver.labels(), driver.word(OTHER)), (vec![Some(0), Some(1), Some(2), None], 3));
}

#[test]
fn a_timeout_fires_in_its_cycle_unless_a_wake_comes_first() {
    let mut driver = full(2);
    driver.tick(1000);
    driver.put(TIME, &[0, 2001]);
    driver.call(1, FUTEX, &[DATA, WAIT, 0, TIME]);
    driver.tick(1002);
    assert_eq!((driver.result(1), driver.system.next_timer()), (None, Some(1003)));
    driver.tick(1003);
    assert_eq!(driver.result(1), Some(-110));
    driver.call(1, FUTEX, &[DATA, WAIT, 0, TIME]);
    driver.call(0, FUTEX, &[DATA, WAKE, 1]);
    assert_eq!((driver.result(1), driver.system.next_timer()), (Some(0), None));
    assert_eq!(driver.call(1, FUTEX, &[DATA, WAIT_BITSET, 0, TIME, 0, !0]), Some(-110));
}

#[test]
fn a_deadlock_lists_every_thread() {
    let mut driver = full(2);
    driver.put(TIME, &[0x7fff_ffff, !0, 0, 0]);
    driver.call(0, CLOCK_NANOSLEEP64, &[1, 0, TIME]);
    assert_eq!(driver.outcome(), None);
    driver.call(1, FUTEX, &[DATA, WAIT]);
    let Some(Outcome::Deadlock(text)) = driver.outcome() else { panic!("{:?}", driver.effects) };
    assert!(text.contains("thread 100 (main) waits for the end of an endless sleep"), "{text}");
    assert!(text.contains("thread 101 waits for futex 0x00020000, on core 1, PC 0x"), "{text}");
}

#[test]
fn no_sleep_ends_close_to_the_last_cycle() {
    let mut driver = Driver::new(1);
    let seconds = (1_u64 << 63) / 1_000_000;
    driver.put(TIME, &[(seconds >> 32) as u32, seconds as u32, 0, 0]);
    driver.call(0, CLOCK_NANOSLEEP64, &[1, 0, TIME]);
    assert!(matches!(driver.outcome(), Some(Outcome::Deadlock(_))));
}

#[test]
fn an_exit_clears_the_id_and_wakes_the_joiner() {
    let mut driver = full(2);
    driver.put(DATA, &[7]);
    driver.call(0, 232, &[DATA]);
    driver.call(1, FUTEX, &[DATA, WAIT, 7]);
    driver.call(0, EXIT, &[5]);
    assert_eq!((driver.word(DATA), driver.result(1)), (0, Some(0)));
    driver.call(1, EXIT, &[0]);
    assert_eq!(driver.outcome(), Some(&Outcome::Exited(5)));
}
