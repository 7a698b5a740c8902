//! VCD and FST behind one interface.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType,
};

/// An FST file's changes are written out in blocks of about this many bytes.
const FST_BLOCK: usize = 16 << 20;
const WRITER: &str = concat!("coreswap ", env!("CARGO_PKG_VERSION"));

#[derive(Clone, Copy)]
pub enum Format {
    Vcd,
    Fst,
}

impl Format {
    /// By the file's ending.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "vcd" => Some(Self::Vcd),
            "fst" => Some(Self::Fst),
            _ => None,
        }
    }
}

/// A full name with dots between its scopes, and a width.
pub type Signal = (String, u32);

enum Declaration<'a> {
    Enter(&'a str),
    Leave,
    Signal(usize, &'a str, u32),
}

/// The signals in order of name, within their scopes.
fn declarations(signals: &[Signal]) -> Vec<Declaration<'_>> {
    let mut sorted: Vec<(Vec<&str>, usize)> =
        signals.iter().enumerate().map(|(at, (name, _))| (name.split('.').collect(), at)).collect();
    sorted.sort();
    let (mut all, mut open) = (Vec::new(), Vec::new());
    for (mut path, at) in sorted {
        let name = path.pop().unwrap_or_default();
        let shared = open.iter().zip(&path).take_while(|(open, wanted)| open == wanted).count();
        all.extend((shared..open.len()).map(|_| Declaration::Leave));
        all.extend(path[shared..].iter().map(|scope| Declaration::Enter(scope)));
        all.push(Declaration::Signal(at, name, signals[at].1));
        open = path;
    }
    all.extend(open.iter().map(|_| Declaration::Leave));
    all
}

/// A nanosecond stands for a cycle.
pub enum WaveFile {
    Vcd(vcd::Writer<BufWriter<File>>, Vec<Option<vcd::IdCode>>),
    Fst(Box<FstBodyWriter<BufWriter<File>>>, Vec<Option<FstSignalId>>),
}

fn from_fst(error: fst_writer::FstWriteError) -> io::Error {
    match error {
        fst_writer::FstWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl WaveFile {
    pub fn new(format: Format, file: File, signals: &[Signal]) -> io::Result<Self> {
        match format {
            Format::Vcd => Self::vcd(BufWriter::new(file), signals),
            Format::Fst => Self::fst(BufWriter::new(file), signals).map_err(from_fst),
        }
    }

    fn vcd(file: BufWriter<File>, signals: &[Signal]) -> io::Result<Self> {
        let (mut writer, mut ids) = (vcd::Writer::new(file), vec![None; signals.len()]);
        writer.version(WRITER)?;
        writer.timescale(1, vcd::TimescaleUnit::NS)?;
        for declaration in declarations(signals) {
            match declaration {
                Declaration::Enter(scope) => writer.add_module(scope)?,
                Declaration::Leave => writer.upscope()?,
                Declaration::Signal(at, name, width) => {
                    ids[at] = Some(writer.add_wire(width, name)?)
                }
            }
        }
        writer.enddefinitions()?;
        Ok(Self::Vcd(writer, ids))
    }

    fn fst(file: BufWriter<File>, signals: &[Signal]) -> fst_writer::Result<Self> {
        let (version, date, file_type) = (WRITER.into(), String::new(), FstFileType::Verilog);
        let info = FstInfo { start_time: 0, timescale_exponent: -9, version, date, file_type };
        let (mut header, mut ids) = (FstHeaderWriter::new(file, &info)?, vec![None; signals.len()]);
        for declaration in declarations(signals) {
            match declaration {
                Declaration::Enter(scope) => header.scope(scope, "", FstScopeType::Module)?,
                Declaration::Leave => header.up_scope()?,
                Declaration::Signal(at, name, width) => {
                    let (bits, direction) =
                        (FstSignalType::bit_vec(width), FstVarDirection::Implicit);
                    ids[at] = Some(header.var(name, bits, FstVarType::Wire, direction, None)?);
                }
            }
        }
        Ok(Self::Fst(Box::new(header.finish()?), ids))
    }

    pub fn advance(&mut self, cycle: u64) -> io::Result<()> {
        match self {
            Self::Vcd(writer, _) => writer.timestamp(cycle),
            Self::Fst(writer, _) => {
                let flushed = if writer.size() > FST_BLOCK { writer.flush() } else { Ok(()) };
                flushed.and_then(|()| writer.time_change(cycle)).map_err(from_fst)
            }
        }
    }

    pub fn change(&mut self, signal: usize, width: u32, value: u32) -> io::Result<()> {
        self.change_bits(signal, (0..width).rev().map(|bit| value >> bit & 1 != 0))
    }

    /// `bits` are all of the signal's, the highest first.
    pub fn change_bits(
        &mut self,
        signal: usize,
        bits: impl Iterator<Item = bool>,
    ) -> io::Result<()> {
        const DECLARED: &str = "every signal is declared";
        match self {
            Self::Vcd(writer, ids) => {
                match (ids[signal].expect(DECLARED), &Vec::from_iter(bits)[..]) {
                    (id, &[bit]) => writer.change_scalar(id, bit),
                    (id, bits) => writer.change_vector(id, bits.iter().map(|&bit| bit.into())),
                }
            }
            Self::Fst(writer, ids) => {
                let digits: Vec<u8> = bits.map(|bit| b'0' + u8::from(bit)).collect();
                writer.signal_change(ids[signal].expect(DECLARED), &digits).map_err(from_fst)
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Vcd(mut writer, _) => writer.flush(),
            Self::Fst(writer, _) => io::Write::flush(&mut writer.finish().map_err(from_fst)?),
        }
    }
}
