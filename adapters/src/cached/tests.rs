//! A board with caches that lies, or that has little room.

use coreswap_emu::cache::protocol::{
    Agent, HomeResponseKind, L1Request, L1RequestKind, Line, State,
};
use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::memory::Rights;
use coreswap_hdl::{Caches, ability, event, message_bit, progress_bit, register, tallies};
use proptest::prelude::*;

use super::*;
use crate::message::{Message, field, in_field};
use crate::{Batch, Driver, DriverError, EmulatedBoard, Operation};

const SHAPE: [u32; 5] = [32, 256, 2, 256, 2];

/// Changes each word that is read, given its address.
struct Lying<F>(EmulatedBoard, F);

impl<F: FnMut(u16, u32) -> u32 + Send> Driver for Lying<F> {
    fn send(&mut self, _batch: &Batch) -> Result<(), DriverError> {
        Ok(())
    }

    fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError> {
        self.0.receive(batch, reply)?;
        let addresses = batch.operations().flat_map(|operation| match operation {
            Operation::Read(first, count) => (first..).take(count),
            Operation::Write(..) => (0..).take(0),
        });
        addresses.zip(reply).for_each(|(address, word)| *word = self.1(address, *word));
        Ok(())
    }
}

#[derive(Default)]
struct Heard(Vec<(u64, L1Request)>);

impl Uplink for Heard {
    fn tell_home(&mut self, now: u64, message: L1Request) {
        self.0.push((now, message));
    }

    fn changed(&mut self, _now: u64, _agent: Agent, _line: Line, _state: State) {}
}

impl Listener for Heard {
    fn left_memory(&mut self, _core: usize, _now: u64, _access: &Access, _pc: u32) {}
}

fn connect(lie: impl FnMut(u16, u32) -> u32 + Send + 'static) -> Result<CachedAdapter, BoardError> {
    let board = EmulatedBoard::new(Arch::Rv32, 1).with_caches(Some(Caches::from_registers(SHAPE)));
    let board = Board::new("liar", Box::new(Lying(board, lie)), vec![0]);
    let space = Space::new(0).unwrap();
    space.set_rights(FIRMWARE, 1, Rights::EXECUTE);
    CachedAdapter::connect(vec![board], &Setup::new(Arch::Rv32), &|_| space.clone())
}

#[test]
fn a_window_ends_a_lookahead_after_its_first_message() {
    let (tell, windows) = std::sync::mpsc::channel();
    let spy = move |address, word| {
        if address == register::PROGRESS {
            tell.send(field(word, progress_bit::RAN)).unwrap();
        }
        word
    };
    let (mut adapter, mut heard) = (connect(spy).unwrap(), Heard::default());
    adapter.run(0, u64::MAX, 18, &mut heard).unwrap();
    assert_eq!(windows.try_recv(), Ok(18));
    let [(0, L1Request { from, line, kind: L1RequestKind::Get { exclusive: false, .. } })] =
        heard.0[..]
    else {
        panic!("{:?}", heard.0)
    };
    // The core waits for that line, so nothing needs the board until it comes.
    assert_eq!(adapter.next_work(), u64::MAX);
    adapter.deliver(
        1 << 40,
        HomeResponse { to: from, line, kind: HomeResponseKind::Fill(State::Shared) },
    );
    assert_eq!(adapter.next_work(), 1 << 40);
    adapter.run(1 << 40, (1 << 40) + 1, 18, &mut heard).unwrap();
    assert_eq!(adapter.counts(0, Side::Instruction).miss_cycles, (1 << 40) + 1);
    assert_eq!(adapter.round_trips(), 2);
}

#[test]
fn a_cycle_with_more_messages_than_the_log_can_answer_takes_several_trips() {
    let least = *Caches::from_registers(SHAPE).log_sizes(1).start() as u32;
    let small = move |address, word| if address == register::LOG_SIZE { least } else { word };
    let (mut adapter, mut heard) = (connect(small).unwrap(), Heard::default());
    let lines = [0, 32, 64].map(|addr| Line { space: 0, addr });
    for line in lines {
        let to = Agent { core: 0, side: Side::Data };
        adapter
            .deliver(4, HomeResponse { to, line, kind: HomeResponseKind::Snoop(State::Invalid) });
    }
    adapter.run(0, 10, 18, &mut heard).unwrap();
    let acks: Vec<_> = heard.0[1..].iter().map(|(cycle, ack)| (*cycle, ack.line)).collect();
    assert_eq!(acks, lines.map(|line| (4, line)));
    assert_eq!(adapter.round_trips(), 3);
}

