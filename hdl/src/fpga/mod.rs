//! Bitstreams for boards with an open toolchain.

mod family;
mod file;
mod gates;

use std::fs;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use family::Family;
use file::Rate;
pub use file::{BoardFile, BoardFileError};

use crate::yosys::{self, DROP_CHECKS, Job};
use crate::{Block, Caches, Design, FrontEnd, Sources, Tool, ToolError, YosysError};

/// The share of a clock period that is left for a path between the shell and a block. The rest is
/// for the way of the blocks' clock from its flip-flop, which nextpnr does not count.
const CROSSING_SHARE: f64 = 0.75;

const TOP: &str = "coreswap_board";

/// A built-in board, whose UART runs at 1,000,000 baud.
#[derive(Debug)]
pub struct Fpga {
    /// Its name on the command line.
    pub name: &'static str,
    /// The rate of its clock, in MHz.
    pub megahertz: u16,
    /// The command that loads a bitstream, less the file.
    pub loader: &'static str,
    text: &'static str,
    /// The chip of one variant, in place of the file's.
    chip: Option<&'static str>,
}

/// A design that is placed and routed, and meets timing.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bitstream {
    /// What the FPGA loads.
    pub bytes: Vec<u8>,
    /// The logic cells that it uses, and how many there are.
    pub cells: [u32; 2],
    /// Likewise the block RAMs.
    pub rams: [u32; 2],
    /// The fastest clock that it could take, in MHz.
    pub megahertz: f64,
    /// The clock that it has, in MHz: the board's, or a fraction of that.
    pub clock_megahertz: f64,
}

/// Why there is no bitstream.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum FpgaError {
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error("cannot use a temporary folder: {0}; set TMPDIR to one with room")]
    Files(#[from] io::Error),
    #[error(
        "it needs {needed} {what}, and the FPGA has {there}; take fewer cores, smaller \
         caches or a larger board"
    )]
    TooLarge { what: &'static str, needed: u32, there: u32 },
    #[error(
        "it reaches {reached:.1} MHz, and the board's clock has {needed}; set `clock.divide` in a board file, \
         or shorten the core's longest path"
    )]
    TooSlow { reached: f64, needed: u16 },
    #[error("nextpnr gave no size or no timing, so neither could be checked; try its version 0.4")]
    NoReport,
    #[error(transparent)]
    Yosys(YosysError),
}

impl From<YosysError> for FpgaError {
    fn from(error: YosysError) -> Self {
        match error {
            YosysError::Tool(error) => error.into(),
            YosysError::Files(error) => error.into(),
            other => Self::Yosys(other),
        }
    }
}

impl Fpga {
    /// The boards whose files are built in.
    pub const ALL: &[Self] = &[
        Self::ice40("icebreaker", include_str!("../../boards/icebreaker.toml")),
        Self::ice40("hx8k", include_str!("../../boards/hx8k.toml")),
        Self::ulx3s("ulx3s", None),
        Self::ulx3s("ulx3s-12f", Some("LFE5U-12F")),
        Self::ulx3s("ulx3s-25f", Some("LFE5U-25F")),
        Self::ulx3s("ulx3s-45f", Some("LFE5U-45F")),
        Self::ulx3s("ulx3s-85f", None),
    ];

    const fn ice40(name: &'static str, text: &'static str) -> Self {
        Self { name, megahertz: 12, loader: "iceprog", text, chip: None }
    }

    const fn ulx3s(name: &'static str, chip: Option<&'static str>) -> Self {
        let text = include_str!("../../boards/ulx3s.toml");
        Self { name, megahertz: 25, loader: "openFPGALoader -b ulx3s", text, chip }
    }

    /// Its file.
    pub fn file(&self) -> BoardFile {
        let text = match self.chip {
            Some(chip) => &self.text.replace("\"LFE5U-85F\"", &format!("{chip:?}")),
            None => self.text,
        };
        BoardFile::parse(text, self.name.as_ref()).expect("a test reads each built-in file")
    }

