//! The adapter's order of register accesses, against mock drivers.

use coreswap_adapters::{
    Adapter, Batch, Board, Clocking, Driver, DriverError, EmulatedBoard, Operation, Setup,
};
use coreswap_emu::isa::Arch;
use coreswap_emu::ports::{Access, AccessKind, Cores, Fetched, Memory};
use coreswap_hdl::{input_bit, output_bit, register};
use mockall::{Sequence, mock};

mock! {
    Link {}
    impl Driver for Link {
        fn send(&mut self, batch: &Batch) -> Result<(), DriverError>;
        fn receive(&mut self, batch: &Batch, reply: &mut [u32]) -> Result<(), DriverError>;
    }
}

const IDLE: [u32; 3] = [0; 3];

fn fetching(addr: u32) -> [u32; 5] {
    [output_bit::ICU_REQUEST, addr, 0, 0, 0]
}

fn trip(inputs: &[u32], cycles: u32) -> Batch {
    let mut batch = Batch::default();
    batch.write(register::INPUTS, inputs).write(register::RUN, &[cycles]);
    batch.read(register::RAN, 1 + inputs.len() / 3 * 5).clone()
}

impl MockLink {
    /// A link whose handshake an emulated board answers, and whose cores then show `outputs`.
    fn ready(outputs: &[[u32; 5]]) -> Self {
        let mut link = Self::new();
        let mut board = EmulatedBoard::new(Arch::Ppc405, outputs.len());
        let first = trip(&IDLE.repeat(outputs.len()), 0);
        let is_handshake = |batch: &Batch| {
            !batch.operations().any(|op| matches!(op, Operation::Read(register::RAN, _)))
        };
        link.expect_send().withf(is_handshake).returning(|_| Ok(()));
        link.expect_receive()
            .withf(move |batch, _| is_handshake(batch))
            .returning(move |batch, reply| board.exchange(batch, reply));
        let order = &mut Sequence::new();
        link.sends(order, &first).receives(order, &first, 0, outputs);
        link
    }

    fn sends(&mut self, order: &mut Sequence, expected: &Batch) -> &mut Self {
        let expected = expected.clone();
        self.expect_send()
            .withf(move |batch| *batch == expected)
            .once()
            .in_sequence(order)
            .returning(|_| Ok(()));
        self
    }

    fn receives(&mut self, order: &mut Sequence, expected: &Batch, ran: u32, outputs: &[[u32; 5]]) {
        let (expected, words) = (expected.clone(), [&[ran], outputs.as_flattened()].concat());
        let call = self.expect_receive().withf(move |batch, _| *batch == expected);
        call.once().in_sequence(order).returning(move |_, reply| {
            reply.copy_from_slice(&words);
            Ok(())
        });
    }
}

/// Answers addresses below 0x1000 with their complement, and keeps a list of its data accesses.
struct Scripted {
    limit: u64,
    accesses: Vec<(usize, u64, Access, u32)>,
}

impl Memory for Scripted {
    fn fetch(&mut self, _core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        (addr < 0x1000).then_some(Fetched::Word(!addr))
    }

    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        self.accesses.push((core, now, *access, pc));
        (access.addr < 0x1000).then_some(!access.addr)
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn lookahead(&self) -> u64 {
        10
    }
}

fn run(
    boards: Vec<(MockLink, Vec<usize>)>,
    clocking: Clocking,
    limit: u64,
) -> Result<(Adapter, Scripted), String> {
    let boards = boards.into_iter().map(|(link, cores)| Board::new("mock", Box::new(link), cores));
    let mut setup = Setup::new(Arch::Ppc405);
    setup.clocking = clocking;
    let mut adapter =
        Adapter::connect(boards.collect(), &setup).map_err(|error| error.to_string())?;
    let (mut memory, mut now) = (Scripted { limit, accesses: Vec::new() }, 0);
    while now < limit {
        now = adapter.run(&mut memory, now).map_err(|error| error.to_string())?.reached;
    }
    Ok((adapter, memory))
}

