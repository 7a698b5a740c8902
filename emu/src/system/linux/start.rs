//! Where things lie in a new process, and what is on its stack.

use std::ops::Range;

use super::Process;
use super::areas::Backing;
use super::identity::USER;
use super::time::TICKS_PER_SECOND;
use crate::mailbox::Context;
use crate::memory::{PAGE, Rights};
use crate::system::{DEVICE_PAGE, Launch, LoadError};

pub const STACK_BYTES: u32 = 8 << 20;
pub const STACK_TOP: u32 = 0x7fff_0000;
/// The page of code that signal handlers return to.
pub const TRAMPOLINE: u32 = STACK_TOP;
/// Left unmapped under the stack, and wide enough that large frames do not step over it.
pub const STACK_GAP: u32 = 16 << 20;
pub const STACK_AND_GAP: Range<u32> = STACK_TOP - STACK_BYTES - STACK_GAP..TRAMPOLINE + PAGE;
/// Where mappings go, in order. Real MIPS programs never see a pointer above 2 GiB, so those
/// addresses are the last resort.
pub const MAP_REGIONS: [Range<u32>; 2] = [0x1_0000..STACK_AND_GAP.start, 0x8000_0000..DEVICE_PAGE];

const MAX_ARGUMENT_BYTES: usize = STACK_BYTES as usize / 4;

const AT_NULL: u32 = 0;
const AT_PHDR: u32 = 3;
const AT_PHENT: u32 = 4;
const AT_PHNUM: u32 = 5;
const AT_PAGESZ: u32 = 6;
const AT_BASE: u32 = 7;
const AT_FLAGS: u32 = 8;
const AT_ENTRY: u32 = 9;
const AT_IDS: Range<u32> = 11..15;
const AT_CLKTCK: u32 = 17;
const AT_SECURE: u32 = 23;
const AT_RANDOM: u32 = 25;
const AT_EXECFN: u32 = 31;

impl Process {
    /// Fills the address space, and returns the first thread's registers.
    pub(super) fn load(&mut self, launch: &Launch) -> Result<Context, LoadError> {
        self.load_segments()?;
        let execute = if self.program.executable_stack { Rights::EXECUTE } else { Rights::NONE };
        let stack = STACK_TOP - STACK_BYTES..STACK_TOP;
        self.map(stack, Rights::READ | Rights::WRITE | execute, Backing::Anonymous);
        self.map(TRAMPOLINE..TRAMPOLINE + PAGE, Rights::READ | Rights::EXECUTE, Backing::Kept);
        let trampoline = self.memory.words(&self.abi.signals.frame.trampoline);
        self.memory.space().write(TRAMPOLINE, &trampoline.bytes);

        let mut context = self.program.arch().start(self.program.entry, false);
        context.0[self.abi.stack_pointer] = self.fill_stack(launch)?;
        // No cache has seen any of this yet.
        self.memory.changes.clear();
        Ok(context)
    }

    fn load_segments(&mut self) -> Result<(), LoadError> {
        let space = self.memory.space();
        for segment in &self.program.segments {
            let Range { start: addr, end } = segment.addrs;
            if addr < STACK_AND_GAP.end && STACK_AND_GAP.start < end {
                return Err(LoadError::OverlapsStack { addr, stack: STACK_AND_GAP });
            }
            let pages = addr & !(PAGE - 1)..end.next_multiple_of(PAGE);
            // The first page may hold the end of the segment before.
            let shared = space.rights(addr);
            space.set_rights(addr, end - addr, segment.rights);
            space.set_rights(addr, 1, segment.rights | shared);
            let contents = self.program.contents(segment);
            space.write(addr, contents);
            self.heap = pages.end..pages.end;
            let zeroes = (addr + contents.len() as u32).next_multiple_of(PAGE)..pages.end;
            self.areas.insert(pages, Backing::Kept);
            self.areas.insert(zeroes, Backing::Anonymous);
        }
        Ok(())
    }

    /// Returns the stack pointer.
    fn fill_stack(&mut self, launch: &Launch) -> Result<u32, LoadError> {
        let lists = [&launch.args, &launch.env];
        // Each string also takes a terminator and a pointer.
        let bytes = lists.into_iter().flatten().map(|text| text.len() + 5).sum();
        if bytes > MAX_ARGUMENT_BYTES {
            return Err(LoadError::LongArguments { bytes, limit: MAX_ARGUMENT_BYTES });
        }
        let random = STACK_TOP - 16;
        let mut seed = [0; 16];
        self.random.fill(&mut seed);
        let space = self.memory.space();
        space.write(random, &seed);

        let strings = random - bytes as u32;
        let mut next = strings;
        let mut words = vec![launch.args.len() as u32];
        for list in lists {
            for text in list {
                words.push(next);
                space.write(next, text);
                next += text.len() as u32 + 1;
            }
            words.push(0);
        }
        let general = [
            (AT_PHDR, self.program.headers_addr),
            (AT_PHENT, 32),
            (AT_PHNUM, self.program.header_count),
            (AT_PAGESZ, PAGE),
            (AT_BASE, 0),
            (AT_FLAGS, 0),
            (AT_ENTRY, self.program.entry),
            (AT_CLKTCK, TICKS_PER_SECOND),
            (AT_SECURE, 0),
            (AT_RANDOM, random),
            (AT_EXECFN, strings),
        ];
        let auxv = (self.abi.processor_auxv.iter().copied().chain(general))
            .chain(AT_IDS.map(|kind| (kind, USER)))
            .chain([(AT_NULL, 0)]);
        words.extend(auxv.flat_map(<[u32; 2]>::from));
        let stack_pointer = (strings - 4 * words.len() as u32) & !15;
        space.write(stack_pointer, &self.memory.words(&words).bytes);
        Ok(stack_pointer)
    }
}