    /// As [`BoardFile::build`].
    pub fn build(
        &self,
        block: &Block,
        sources: &Sources,
        copies: usize,
        caches: Option<Caches>,
        interrupt: &AtomicBool,
    ) -> Result<Bitstream, FpgaError> {
        self.file().build(block, sources, copies, caches, interrupt)
    }
}

impl BoardFile {
    /// Synthesises, places, routes and packs `copies` of a block and their caches behind the
    /// UART, unless `interrupt` is raised. `sources` are [`Block::sources_for_synthesis`].
    ///
    /// A design that misses timing is built again with a slower clock, if the board has one.
    pub fn build(
        &self,
        block: &Block,
        sources: &Sources,
        copies: usize,
        caches: Option<Caches>,
        interrupt: &AtomicBool,
    ) -> Result<Bitstream, FpgaError> {
        let Family { router, packer, .. } = *self.family;
        let folder = tempfile::tempdir()?;
        let work = folder.path();
        // Better to hear of a missing tool now than after minutes of work.
        let (router, packer) = (installed(router, work)?, installed(packer, work)?);
        fs::write(work.join("pins"), self.constraints())?;

        let mut rate = self.rates[0];
        loop {
            let front_end = FrontEnd::Uart { clocks_per_bit: rate.clocks_per_bit };
            let design = Design::new(block, copies, front_end).with_caches(caches);
            let netlist = self.synthesise(&design, rate, sources, interrupt)?;
            fs::write(work.join("design.json"), netlist)?;
            let log = self.route(router, rate, work, interrupt)?;
            let [cells, rams] = self.family.cells.map(|name| usage(&log, name));
            let ((cells, rams), megahertz) =
                cells.zip(rams).zip(speed(&log, rate.divisor)).ok_or(FpgaError::NoReport)?;
            if megahertz >= rate.megahertz {
                packer.run_unless(interrupt, work, ["routed", "packed"])?;
                let (bytes, clock_megahertz) = (fs::read(work.join("packed"))?, rate.megahertz);
                return Ok(Bitstream { bytes, cells, rams, megahertz, clock_megahertz });
            }
            let needed = self.rates.last().unwrap_or(&rate).megahertz.ceil() as u16;
            let slower = self.rates.iter().find(|slower| slower.megahertz <= megahertz);
            rate = *slower.ok_or(FpgaError::TooSlow { reached: megahertz, needed })?;
        }
    }

    fn synthesise(
        &self,
        design: &Design,
        rate: Rate,
        sources: &Sources,
        interrupt: &AtomicBool,
    ) -> Result<String, YosysError> {
        let job = |passes| {
            let mut job = Job::new(sources, TOP, passes);
            job.generated = design.files();
            job.generated.push(("coreswap_board.v", self.top_module(rate)));
            job
        };
        let synthesis = self.family.synthesis;
        let flatten =
            format!("{synthesis} -top {TOP} -run :coarse; {}; {DROP_CHECKS}", gates::PASSES);
        let (flat, yosys) = job(flatten).netlist_and_maker(interrupt)?;
        // An input that the description leaves open is 0 in Verilator, and has to be here too.
        let passes = format!(
            "{synthesis} -top {TOP} -run :map_ram; {DROP_CHECKS}; setundef -undriven -zero; \
             {synthesis} -run map_ram:"
        );
        match gates::to_enables(&flat, TOP) {
            Some(ungated) => yosys::resume(yosys, &ungated, &passes, interrupt),
            None => job(passes).netlist(interrupt),
        }
    }

    /// Returns the router's log.
    fn route(
        &self,
        router: Tool,
        rate: Rate,
        work: &Path,
        interrupt: &AtomicBool,
    ) -> Result<String, FpgaError> {
        let [pins, result] = self.family.options;
        let rest = format!(
            "--json design.json {pins} pins {result} routed --freq {} --timing-allow-fail",
            rate.megahertz
        );
        let args = self.part.iter().map(String::as_str).chain(rest.split(' '));
        match router.run_unless(interrupt, work, args) {
            Ok((_, log)) => Ok(log),
            Err(error) => Err(self.overflow(error.said()).unwrap_or(error.into())),
        }
    }

