//! Each rule objects to a machine that breaks it, and to no other.

use std::ops::Range;

use coreswap_emu::cache::protocol::State::{Exclusive, Invalid, Shared};
use coreswap_emu::cache::protocol::{
    Agent, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Line, Side, State,
};
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::AccessKind::{Load, LoadReserved, Store, StoreConditional};
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::DEVICE_PAGE;

use super::Checks;
use crate::coherence::HomeRequest;
use crate::model::Model;

const READ_ONLY: u32 = 4096;

/// What a witness of two cores hears, a cycle apart. Messages are about core 0's line 0.
#[derive(Clone)]
enum Heard {
    /// The core, the kind, the address, and the word stored or the answer.
    Access(usize, AccessKind, u32, u32),
    /// Likewise, to a doubleword.
    Double(usize, AccessKind, u32, u64),
    Fetch(u32),
    Received(Side, HomeResponseKind),
    Sent(Side, L1RequestKind),
    System(Range<u32>),
    /// Core 1 is on a board, and writes line 0 back.
    Board,
    /// The next one is in this cycle.
    At(u64),
}
use Heard::{At, Board, Double, Fetch, Received, Sent, System};

fn objection(family: &str, story: &[Heard]) -> Option<String> {
    let checks = Checks::new(&Model::load(family.as_ref(), &["cores=2".into()]).unwrap());
    let space = Space::new(0).unwrap();
    space.set_rights(0, READ_ONLY, Rights::READ | Rights::WRITE | Rights::EXECUTE);
    space.set_rights(READ_ONLY, 1, Rights::READ);
    let mut witness = checks.witness(&[0, 1], &[space.clone(), space]);
    let (line, mut now) = (Line { space: 0, addr: 0 }, 0);
    let up = |core, side, kind| L1Request { from: Agent { core, side }, line, kind };
    for heard in story.iter().cloned() {
        now += 1;
        witness.catch_up();
        match heard {
            Heard::Access(core, kind, addr, data) => {
                let answer = if kind == StoreConditional { u32::from(data != 0) } else { data };
                let access = Access { kind, bytes: 0xf, addr, data };
                witness.accessed(core, now, (&access, 0), Some(answer.into()));
            }
            Double(core, kind, addr, data) => {
                let answer = if kind == StoreConditional { u64::from(data != 0) } else { data };
                let access = Access::double(kind, addr, data as u32);
                witness.accessed(core, now, (&access, (data >> 32) as u32), Some(answer));
            }
            Fetch(addr) => witness.fetched(0, now, addr),
            Received(side, kind) => {
                witness.received(HomeResponse { to: Agent { core: 0, side }, line, kind })
            }
            Sent(side, kind) => witness.sent(now, HomeRequest::Message(up(0, side, kind), 0)),
            System(addrs) => checks.judge.changed_by_system(now, 0, &addrs),
            Board => witness.sent_from_board(now, up(1, Side::Data, L1RequestKind::WriteBack)),
            At(cycle) => now = cycle - 1,
        }
    }
    witness.verdict().map(|violation| violation.to_string())
}

/// The story is fine up to its last step, which draws `phrase`.
#[track_caller]
fn objects(family: &str, story: &[Heard], phrase: &str) {
    assert_eq!(objection(family, &story[..story.len() - 1]), None);
    let said = objection(family, story).unwrap_or_default();
    assert!(said.contains(phrase), "{said:?}");
}

const RESERVE: Heard = Heard::Access(0, LoadReserved, 0, 0);
const SUCCEED: Heard = Heard::Access(0, StoreConditional, 0, 1);
const FAIL: Heard = Heard::Access(0, StoreConditional, 0, 0);
const LOAD: Heard = Heard::Access(0, Load, 0, 0);
const STORE: Heard = Heard::Access(0, Store, 0, 0);

#[test]
fn a_conditional_store_needs_an_unbroken_reservation() {
    // The other core writes the very value that was there.
    let other = Heard::Access(1, Store, 0, 0);
    objects("perf", &[RESERVE, other.clone(), SUCCEED], "core 1 wrote that line in cycle 2");
    objects("perf", &[RESERVE, Board, SUCCEED], "core 1 wrote that line");
    objects("perf", &[RESERVE, System(3..4), SUCCEED], "the system or a device changed");
    objects("perf", &[RESERVE, Heard::Access(0, Load, DEVICE_PAGE, 0), SUCCEED], "uncached");
    objects("perf", &[RESERVE, SUCCEED, SUCCEED], "had not reserved");
    objects("perf", &[RESERVE, FAIL, SUCCEED], "had not reserved");
    objects("perf", &[RESERVE, Heard::Access(0, LoadReserved, 32, 0), SUCCEED], "had not reserved");
    for story in [
        [RESERVE, other.clone(), RESERVE, SUCCEED],
        [RESERVE, STORE, Heard::Access(1, Load, 0, 0), SUCCEED],
        [RESERVE, Heard::Access(1, Store, 32, 0), System(32..1 << 20), SUCCEED],
        [RESERVE, other, FAIL, FAIL],
    ] {
        assert_eq!(objection("perf", &story), None);
    }
}

