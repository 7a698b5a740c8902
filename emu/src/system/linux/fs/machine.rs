//! The files under `/proc` and `/sys` that describe the guest's own machine: one package of cores.

use std::ops::Range;
use std::path::{Component, Path};

use crate::isa::Arch;
use crate::system::Launch;
use crate::system::launch::{GuestCache, MAX_CORES};

pub struct Machine {
    arch: Arch,
    cores: usize,
    clock_hz: u64,
    caches: Vec<GuestCache>,
}

pub enum Entry {
    Text(String),
    /// With its sorted names.
    Folder(Vec<String>),
}

/// The caches in the order of Linux's `index` folders, by their place in [`Machine::caches`].
const CACHES: [(usize, &str, &str); 3] =
    [(1, "1", "Data"), (0, "1", "Instruction"), (2, "2", "Unified")];

impl Machine {
    pub fn new(arch: Arch, launch: &Launch) -> Option<Self> {
        let &Launch { cores, clock_hz, .. } = launch;
        (!launch.as_first_release).then(|| Self {
            arch,
            cores,
            clock_hz,
            caches: launch.caches.clone(),
        })
    }

    pub fn find(&self, path: &Path) -> Option<Entry> {
        let mut steps = Vec::new();
        for step in path.strip_prefix("/").ok()?.components() {
            match step {
                Component::ParentDir => _ = steps.pop(),
                step => steps.push(step.as_os_str().to_str()?),
            }
        }
        let all = 0..self.cores;
        match steps[..] {
            ["proc", "cpuinfo"] => Some(Entry::Text(all.map(|core| self.describe(core)).collect())),
            ["sys", "devices", "system", "cpu", ref rest @ ..] => match rest {
                [name, rest @ ..] if name.starts_with("cpu") => {
                    self.of_core(numbered(name, "cpu", self.cores)?, rest)
                }
                _ => {
                    let (online, last) = (list(all.clone()), (MAX_CORES - 1).to_string());
                    let files = [
                        ("online", &*online),
                        ("possible", &online),
                        ("present", &online),
                        ("offline", ""),
                        ("kernel_max", &last),
                    ];
                    pick(rest, &files, all.map(|core| format!("cpu{core}")))
                }
            },
            ["sys", "devices", "system", "node", "node0", ref rest @ ..] => {
                pick(rest, &[("cpulist", &list(all.clone())), ("cpumap", &self.mask(all))], [])
            }
            ["sys", "devices", "system", "node", ref rest @ ..] => {
                pick(rest, &[("online", "0"), ("possible", "0")], ["node0".into()])
            }
            _ => None,
        }
    }

    fn of_core(&self, core: usize, steps: &[&str]) -> Option<Entry> {
        let [own, all] =
            [core..core + 1, 0..self.cores].map(|cores| (self.mask(cores.clone()), list(cores)));
        match steps {
            ["topology", rest @ ..] => {
                let files = [
                    ("core_id", &*own.1),
                    ("physical_package_id", "0"),
                    ("thread_siblings", &own.0),
                    ("thread_siblings_list", &own.1),
                    ("core_cpus", &own.0),
                    ("core_cpus_list", &own.1),
                    ("core_siblings", &all.0),
                    ("core_siblings_list", &all.1),
                    ("package_cpus", &all.0),
                    ("package_cpus_list", &all.1),
                ];
                pick(rest, &files, [])
            }
            ["cache"] => {
                pick(&[], &[], (0..self.caches.len()).map(|index| format!("index{index}")))
            }
            ["cache", name, rest @ ..] => {
                let (place, level, kind) = CACHES[numbered(name, "index", self.caches.len())?];
                let GuestCache { bytes, ways, line } = self.caches[place];
                let (mask, users) = if level == "1" { own } else { all };
                let files = [
                    ("level", level),
                    ("type", kind),
                    ("size", &format!("{}K", bytes >> 10)),
                    ("ways_of_associativity", &ways.to_string()),
                    ("coherency_line_size", &line.to_string()),
                    ("number_of_sets", &(bytes / u64::from(ways * line).max(1)).to_string()),
                    ("shared_cpu_map", &mask),
                    ("shared_cpu_list", &users),
                ];
                pick(rest, &files, [])
            }
            _ => pick(steps, &[("online", "1")], ["cache".into(), "topology".into()]),
        }
    }

    /// Words of 32 bits in hex, from the highest, which has only as many digits as the cores need.
    fn mask(&self, cores: Range<usize>) -> String {
        let word = |index: usize| {
            let bits = (0..32).filter(|bit| cores.contains(&(32 * index + bit)));
            let digits = (self.cores - 32 * index).min(32).div_ceil(4);
            format!("{:0digits$x}", bits.fold(0_u32, |word, bit| word | 1 << bit))
        };
        (0..self.cores.div_ceil(32)).rev().map(word).collect::<Vec<_>>().join(",")
    }

    /// A core's paragraph of `/proc/cpuinfo`.
    fn describe(&self, core: usize) -> String {
        match self.arch {
            Arch::Ppc405 => {
                let mhz = self.clock_hz as f64 / 1e6;
                format!("processor\t: {core}\ncpu\t\t: 405\nclock\t\t: {mhz:.6}MHz\n\n")
            }
            Arch::Mips | Arch::Mipsel => format!(
                "processor\t\t: {core}\ncpu model\t\t: coreswap\nisa\t\t\t: mips1 mips2 mips32r1 mips32r2\n\
                 package\t\t\t: 0\ncore\t\t\t: {core}\n\n"
            ),
            Arch::Rv32 | Arch::Rv64 => format!(
                "processor\t: {core}\nhart\t\t: {core}\n\
                 isa\t\t: rv{}imafdc_zicntr_zicond_zicsr_zifencei_zba_zbb_zbs\nuarch\t\t: coreswap\n\n",
                8 * self.arch.word_bytes()
            ),
        }
    }
}

/// A folder of `files`, each of one line, and of `folders`; or the file in it that `steps` name.
fn pick(
    steps: &[&str],
    files: &[(&str, &str)],
    folders: impl IntoIterator<Item = String>,
) -> Option<Entry> {
    if steps.is_empty() {
        let mut names: Vec<_> = files.iter().map(|file| file.0.to_owned()).chain(folders).collect();
        names.sort();
        return Some(Entry::Folder(names));
    }
    files.iter().find(|file| [file.0] == steps).map(|(_, line)| Entry::Text(format!("{line}\n")))
}

/// The number in a name such as `cpu3`, if it is below `count`.
fn numbered(name: &str, prefix: &str, count: usize) -> Option<usize> {
    let number = name.strip_prefix(prefix)?.parse().ok()?;
    (number < count && name == format!("{prefix}{number}")).then_some(number)
}

fn list(cores: Range<usize>) -> String {
    match cores.len() {
        1 => cores.start.to_string(),
        _ => format!("{}-{}", cores.start, cores.end - 1),
    }
}