    fn overflow(&self, log: &str) -> Option<FpgaError> {
        self.family.cells.iter().zip(["logic cells", "block RAMs"]).find_map(|(name, what)| {
            let [needed, there] = usage(log, name)?;
            (needed > there).then_some(FpgaError::TooLarge { what, needed, there })
        })
    }
}

fn installed(choices: &[Tool], work: &Path) -> Result<Tool, ToolError> {
    match choices[0].run(work, ["--version"]) {
        Err(ToolError::Missing { .. }) if choices.len() > 1 => installed(&choices[1..], work),
        Err(missing @ ToolError::Missing { .. }) => Err(missing),
        _ => Ok(choices[0]),
    }
}

fn usage(log: &str, name: &str) -> Option<[u32; 2]> {
    log.lines().find_map(|line| {
        let (used, rest) = line.split_once(&format!(" {name}:"))?.1.split_once('/')?;
        Some([used.trim().parse().ok()?, rest.split_whitespace().next()?.parse().ok()?])
    })
}

/// The least that any clock, or any path between two, allows the design's clock after routing.
fn speed(log: &str, divisor: u32) -> Option<f64> {
    let routed = log.rsplit_once("Routing complete")?.1;
    let limits = routed.lines().filter_map(|line| {
        let number: f64 = line.rsplit_once(": ")?.1.split_whitespace().next()?.parse().ok()?;
        let crossing = line.contains("Max delay") && !line.contains("<async>");
        match line.contains("Max frequency") {
            true if line.contains("oscillator_i") => Some(number / f64::from(divisor)),
            true => Some(number),
            false => crossing.then(|| 1e3 * CROSSING_SHARE / number),
        }
    });
    limits.min_by(f64::total_cmp)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOG: &str = "\
Info: \t         ICESTORM_LC:  6000/ 5280   113%
Info: Max frequency for clock 'clk': 1.00 MHz (FAIL at 12.00 MHz)
Info: Routing complete.
Info: Max frequency for clock 'clk': 40.00 MHz (PASS at 12.00 MHz)
Info: Max delay <async>     -> posedge clk: 900.00 ns
";

    #[test]
    fn each_ulx3s_names_its_own_part() {
        let part = |name: &str| Fpga::ALL.iter().find(|it| it.name == name).unwrap().file().part;
        for size in [12, 25, 45, 85] {
            let expected = format!("--{size}k --package CABGA381");
            assert_eq!(part(&format!("ulx3s-{size}f")).join(" "), expected);
        }
        assert_eq!(part("ulx3s"), part("ulx3s-85f"));
    }

    #[test]
    fn each_built_in_board_agrees_with_its_file() {
        for fpga in Fpga::ALL {
            let file = fpga.file();
            assert_eq!(file.rates[0].megahertz, f64::from(fpga.megahertz));
            assert_eq!((file.loader(), file.baud()), (Some(fpga.loader), 1_000_000));
        }
    }

    #[test]
    fn reads_size_and_timing_from_the_log() {
        assert_eq!(speed(LOG, 1), Some(40.0));
        let crossing = "Info: Max delay posedge block -> posedge clk: 75.00 ns";
        assert_eq!(speed(&(LOG.to_owned() + crossing), 1), Some(10.0));
        let divider = "Info: Max frequency for clock 'oscillator_i$glb': 100.00 MHz";
        assert_eq!(speed(&(LOG.to_owned() + divider), 4), Some(25.0));
        assert_eq!(speed("Info: Routing complete.", 1), None);
        let overflow = Fpga::ALL[0].file().overflow(LOG).unwrap().to_string();
        assert!(overflow.contains("6000 logic cells, and the FPGA has 5280"), "{overflow}");
    }
}
