//! Where things lie in a new process, and what is on its stack.

use std::ops::Range;

use super::Process;
use super::areas::Backing;
use super::identity::USER;
use super::memory::narrow;
use super::time::TICKS_PER_SECOND;
use crate::elf::Program;
use crate::mailbox::Context;
use crate::memory::{PAGE, Rights};
use crate::system::{DEVICE_PAGE, Launch, LoadError};

pub const STACK_BYTES: u32 = 8 << 20;
pub const STACK_TOP: u32 = 0x7fff_0000;
pub const STACK: Range<u32> = STACK_TOP - STACK_BYTES..STACK_TOP;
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
/// `AT_L1I_CACHESIZE`. The cache's geometry follows it, and then the same of the L1D and the L2.
const AT_CACHES: u32 = 40;

/// Each arena of glibc's `malloc` reserves 64 MiB on RV64, and there may be eight for each core. With more
/// cores than this, they would leave no room for the threads' stacks.
const CORES_WITH_ARENAS: usize = 4;
const FEWER_ARENAS: &str = "MALLOC_ARENA_MAX=16";

impl Process {
    /// Fills the address space, and returns the first thread's registers.
    pub(super) fn load(
        &mut self,
        mut launch: Launch,
        loader: Option<Program>,
    ) -> Result<Context, LoadError> {
        let end = self.load_segments(&self.program.clone())?;
        self.heap = end..end;
        let execute = if self.program.executable_stack { Rights::EXECUTE } else { Rights::NONE };
        self.map(STACK, Rights::READ | Rights::WRITE | execute, Backing::Anonymous);
        self.map(TRAMPOLINE..TRAMPOLINE + PAGE, Rights::READ | Rights::EXECUTE, Backing::Kept);
        let trampoline = self.memory.words(&self.abi.signals.frame.trampoline);
        self.memory.space().write(TRAMPOLINE, &trampoline.bytes);
        let loader = loader.map(|loader| self.load_loader(loader)).transpose()?;

        let has_limit = launch.env.iter().any(|text| text.starts_with(b"MALLOC_ARENA_MAX="));
        if self.is_wide()
            && launch.cores > CORES_WITH_ARENAS
            && self.program.uses_glibc()
            && !has_limit
        {
            launch.env.push(FEWER_ARENAS.into());
        }
        let arch = self.program.arch();
        let mut context = arch.start(loader.as_ref().unwrap_or(&self.program).entry, false);
        let stack_pointer = self.fill_stack(&launch, loader.map_or(0, |loader| loader.bias))?;
        arch.set_register(&mut context, self.abi.stack_pointer, stack_pointer.into());
        // No cache has seen any of this yet.
        self.memory.changes.clear();
        Ok(context)
    }

    /// Puts the program's interpreter where a first mapping would go, and returns it as it is there.
    fn load_loader(&mut self, loader: Program) -> Result<Program, LoadError> {
        let room = self.areas.find_free(MAP_REGIONS[0].clone(), loader.pages().len() as u32);
        let loader = room.map(|start| loader.moved_to(start));
        let loader = loader.filter(|loader| self.areas.is_free(loader.pages())).ok_or_else(|| {
            LoadError::Linking("the program leaves no room for its loader; make its arrays smaller, or link it with -static".into())
        })?;
        self.load_segments(&loader)?;
        self.program.note_loader(&loader);
        Ok(loader)
    }

    /// Returns the end of the last page.
    fn load_segments(&mut self, program: &Program) -> Result<u32, LoadError> {
        let space = self.memory.space();
        for segment in &program.segments {
            let Range { start: addr, end } = segment.addrs;
            if addr < STACK_AND_GAP.end && STACK_AND_GAP.start < end {
                return Err(LoadError::OverlapsStack { addr, stack: STACK_AND_GAP });
            }
            let pages = addr & !(PAGE - 1)..end.next_multiple_of(PAGE);
            // The first page may hold the end of the segment before.
            let shared = space.rights(addr);
            space.set_rights(addr, end - addr, segment.rights);
            space.set_rights(addr, 1, segment.rights | shared);
            let contents = program.contents(segment);
            space.write(addr, contents);
            let zeroes = (addr + contents.len() as u32).next_multiple_of(PAGE)..pages.end;
            self.areas.insert(pages, Backing::Kept);
            self.areas.insert(zeroes, Backing::Anonymous);
        }
        Ok(program.pages().end)
    }

    /// Returns the stack pointer.
    fn fill_stack(&mut self, launch: &Launch, loader_base: u32) -> Result<u32, LoadError> {
        let (lists, long) = ([&launch.args, &launch.env], self.memory.long);
        // Each string also takes a terminator and a pointer.
        let bytes = lists.into_iter().flatten().map(|text| text.len() + 1 + long).sum();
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
        let mut longs = vec![launch.args.len() as u64];
        for list in lists {
            for text in list {
                longs.push(next.into());
                space.write(next, text);
                next += text.len() as u32 + 1;
            }
            longs.push(0);
        }
        let general = [
            (AT_PHDR, self.program.headers_addr),
            (AT_PHENT, if self.is_wide() { 56 } else { 32 }),
            (AT_PHNUM, self.program.header_count),
            (AT_PAGESZ, PAGE),
            (AT_BASE, loader_base),
            (AT_FLAGS, 0),
            (AT_ENTRY, self.program.entry),
            (AT_CLKTCK, TICKS_PER_SECOND),
            (AT_SECURE, 0),
            (AT_RANDOM, random),
            (AT_EXECFN, strings),
        ];
        // RISC-V's `sysconf` finds the caches here.
        let tells_caches = self.program.arch().is_riscv() && !self.program.suits_first_release();
        let caches = launch.caches.iter().filter(|_| tells_caches);
        let caches = caches.flat_map(|cache| [narrow(cache.bytes), cache.ways << 16 | cache.line]);
        let auxv = (self.abi.processor_auxv.iter().copied().chain(general))
            .chain(AT_IDS.map(|kind| (kind, USER)))
            .chain((AT_CACHES..).zip(caches))
            .chain([(AT_NULL, 0)]);
        let auxv: Vec<u64> = auxv.flat_map(<[u32; 2]>::from).map(u64::from).collect();
        longs.extend(&auxv);
        let stack_pointer = (strings - (long * longs.len()) as u32) & !15;
        space.write(stack_pointer, &self.memory.longs(&longs).bytes);
        self.auxv = self.memory.longs(&auxv).bytes;
        Ok(stack_pointer)
    }
}