#[test]
fn an_older_shell_is_stopped_before_a_stale_reservation_does_harm() {
    const OLDER: u32 = ability::RUN_AHEAD | ability::CACHES;
    // Its core waits for line 0x40 of data, and says which line it has reserved.
    let run = |abilities: u32, reservation: u32| {
        let get = Message::new(event::GET, 0).on(Side::Data).with(message_bit::STAMP, 1);
        let lie = move |address, word| match address {
            register::ABILITIES => abilities,
            register::LOG => get.0,
            _ if address == register::LOG + 1 => 0x40,
            _ if address == register::TALLIES + tallies::RESERVATION as u16 => reservation,
            _ => word,
        };
        connect(lie).unwrap().run(0, 100, 18, &mut Heard::default()).map_err(|it| it.to_string())
    };
    let error = run(OLDER, 0x41).unwrap_err();
    assert!(error.contains("line 0x00000040") && error.contains("--l1 host"), "{error}");
    assert_eq!(run(OLDER, 0), Ok(()));
    assert_eq!(run(OLDER | ability::SOUND_RESERVATIONS, 0x41), Ok(()));
}

#[test]
fn nonsense_from_a_board_is_an_error() {
    let logged = |words| in_field(words, progress_bit::LOGGED);
    for (register, value, phrase) in [
        (register::L1D_WAYS, 0, "no shell can have"),
        (register::LOG_SIZE, 8, "no shell can have"),
        (register::ABILITIES, 3, "no L1 caches"),
        (register::PROGRESS, 0, "ran 0 cycles"),
        (register::PROGRESS, 101, "ran 101 cycles when given 100"),
        (register::PROGRESS, 1 | logged(0x7fff), "longer than"),
        (register::PROGRESS, 1 | logged(1), "middle of an event"),
        (register::LOG, 0, "wrong core or cycle"),
        (register::LOG, 1 | in_field(1, message_bit::CORE), "wrong core or cycle"),
        (register::LOG, 1 | in_field(2, message_bit::CODE), "no cache could have"),
        (register::LOG, 1 | in_field(3, message_bit::CODE), "no cache could have"),
        (register::LOG, 1 | in_field(event::UPPER, message_bit::CODE), "middle of an event"),
        (register::LOG, 1 | in_field(8, message_bit::CODE), "no cache could have"),
        (register::LOG + 1, 4, "no cache could have"),
    ] {
        let adapter = connect(move |address, word| if address == register { value } else { word });
        let ran = adapter.and_then(|mut adapter| adapter.run(0, 100, 18, &mut Heard::default()));
        let error = ran.unwrap_err().to_string();
        assert!(error.contains(phrase) && error.contains("liar"), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    /// A served board takes batches from any host.
    #[test]
    fn a_board_outlives_any_commands_and_resets_clean(
        writes in prop::collection::vec((0..9_usize, any::<u32>()), 0..300)
    ) {
        use register::{ADDRESS, BEGIN, COMMAND, DATA, PINS, RUN, SKIP_HIGH, UNTIL};
        let fresh = || EmulatedBoard::new(Arch::Rv32, 2).with_caches(Some(Caches::from_registers(SHAPE)));
        let (mut used, mut batch) = (fresh(), Batch::default());
        batch.write(register::RESET, &[2]);
        for (which, value) in writes {
            let (address, mask) = [
                (BEGIN, !0), (SKIP_HIGH, !0), (UNTIL, 0x3f), (RUN, 3), (DATA, !0), (PINS + value as u16 % 0x400, !0),
                (ADDRESS, 0xffff_0000 | value >> 24), (COMMAND, 0xf701_0007), (COMMAND, 0xd000_0007),
            ][which];
            batch.write(address, &[value & mask]);
        }
        used.exchange(&batch, &mut []).unwrap();
        batch.clear();
        batch.write(register::RESET, &[2]).write(BEGIN, &[!0]).write(UNTIL, &[9]).read(register::PROGRESS, 9);
        let [used, fresh] = [used, fresh()].map(|mut board| {
            let mut reply = [0; 9];
            board.exchange(&batch, &mut reply).map(|()| reply).unwrap()
        });
        prop_assert_eq!(used, fresh);
    }
}
