//! RISC-V semihosting, which has the operations of Arm's: the console, files, arguments, clocks and exit.

mod files;

use files::Files;
use nix::errno::Errno;

use super::call::{Call, Stop};
use crate::elf::Program;
use crate::memory::PAGE;
use crate::system::streams::Sink;
use crate::system::{DEVICE_PAGE, Launch};

/// The three instructions of a call. None is compressed.
pub const SEQUENCE: [u32; 3] = [0x01f0_1013, 0x0010_0073, 0x4070_5013];

const OPEN: u32 = 0x01;
const CLOSE: u32 = 0x02;
const WRITEC: u32 = 0x03;
const WRITE0: u32 = 0x04;
const WRITE: u32 = 0x05;
const READ: u32 = 0x06;
const READC: u32 = 0x07;
const ISERROR: u32 = 0x08;
const ISTTY: u32 = 0x09;
const SEEK: u32 = 0x0a;
const FLEN: u32 = 0x0c;
const TMPNAM: u32 = 0x0d;
const REMOVE: u32 = 0x0e;
const RENAME: u32 = 0x0f;
const CLOCK: u32 = 0x10;
const TIME: u32 = 0x11;
const SYSTEM: u32 = 0x12;
const ERRNO: u32 = 0x13;
const GET_CMDLINE: u32 = 0x15;
const HEAPINFO: u32 = 0x16;
const EXIT: u32 = 0x18;
const EXIT_EXTENDED: u32 = 0x20;
const ELAPSED: u32 = 0x30;
const TICKFREQ: u32 = 0x31;

/// The one reason to stop that is no failure.
const APPLICATION_EXIT: u64 = 0x2_0026;
/// The wall clock at cycle 0, as under Linux: the start of 2024.
const EPOCH: u64 = 1_704_067_200;
const TICKS_PER_SECOND: u64 = 1_000_000_000;
/// The heap lies above this and the program, clear of every device.
const LOWEST_HEAP: u32 = 0x8000_0000;
const LONGEST_PATH: u64 = 4096;

/// Why an operation has no result.
enum Failure {
    /// The guest gets -1.
    Errno(Errno),
    Stop(Stop),
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self::Errno(errno)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Errno(error.raw_os_error().map_or(Errno::EINVAL, Errno::from_raw))
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

pub struct Semihosting {
    /// The bytes in a field of an operation's block.
    field: usize,
    clock_hz: u64,
    command_line: Vec<u8>,
    heap: u32,
    files: Files,
    errno: i32,
}

impl Semihosting {
    pub fn new(program: &Program, launch: &Launch) -> Self {
        let end = program.segments.last().map_or(0, |segment| segment.addrs.end);
        Self {
            field: program.arch().word_bytes() as usize,
            clock_hz: launch.clock_hz,
            command_line: launch.args.join(&b' '),
            heap: end.max(LOWEST_HEAP).next_multiple_of(PAGE),
            files: Files::new(),
            errno: 0,
        }
    }

    /// Serves the operation in `a0` with the parameter in `a1`, and returns the new `a0`.
    pub fn call(&mut self, call: &mut Call, operation: u32, parameter: u32) -> Result<u64, Stop> {
        match self.operate(call, operation, parameter.into()) {
            Ok(result) => Ok(result),
            Err(Failure::Stop(stop)) => Err(stop),
            Err(Failure::Errno(errno)) => {
                self.errno = errno as i32;
                match operation {
                    // These two give the number of bytes that they have left.
                    READ | WRITE => self.fields(call, parameter.into()).map(|[_, _, len]| len),
                    _ => Ok(u64::MAX),
                }
            }
        }
    }