#[test]
fn a_cycle_drives_inputs_then_clocks_then_reads_outputs_for_all_cores_in_one_trip() {
    let storing =
        [output_bit::DCU_REQUEST | output_bit::DCU_WRITE | 0b1100 << 4, 0, 0x22, 0xabcd, 0x44];
    let (mut link, order) = (MockLink::ready(&[fetching(0x10), storing]), &mut Sequence::new());
    let answers = trip(&[input_bit::ICU_ACK, !0x10, 0, input_bit::DCU_ACK, 0, !0x22], 1);
    link.sends(order, &answers).receives(order, &answers, 1, &[fetching(0x2000), [0; 5]]);
    let silence = trip(&IDLE.repeat(2), 1);
    link.sends(order, &silence).receives(order, &silence, 1, &[fetching(0x2000), [0; 5]]);

    let (adapter, memory) = run(vec![(link, vec![0, 1])], Clocking::Cycle, 2).unwrap();
    let store = Access { kind: AccessKind::Store, bytes: 0b1100, addr: 0x22, data: 0xabcd };
    assert_eq!(memory.accesses, [(1, 0, store, 0x44)]);
    assert_eq!(adapter.round_trips(), 2);
}

#[test]
fn ahead_runs_to_the_promise_but_holds_an_answer_for_one_cycle() {
    let (mut link, order) = (MockLink::ready(&[fetching(0x2000)]), &mut Sequence::new());
    for (batch, ran, next) in [
        (trip(&IDLE, 100), 30, 0x10),
        (trip(&[input_bit::ICU_ACK, !0x10, 0], 1), 1, 0x2000),
        (trip(&IDLE, 69), 69, 0x2000),
    ] {
        link.sends(order, &batch).receives(order, &batch, ran, &[fetching(next)]);
    }
    assert_eq!(run(vec![(link, vec![0])], Clocking::Ahead, 100).unwrap().0.round_trips(), 3);
}

#[test]
fn every_board_is_sent_to_before_any_is_waited_for_and_none_passes_the_lookahead() {
    let waiting = [fetching(0x2000)];
    let (mut a, mut b) = (MockLink::ready(&waiting), MockLink::ready(&waiting));
    let order = &mut Sequence::new();
    for cycles in [10, 5] {
        let batch = trip(&IDLE, cycles);
        a.sends(order, &batch);
        b.sends(order, &batch);
        a.receives(order, &batch, cycles, &waiting);
        b.receives(order, &batch, cycles, &waiting);
    }
    assert_eq!(
        run(vec![(a, vec![1]), (b, vec![0])], Clocking::Ahead, 15).unwrap().0.round_trips(),
        4
    );
}

#[test]
fn a_board_that_overruns_its_clock_is_an_error() {
    let (mut link, order) = (MockLink::ready(&[[0; 5]]), &mut Sequence::new());
    link.sends(order, &trip(&IDLE, 1)).receives(order, &trip(&IDLE, 1), 2, &[[0; 5]]);
    let error = run(vec![(link, vec![0])], Clocking::Cycle, 1).err().unwrap();
    assert!(error.contains("`mock`, cycle 0: it ran 2 cycles when given 1"), "{error}");
}

#[test]
fn nothing_is_written_to_a_board_without_the_magic() {
    let mut link = MockLink::new();
    let only_reads = |batch: &Batch| batch.operations().all(|op| matches!(op, Operation::Read(..)));
    link.expect_send().withf(only_reads).once().returning(|_| Ok(()));
    link.expect_receive().once().returning(|_, reply| {
        reply.fill(0x1234);
        Ok(())
    });
    let error = run(vec![(link, vec![0])], Clocking::Cycle, 1).err().unwrap();
    assert!(error.contains("0x00001234"), "{error}");
}
