//! A board's TOML file. An error is a sentence that ends with what to do.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::family::{Family, Pin, Role, find_chip};
use crate::text::{parse_toml, read_text};

const FORMAT: i64 = 1;
const DEFAULT_BAUD: u32 = 1_000_000;
const FASTEST_MEGAHERTZ: f64 = 400.0;
const LARGEST_DIVISOR: u32 = 256;
/// The most by which the UART's rate may be off, as a share.
const BAUD_ERROR: f64 = 0.02;
const STANDARDS: [&str; 3] = ["LVCMOS33", "LVCMOS25", "LVCMOS18"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    chip: String,
    package: String,
    speed_grade: Option<u8>,
    io_standard: Option<String>,
    baud: Option<u32>,
    loader: Option<String>,
    clock: Clock,
    pins: Pins,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Clock {
    pin: Site,
    megahertz: f64,
    divide: Option<Divisors>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a whole number, or a list of them")]
enum Divisors {
    One(u32),
    Several(Vec<u32>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Pins {
    rx: Site,
    tx: Site,
    busy: Option<Site>,
    #[serde(default)]
    high: Vec<Site>,
    #[serde(default)]
    low: Vec<Site>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a pin's name or number")]
enum Site {
    Name(String),
    Number(u16),
}

/// An FPGA board with a UART, as a TOML file describes it.
#[derive(Debug)]
pub struct BoardFile {
    pub(super) family: &'static Family,
    /// The router's options that name the chip.
    pub(super) part: Vec<String>,
    /// The clocks that the design may have, the fastest first.
    pub(super) rates: Vec<Rate>,
    pins: Vec<Pin>,
    standard: String,
    baud: u32,
    loader: Option<String>,
}

/// One way to clock the design.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub divisor: u32,
    pub megahertz: f64,
    pub clocks_per_bit: u16,
}

/// A board's file that cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum BoardFileError {
    #[error("cannot read the board file {}: {source}; correct its path", .path.display())]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{}: {problem}", .path.display())]
    Invalid { path: PathBuf, problem: String },
}

impl BoardFile {
    /// Reads a board's file.
    pub fn load(path: &Path) -> Result<Self, BoardFileError> {
        let unreadable = |source| BoardFileError::Unreadable { path: path.into(), source };
        Self::parse(&read_text(path).map_err(unreadable)?, path)
    }

    /// Reads the text of the file `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self, BoardFileError> {
        let file = parse_toml(text, FORMAT, "a board file", "docs/bitstreams.md");
        file.and_then(Self::check)
            .map_err(|problem| BoardFileError::Invalid { path: path.into(), problem })
    }

    /// The rate of its UART.
    pub fn baud(&self) -> u32 {
        self.baud
    }

    /// The command that loads a bitstream, less the file. It is only ever shown.
    pub fn loader(&self) -> Option<&str> {
        self.loader.as_deref()
    }

    fn check(file: File) -> Result<Self, String> {
        let (family, chip) = find_chip(&file.chip)?;
        let mut part = vec![format!("--{chip}"), "--package".into(), plain(&file.package)?];
        if !family.has_grades && (file.speed_grade.is_some() || file.io_standard.is_some()) {
            return Err("only an ECP5 has `speed_grade` and `io_standard`; remove them".into());
        }
        match file.speed_grade {
            Some(grade @ 6..=8) => part.extend(["--speed".into(), grade.to_string()]),
            Some(_) => return Err("set `speed_grade` to 6, 7 or 8".into()),
            None => {}
        }
        let standard = file.io_standard.unwrap_or_else(|| STANDARDS[0].into());
        if !STANDARDS.contains(&standard.as_str()) {
            return Err(format!("set `io_standard` to one of {}", STANDARDS.join(", ")));
        }
        let baud = file.baud.unwrap_or(DEFAULT_BAUD);
        let (rates, pins) = (file.clock.rates(baud)?, file.pins.with_clock(&file.clock.pin)?);
        Ok(Self { family, part, rates, pins, standard, baud, loader: file.loader })
    }

    pub(super) fn constraints(&self) -> String {
        self.pins.iter().map(|pin| (self.family.constrain)(pin, &self.standard)).collect()
    }

    /// `coreswap_board`, which is the UART design with this board's clock and pins.
    pub(super) fn top_module(&self, Rate { divisor, .. }: Rate) -> String {
        let (mut ports, mut body) = (Vec::new(), String::new());
        for Pin { port, role, .. } in &self.pins {
            let is_input = matches!(role, Role::Clock | Role::Receive);
            ports.push(format!("{} wire {port}", if is_input { "input" } else { "output" }));
            if let Role::Held(level) = role {
                body += &format!("  assign {port} = 1'b{};\n", u8::from(*level));
            }
        }
        body += &match divisor {
            1 => "  wire clk = oscillator_i;\n".into(),
            _ => format!(
                "  reg [7:0] phase_q = 0;\n  reg clk = 0;\n  always @(posedge oscillator_i) begin\n    \
                 phase_q <= phase_q == {} ? 0 : phase_q + 1;\n    clk <= phase_q < {};\n  end\n",
                divisor - 1,
                divisor / 2
            ),
        };
        let busy = if self.pins.iter().any(|pin| pin.port == "busy_o") { "busy_o" } else { "" };
        format!(
            "module coreswap_board ({});\n{body}  coreswap_uart board (.clk_i(clk), .rx_i(rx_i), \
             .tx_o(tx_o), .busy_o({busy}));\nendmodule\n",
            ports.join(", ")
        )
    }
}

impl Clock {
    fn rates(&self, baud: u32) -> Result<Vec<Rate>, String> {
        if !(1.0..=FASTEST_MEGAHERTZ).contains(&self.megahertz) {
            return Err(format!("set `clock.megahertz` between 1 and {FASTEST_MEGAHERTZ}"));
        }
        let divisors = match &self.divide {
            None => BTreeSet::from([1]),
            Some(Divisors::One(divisor)) => BTreeSet::from([*divisor]),
            Some(Divisors::Several(divisors)) => divisors.iter().copied().collect(),
        };
        if divisors.is_empty() || divisors.iter().any(|it| !(1..=LARGEST_DIVISOR).contains(it)) {
            return Err(format!("give `clock.divide` numbers from 1 to {LARGEST_DIVISOR}"));
        }
        let rate = |divisor: u32| {
            let megahertz = self.megahertz / f64::from(divisor);
            let exact = megahertz * 1e6 / f64::from(baud);
            let whole = exact.round();
            match (4.0..=f64::from(u16::MAX)).contains(&whole)
                && (whole / exact - 1.0).abs() <= BAUD_ERROR
            {
                true => Ok(Rate { divisor, megahertz, clocks_per_bit: whole as u16 }),
                false => Err(format!(
                    "at {megahertz:.2} MHz and {baud} baud, a bit takes {exact:.2} clocks; set `baud` or \
                     `clock.divide` so that this is within 2% of a whole number from 4 to 65,535"
                )),
            }
        };
        divisors.into_iter().map(rate).collect()
    }
}

impl Pins {
    fn with_clock(&self, clock: &Site) -> Result<Vec<Pin>, String> {
        let mut all = vec![
            ("oscillator_i".to_owned(), clock, Role::Clock),
            ("rx_i".into(), &self.rx, Role::Receive),
            ("tx_o".into(), &self.tx, Role::Output),
        ];
        all.extend(self.busy.iter().map(|site| ("busy_o".into(), site, Role::Output)));
        for (sites, level) in [(&self.high, true), (&self.low, false)] {
            for site in sites {
                all.push((format!("held{}_o", all.len()), site, Role::Held(level)));
            }
        }
        let mut taken = BTreeSet::new();
        let pin = |(port, site, role): (String, &Site, Role)| {
            let site = match site {
                Site::Name(name) => plain(name)?.to_ascii_uppercase(),
                Site::Number(number) => number.to_string(),
            };
            match taken.insert(site.clone()) {
                true => Ok(Pin { port, site, role }),
                false => Err(format!("the pin {site} is named twice; give it one job")),
            }
        };
        all.into_iter().map(pin).collect()
    }
}

/// Names go into a pin file and a command line, so nothing else may pass for one.
fn plain(name: &str) -> Result<String, String> {
    match !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric()) {
        true => Ok(name.into()),
        false => Err(format!("{name:?} is no pin or package; give letters and digits alone")),
    }
}
