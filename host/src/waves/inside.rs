//! `--waves-inside`: the signals that Verilator dumps of one core, under that core's scope.

use std::io;

use coreswap_adapters::Inside;
use rustc_hash::FxHashMap;
use vcd::{Command, IdCode, Parser, Value, VarType};

use super::file::{Signal, WaveFile};

/// A core whose signals are dumped.
pub struct Source {
    /// The model's number for it.
    pub core: usize,
    pub board: Inside,
    /// Its place on that board.
    pub index: usize,
}

pub struct Dump {
    source: Source,
    /// Our signals for each of Verilator's. One wire has a name in each module that it passes.
    signals: FxHashMap<IdCode, Vec<usize>>,
}

/// Viewers take brackets for a range of bits, and dots for scopes.
fn plain(name: &str) -> String {
    name.replace(['[', '(', '.', ' '], "_").replace([']', ')', '\\'], "")
}

impl Dump {
    /// `declare` takes each signal, and gives it a number if it is wanted.
    pub fn new(source: Source, mut declare: impl FnMut(Signal) -> Option<usize>) -> Self {
        let (header, mut scopes) = (source.board.take(source.index), Vec::new());
        let mut signals = FxHashMap::<_, Vec<_>>::default();
        for command in Parser::new(&header[..]).map_while(Result::ok) {
            match command {
                Command::ScopeDef(_, name) => scopes.push(plain(&name)),
                Command::Upscope => _ = scopes.pop(),
                Command::VarDef(kind, width, id, name, _) if kind != VarType::Real => {
                    let mut around = scopes.windows(Inside::SCOPES.len());
                    let Some(at) = around.position(|it| it == Inside::SCOPES) else { continue };
                    let top = [format!("core{}.verilog", source.core)];
                    let path = [&top, &scopes[at + Inside::SCOPES.len()..], &[plain(&name)]];
                    let signal = declare((path.concat().join("."), width));
                    signals.entry(id).or_default().extend(signal);
                }
                _ => {}
            }
        }
        Self { source, signals }
    }

    pub fn set_dumping(&self, is_dumping: bool) {
        self.source.board.set_dumping(is_dumping);
    }

    /// Writes what has changed since the last call.
    pub fn copy(&self, file: &mut WaveFile, declared: &[Signal]) -> io::Result<()> {
        let text = self.source.board.take(self.source.index);
        for command in Parser::new(&text[..]) {
            let (id, bits): (_, Vec<bool>) = match command? {
                Command::ChangeScalar(id, bit) => (id, vec![bit == Value::V1]),
                Command::ChangeVector(id, bits) => {
                    (id, bits.iter().map(|it| it == Value::V1).collect())
                }
                _ => continue,
            };
            for &signal in self.signals.get(&id).into_iter().flatten() {
                let zeros = (declared[signal].1 as usize).saturating_sub(bits.len());
                file.change_bits(
                    signal,
                    std::iter::repeat_n(false, zeros).chain(bits.iter().copied()),
                )?;
            }
        }
        Ok(())
    }
}
