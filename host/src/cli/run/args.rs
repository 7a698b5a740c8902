//! The options of `coreswap run`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use coreswap_adapters::{Backend, Clocking};
use coreswap_emu::units::Method;
use coreswap_sim::Cycle;

use super::also;
use crate::cli::model::Overrides;
use crate::model::{Model, ModelError};
use crate::{BundledIsa, L1Place, Options, Parts, Platform, Program, Timing};

#[derive(Args)]
#[command(args_override_self = true, after_help = EXIT_STATUS)]
pub struct RunArgs {
    /// An ELF file, or a bundled program: fft, radix, lu
    pub program: PathBuf,
    /// The program's arguments
    #[arg(last = true)]
    pub args: Vec<OsString>,

    /// bus, perf, grid, or a model file
    #[arg(long, default_value = "bus")]
    pub model: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// The kind of core; --set ooo.cores=N mixes them [default: inorder, or the model's]
    ///
    /// inorder: one instruction a cycle, with the PowerPC 405's latencies
    ///
    /// ooo: out of order, four instructions a cycle; for MIPS and RISC-V, and never on a board
    #[arg(long)]
    pub core: Option<String>,
    /// Which build of a bundled program to run [default: ppc405]
    #[arg(long, value_enum)]
    pub isa: Option<BundledIsa>,
    /// Where cores run: soft, emu for an emulated board, verilator, or a link; repeatable, once for
    /// each board
    ///
    /// Verilog: verilator:picorv32  verilator:vexriscv  verilator:FILE.toml, with any plusargs after
    /// commas, as in verilator:FILE.toml,+trace,+seed=7
    ///
    /// Links: pci:0000:03:00.0[,bar=0]  mmap:FILE[,offset=0]  serial:PORT[,baud=1000000]
    /// usb:0403:6010[,serial=ID][,channel=A][,mode=uart|fifo|sync-fifo][,baud=1000000]  socket:PATH
    ///
    /// A recording of --record, in place of its boards: replay:FILE
    ///
    /// Options follow commas: cores=0-1 (default: all), and for a board latency=200us (added to
    /// each round trip) and timeout=5s. Cores that no backend claims are soft.
    #[arg(long, value_name = "SPEC")]
    pub backend: Vec<Backend>,
    /// How far a board runs in one round trip
    #[arg(long, value_enum, default_value = "ahead")]
    pub clocking: ClockingArg,
    /// Where the L1 caches of the cores on boards are
    #[arg(long, value_enum, default_value = "auto")]
    pub l1: L1Place,
    /// Run like components in one call and cores fused with their L1s; off is the plain way
    #[arg(long, value_enum, default_value = "on")]
    pub vectorize: Switch,
    /// How structural hazards are found; all give the same cycles but none, which ignores them
    #[arg(long, value_name = "DETECTOR", default_value = "lazy-fsa", value_parser = hazard_method())]
    pub hazards: Method,
    #[command(flatten)]
    pub threads: super::threads::ThreadArgs,
    #[command(flatten)]
    pub timing: TimingArgs,
    /// No Linux ABI: every core starts at the ELF's entry, with the device page
    #[arg(long, conflicts_with = "env")]
    pub bare: bool,
    /// The devices of a bare-metal run. RISC-V programs also have tohost and semihosting
    #[arg(long, default_value = "page", value_parser = platform())]
    pub platform: Platform,
    /// Run one more program, in its own address space, on the next core; repeatable
    #[arg(long, value_name = "'PROGRAM ARGS'", value_parser = OsStringValueParser::new().try_map(also::parse))]
    pub also: Vec<Program>,
    /// Set a variable in the program's environment, which is otherwise empty; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = OsStringValueParser::new().try_map(variable))]
    pub env: Vec<OsString>,
    /// Where a dynamically linked program's loader and libraries are, as qemu's -L [default: Debian's
    /// cross folder, such as /usr/riscv64-linux-gnu]
    #[arg(long, value_name = "DIR", conflicts_with = "bare")]
    pub sysroot: Option<PathBuf>,
    /// Stop after N cycles, with status 124
    #[arg(long, value_name = "N")]
    pub max_cycles: Option<u64>,
    /// Verify the kernel's signal rules and the memory system's while running
    #[arg(long)]
    pub check: bool,
    /// Compare each core on a board with the emulator, and stop at the first difference
    #[arg(long)]
    pub lockstep: bool,
    /// Wait for gdb on this port of 127.0.0.1 before the first instruction; 0 picks a free one
    #[arg(long, value_name = "PORT", conflicts_with = "waves")]
    pub gdb: Option<u16>,
    /// Write statistics as JSON, however the run ends
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// Write a page of HTML with stalls, miss rates and the mesh's traffic, however the run ends
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub waves: super::waves::WaveArgs,
    /// Keep the traffic of the boards, so that `--backend replay:FILE` can repeat the run without them
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Measure driver and adapter time; off counts it all as the model's
    #[arg(long, value_enum, default_value = "on")]
    pub time_split: Switch,
}