#[test]
fn a_load_gives_the_last_store_unless_somebody_unseen_has_written() {
    let seven = Heard::Access(1, Load, 0, 7);
    objects("perf", &[STORE, seven.clone()], "loaded 0x00000007 from 0x00000000, which holds 0x0");
    objects("perf", &[LOAD, System(32..64), seven.clone()], "loaded 0x00000007");
    for writer in [System(0..4), System(0..1 << 30), Board] {
        assert_eq!(objection("perf", &[STORE, writer, seven.clone()]), None);
    }
}

#[test]
fn all_eight_bytes_of_a_doubleword_count() {
    let (old, new) = (0x1111_1111_2222_2222, 0x3333_3333_4444_4444);
    let store = |value| Double(0, Store, 8, value);
    let load = |value| Double(1, Load, 8, value);
    for torn in [0x1111_1111_4444_4444, 0x3333_3333_2222_2222] {
        objects("perf", &[store(old), store(new), load(torn)], "which holds 0x3333333344444444");
    }
    // Words and doublewords see each other.
    let upper = |kind, value| Heard::Access(0, kind, 12, value);
    objects("perf", &[store(old), upper(Load, 0x1111_1111), upper(Load, 7)], "loaded 0x00000007");
    objects("perf", &[store(old), upper(Store, 7), load(0x7_2222_2222), load(old)], "0x722222222");
    objects("perf", &[load(old), upper(Load, 7)], "which holds 0x11111111");
    objects("perf", &[Double(0, Load, 4, 0)], "no multiple of 8");
}

#[test]
fn a_write_to_either_word_ends_a_doublewords_reservation() {
    let reserve = Double(0, LoadReserved, 8, 0);
    let succeed = Double(0, StoreConditional, 8, 5 << 32);
    for addr in [8, 12] {
        let story = [reserve.clone(), Heard::Access(1, Store, addr, 0), succeed.clone()];
        objects("perf", &story, "core 1 wrote that line");
    }
    objects("perf", &[reserve, succeed, Heard::Access(1, Load, 12, 0)], "which holds 0x00000005");
}

#[test]
fn accesses_that_conflict_come_in_order() {
    let [load, store] = [Load, Store].map(|kind| Heard::Access(1, kind, 4, 0));
    objects("perf", &[At(9), store.clone(), At(5), LOAD], "core 1 had used that line in cycle 9");
    objects("perf", &[At(9), load.clone(), At(5), STORE], "core 1 had used");
    objects("perf", &[At(9), store, At(9), LOAD], "core 1 had used");
    assert_eq!(objection("perf", &[At(9), load, At(5), LOAD]), None);
}

#[test]
fn an_access_needs_its_pages_right() {
    let [load, store] = [Load, Store].map(|kind| Heard::Access(0, kind, READ_ONLY, 0));
    objects("perf", &[load, store], "store to 0x00001000, which its page forbids");
    objects("perf", &[Fetch(0), Fetch(READ_ONLY)], "fetch from 0x00001000");
    objects("perf", &[Heard::Access(0, Load, 2 * READ_ONLY, 0)], "load from");
}

#[test]
fn an_access_needs_its_lines_grant() {
    let fill = |state: State| Received(Side::Data, HomeResponseKind::Fill(state));
    let snoop = |state: State| Received(Side::Data, HomeResponseKind::Snoop(state));
    let ack = |dirty| Sent(Side::Data, L1RequestKind::Ack { dirty });
    let dropped = |side| Sent(side, L1RequestKind::Get { exclusive: false, dropped: Some(0) });
    objects("bus", &[FAIL, LOAD], "core0.l1d let its core load from");
    objects("bus", &[fill(Shared), LOAD, STORE], "granted that line as Shared");
    objects("bus", &[fill(Exclusive), snoop(Shared), STORE, ack(true), LOAD, STORE], "as Shared");
    objects("bus", &[fill(Shared), snoop(Invalid), ack(false), LOAD], "as Invalid");
    objects("bus", &[fill(Shared), dropped(Side::Data), LOAD], "as Invalid");
    objects(
        "bus",
        &[fill(Exclusive), Sent(Side::Data, L1RequestKind::WriteBack), LOAD],
        "as Invalid",
    );
    objects("bus", &[fill(Exclusive), ack(false)], "was not sent");
    objects("bus", &[fill(Exclusive), STORE, snoop(Shared), ack(false)], "without the data");
    objects("bus", &[fill(Exclusive), STORE, dropped(Side::Data)], "without the data");

    let code = Received(Side::Instruction, HomeResponseKind::Fill(Shared));
    objects("bus", &[fill(Shared), Fetch(0)], "core0.l1i let its core fetch from");
    objects("bus", &[code, Fetch(0), dropped(Side::Instruction), Fetch(4)], "as Invalid");
}