    fn operate(&mut self, call: &mut Call, operation: u32, block: u64) -> Result<u64, Failure> {
        match operation {
            OPEN => {
                let [name, mode, len] = self.fields(call, block)?;
                return self.files.open(call, &path(call, name, len)?, mode);
            }
            CLOSE => self.files.close(self.first(call, block)?)?,
            WRITEC => call.print_from(Sink::Output, block, 1)?,
            WRITE0 => call.print_from(Sink::Output, block, string_length(call, block)?)?,
            WRITE => self.files.write(call, self.fields(call, block)?)?,
            READ => {
                let fields @ [_, _, len] = self.fields(call, block)?;
                return Ok(len - self.files.read(call, fields)?);
            }
            READC => return Ok(call.input(1)?.first().map_or(u64::MAX, |&byte| byte.into())),
            ISERROR => return Ok(self.first(call, block)? >> (8 * self.field - 1)),
            // As under Linux, the standard streams are pipes wherever they lead.
            ISTTY => _ = self.files.length(self.first(call, block)?)?,
            SEEK => self.files.seek(self.fields(call, block)?)?,
            FLEN => return self.files.length(self.first(call, block)?),
            TMPNAM => {
                let [buffer, id, room] = self.fields(call, block)?;
                put_string(
                    call,
                    buffer,
                    room,
                    format!("coreswap-{:02x}.tmp", id as u8).as_bytes(),
                )?;
            }
            REMOVE => {
                let [name, len] = self.fields(call, block)?;
                files::remove(&path(call, name, len)?)?;
            }
            RENAME => {
                let [old, old_len, new, new_len] = self.fields(call, block)?;
                files::rename(&path(call, old, old_len)?, &path(call, new, new_len)?)?;
            }
            CLOCK => return Ok(self.ticks(call, 100)),
            TIME => return Ok(EPOCH + self.ticks(call, 1)),
            ELAPSED => call.write(block, &self.ticks(call, TICKS_PER_SECOND).to_le_bytes())?,
            TICKFREQ => return Ok(TICKS_PER_SECOND),
            ERRNO => return Ok(self.errno as u64),
            GET_CMDLINE => {
                let [buffer, room] = self.fields(call, block)?;
                put_string(call, buffer, room, &self.command_line)?;
                self.put_fields(call, block, &[buffer, self.command_line.len() as u64])?;
            }
            HEAPINFO => {
                // The heap grows up and the stack down, through the same addresses.
                let (low, high) = (self.heap.into(), DEVICE_PAGE.into());
                self.put_fields(call, self.first(call, block)?, &[low, high, high, low])?;
            }
            EXIT if self.field == 4 => return Err(exit([block, 0])),
            EXIT | EXIT_EXTENDED => return Err(exit(self.fields(call, block)?)),
            _ => {
                call.notice(match operation {
                    SYSTEM => {
                        "semihosting runs no command on the host, so the guest got ENOSYS".into()
                    }
                    _ => format!(
                        "semihosting has no operation {operation:#x}, so the guest got ENOSYS"
                    ),
                });
                return Err(Errno::ENOSYS.into());
            }
        }
        Ok(0)
    }

    fn first(&self, call: &Call, block: u64) -> Result<u64, Stop> {
        call.read_number(block, self.field)
    }

    fn fields<const N: usize>(&self, call: &Call, block: u64) -> Result<[u64; N], Stop> {
        let mut fields = [0; N];
        for (addr, field) in (block..).step_by(self.field).zip(&mut fields) {
            *field = call.read_number(addr, self.field)?;
        }
        Ok(fields)
    }

    fn put_fields(&self, call: &mut Call, block: u64, fields: &[u64]) -> Result<(), Stop> {
        let bytes =
            fields.iter().flat_map(|field| field.to_le_bytes().into_iter().take(self.field));
        call.write(block, &bytes.collect::<Vec<_>>())
    }

    fn ticks(&self, call: &Call, per_second: u64) -> u64 {
        (u128::from(call.now) * u128::from(per_second) / u128::from(self.clock_hz)) as u64
    }
}

fn exit([reason, status]: [u64; 2]) -> Failure {
    Stop::exit(if reason == APPLICATION_EXIT { status } else { 1 }).into()
}

fn string_length(call: &Call, addr: u64) -> Result<u64, Stop> {
    let mut len = 0;
    while call.read_number(addr + len, 1)? != 0 {
        len += 1;
    }
    Ok(len)
}

fn put_string(call: &mut Call, buffer: u64, room: u64, text: &[u8]) -> Result<(), Failure> {
    if text.len() as u64 >= room {
        return Err(Errno::E2BIG.into());
    }
    Ok(call.write(buffer, &[text, &[0]].concat())?)
}

fn path(call: &Call, addr: u64, len: u64) -> Result<Vec<u8>, Failure> {
    if len >= LONGEST_PATH {
        return Err(Errno::ENAMETOOLONG.into());
    }
    let mut name = vec![0; len as usize];
    call.read(addr, &mut name)?;
    // Some callers count the terminating zero.
    name.truncate(name.iter().position(|&byte| byte == 0).unwrap_or(name.len()));
    Ok(name)
}

impl Program {
    /// Whether its code holds a RISC-V semihosting call.
    pub fn uses_semihosting(&self) -> bool {
        // The call need not lie where a walk through the code would find it, say after a string.
        let call = SEQUENCE.map(u32::to_le_bytes).concat();
        let holds = |bytes: &[u8]| bytes.windows(call.len()).step_by(2).any(|it| it == call);
        self.arch().is_riscv() && self.segments.iter().any(|it| holds(self.contents(it)))
    }
}