impl RunArgs {
    /// Without `--cores`, a model grows to have a core for each program.
    pub fn load_model(&self, parts: &Parts) -> Result<Model, ModelError> {
        let mut model = parts.model(&self.model, self.overrides.texts())?;
        if self.overrides.cores.is_none() {
            model.cores = model.cores.max(1 + self.also.len());
        }
        Ok(model)
    }

    pub fn program(&self) -> Program {
        Program::new(&self.program).args(&self.args).isa(self.isa)
    }

    pub fn apply(&self, options: &mut Options) {
        options.core = self.core.clone();
        options.bare = self.bare;
        options.platform = self.platform;
        options.also = self.also.clone();
        options.env = self.env.clone();
        options.sysroot = self.sysroot.clone();
        options.host_streams = true;
        options.max_cycles = self.max_cycles;
        options.backends = self.backend.clone();
        options.clocking = match self.clocking {
            ClockingArg::Ahead => Clocking::Ahead,
            ClockingArg::Cycle => Clocking::Cycle,
        };
        options.l1 = self.l1;
        options.vectorize = self.vectorize == Switch::On;
        options.hazards = self.hazards;
        options.threads = self.threads.threads;
        options.scheduler = self.threads.scheduler;
        options.kernel_share = self.threads.kernel_share;
        options.time_split = self.time_split == Switch::On;
        options.timing = self.timing.timing;
        options.quantum = self.timing.quantum;
        options.fast_forward = self.timing.fast_forward;
        options.check = self.check;
        options.lockstep = self.lockstep;
        options.gdb = self.gdb;
        options.waves = self.waves.options();
        options.record = self.record.clone();
    }
}

const EXIT_STATUS: &str = "\
Exit status:
  the program's own if it exits
  2      bad command line, model file or program; nothing ran
  124    --max-cycles reached
  125    the simulation failed: a board or its core, a deadlock, stuck cores, --check or --lockstep
  128+N  signal N ended the program (132 illegal instruction, 139 bad address), or 130 for Ctrl-C";

#[derive(Args)]
pub struct TimingArgs {
    /// Exact cycles, or approximate ones at several times the speed
    #[arg(long, value_enum, default_value = "exact")]
    pub timing: Timing,
    /// With loose timing, how far one core may run ahead of another; 0 is lock-step [default: 10000]
    #[arg(long, value_name = "CYCLES")]
    pub quantum: Option<Cycle>,
    /// Run the first N instructions untimed and repeatably, then exactly
    #[arg(long, value_name = "N")]
    pub fast_forward: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ClockingArg {
    /// Until an output changes or an answer may come
    Ahead,
    /// One cycle
    Cycle,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

fn hazard_method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.map(Method::name)).map(|name| {
        Method::ALL.into_iter().find(|method| method.name() == name).unwrap_or_default()
    })
}

fn platform() -> impl TypedValueParser<Value = Platform> {
    let values = [
        PossibleValue::new("page").help("The device page alone"),
        PossibleValue::new("virt")
            .help("Also the CLINT, UART and test finisher of QEMU's RISC-V virt"),
    ];
    PossibleValuesParser::new(values)
        .map(|name| if name == "virt" { Platform::Virt } else { Platform::Page })
}

fn variable(text: OsString) -> Result<OsString, &'static str> {
    match text.as_encoded_bytes().iter().position(|&byte| byte == b'=') {
        Some(1..) => Ok(text),
        _ => Err("write NAME=VALUE"),
    }
}
