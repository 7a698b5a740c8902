//! Where a dynamically linked program's loader and libraries are.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use crate::elf::{self, Needs, Program};
use crate::isa::Arch;
use crate::system::{Launch, LoadError};

/// After so many links in a row, Linux gives up.
pub const MAX_LINKS: usize = 40;
/// glibc opens this by itself, to unwind a thread that exits or is cancelled.
const UNWINDER: &str = "libgcc_s.so.1";

/// A folder that stands for the root, for the names that exist in it.
#[derive(Clone)]
pub struct Sysroot(PathBuf);

impl Sysroot {
    /// The host's name for an absolute one of the guest's. Links lead where they would if this were the root.
    pub fn find(&self, name: &Path, follows_last: bool) -> Option<PathBuf> {
        let steps = |path: &Path| -> Vec<OsString> {
            let named = path
                .components()
                .filter(|step| matches!(step, Component::Normal(_) | Component::ParentDir));
            named.map(|step| step.as_os_str().to_owned()).rev().collect()
        };
        let (mut done, mut rest, mut links) = (PathBuf::new(), steps(name), 0);
        while let Some(step) = rest.pop() {
            if step == ".." {
                done.pop();
                continue;
            }
            match self.0.join(&done).join(&step).read_link() {
                Ok(target) if links < MAX_LINKS && (follows_last || !rest.is_empty()) => {
                    if target.is_absolute() {
                        done.clear();
                    }
                    rest.extend(steps(&target));
                    links += 1;
                }
                _ => done.push(step),
            }
        }
        done.file_name()?;
        let inside = Some(self.0.join(done)).filter(|path| path.symlink_metadata().is_ok());
        // A folder that was put together by hand may hold links to the host's files.
        inside.or_else(|| {
            Some(self.0.join(name.strip_prefix("/").ok()?)).filter(|path| path.exists())
        })
    }
}

/// What a program's file system has beside the host's.
#[derive(Default)]
pub struct View {
    pub sysroot: Option<Sysroot>,
    /// The executable, for a loader to find `$ORIGIN` by.
    pub executable: Option<PathBuf>,
}

/// What is found for a program before it starts.
pub struct Linkage {
    sysroot: Option<Sysroot>,
    pub loader: Option<Program>,
    /// The loader, and the libraries that it is likely to load.
    pub files: Vec<PathBuf>,
    missing: Vec<String>,
}

/// The first word of Debian's names for the instruction set's folders.
fn debian_name(arch: Arch) -> &'static str {
    match arch {
        Arch::Ppc405 => "powerpc",
        Arch::Mips => "mips",
        Arch::Mipsel => "mipsel",
        Arch::Rv32 => "riscv32",
        Arch::Rv64 => "riscv64",
    }
}

impl Linkage {
    pub fn new(program: &Program, launch: &Launch) -> Result<Self, LoadError> {
        let given = launch.sysroot.as_deref().map(|folder| {
            folder.join(".").canonicalize().map_err(|error| {
                let folder = folder.display();
                LoadError::Linking(format!(
                    "cannot use {folder} as the sysroot: {error}; name the folder that holds the guest's `lib`"
                ))
            })
        });
        let given = given.transpose()?;
        let sysroot = |folder: PathBuf| folder.parent().is_some().then_some(Sysroot(folder));
        let mut linkage = Self {
            sysroot: given.clone().and_then(sysroot),
            loader: None,
            files: Vec::new(),
            missing: Vec::new(),
        };
        let Some(name) = &program.interpreter else { return Ok(linkage) };
        let folders = match (given, program.arch()) {
            (Some(folder), _) => vec![folder],
            // Debian's libraries for PowerPC need a floating-point unit.
            (None, Arch::Ppc405) => Vec::new(),
            (None, arch) => {
                let cross = |library| format!("/usr/{}-linux-{library}", debian_name(arch)).into();
                vec![cross("gnu"), cross("musl"), "/".into()]
            }
        };
        let mut unfit = None;
        for folder in &folders {
            let path = if name.is_absolute() {
                Sysroot(folder.clone()).find(name, true)
            } else {
                Some(name.clone())
            };
            match path.filter(|path| path.exists()).map(|path| (read_loader(&path, program), path))
            {
                Some((Ok(loader), path)) => {
                    linkage.sysroot = sysroot(folder.clone());
                    linkage.loader = Some(loader.with_path(&path));
                    linkage.files.push(path);
                    linkage.find_libraries(program, launch);
                    return Ok(linkage);
                }
                Some((Err(why), path)) => unfit = unfit.or(Some((path, why))),
                None => {}
            }
        }
        Err(LoadError::Linking(match unfit {
            Some((path, why)) => format!(
                "cannot use {} as the program's loader: {why}; name the right sysroot with --sysroot, or link with -static",
                path.display()
            ),
            None => no_loader(program, name, &folders, launch.sysroot.is_some()),
        }))
    }

    pub fn view(&self, program: &Program) -> View {
        // A static glibc asks too, and its cycles would then depend on the length of the path.
        let executable = program.path.as_ref().filter(|_| self.loader.is_some());
        View {
            sysroot: self.sysroot.clone(),
            executable: executable.and_then(|path| path.canonicalize().ok()),
        }
    }

    /// What to say if the loader gives up.
    pub fn complaint(&self) -> Option<String> {
        let place = self.sysroot.as_ref().map_or(Path::new("/"), |sysroot| &sysroot.0).display();
        (!self.missing.is_empty()).then(|| {
            format!(
                "the program needs {}, which the sysroot {place} lacks; name another with --sysroot, give the \
                 folder with --env LD_LIBRARY_PATH=DIR, or link with -static",
                self.missing.join(", ")
            )
        })
    }

    /// Searches as the loaders do. That decides nothing: the loader's own search does.
    fn find_libraries(&mut self, program: &Program, launch: &Launch) {
        let variable = |name: &str| {
            let value = launch.env.iter().rev().find_map(|text| text.strip_prefix(name.as_bytes()));
            value
                .unwrap_or_default()
                .split(|byte| b": ".contains(byte))
                .filter(|part| !part.is_empty())
        };
        let to_path = |bytes: &[u8]| PathBuf::from(OsStr::from_bytes(bytes));
        let debian = ["gnu", "musl"]
            .map(|library| format!("lib/{}-linux-{library}", debian_name(program.arch())));
        let usual = debian.iter().map(String::as_str).chain([
            "lib",
            "lib64/lp64d",
            "lib32/ilp32d",
            "lib64",
            "local/lib",
        ]);
        let usual: Vec<PathBuf> =
            usual.flat_map(|lib| ["/", "/usr"].map(|top| Path::new(top).join(lib))).collect();
        let mut first = program.needs();
        first.libraries.extend(variable("LD_PRELOAD=").map(to_path));
        first.libraries.push(UNWINDER.into());
        let (mut own, mut seen) = (Vec::new(), BTreeSet::new());
        let mut queue = vec![(first, program.path.clone().unwrap_or_default())];
        while let Some((Needs { libraries, folders }, user)) = queue.pop() {
            let user = user.canonicalize().unwrap_or(user);
            let origin = user.parent().unwrap_or(&user);
            own.extend(folders.iter().map(|folder| {
                let below =
                    folder.strip_prefix("$ORIGIN").or_else(|_| folder.strip_prefix("${ORIGIN}"));
                below.map_or(folder.clone(), |below| origin.join(below))
            }));
            for name in libraries.into_iter().filter(|name| seen.insert(name.clone())) {
                let is_path = name.as_os_str().as_bytes().contains(&b'/');
                let folders = (is_path.then(PathBuf::new).into_iter())
                    .chain(variable("LD_LIBRARY_PATH=").map(to_path))
                    .chain(own.iter().chain(&usual).cloned());
                let mut paths = folders.map(|folder| self.on_host(&folder.join(&name)));
                match paths.find_map(|path| {
                    Some((Needs::of(&elf::read(&path).ok()?, program.arch())?, path))
                }) {
                    Some((needs, path)) => {
                        self.files.push(path.clone());
                        queue.push((needs, path));
                    }
                    // musl's loader is its C library too.
                    None if name == Path::new(UNWINDER) || name == Path::new("libc.so") => {}
                    None => self.missing.push(name.display().to_string()),
                }
            }
        }
    }

    fn on_host(&self, name: &Path) -> PathBuf {
        let sysroot = self.sysroot.as_ref().filter(|_| name.is_absolute());
        let found = sysroot.and_then(|sysroot| sysroot.find(name, true));
        found.unwrap_or_else(|| name.strip_prefix(super::fs::START).unwrap_or(name).to_owned())
    }
}

fn read_loader(path: &Path, program: &Program) -> Result<Program, String> {
    let bytes = elf::read(path).map_err(|error| error.to_string())?;
    // What follows the cause is advice on how to build a program.
    let cause =
        |error: elf::ElfError| error.to_string().split(';').next().unwrap_or_default().to_owned();
    match Program::parse(bytes).map_err(cause)? {
        loader if loader.arch() != program.arch() => {
            Err(format!("it is for {}, and the program for {}", loader.arch(), program.arch()))
        }
        loader if loader.interpreter.is_some() => Err("it needs a loader itself".into()),
        loader => Ok(loader),
    }
}

fn no_loader(program: &Program, name: &Path, folders: &[PathBuf], is_given: bool) -> String {
    let folders: Vec<_> = folders.iter().map(|folder| folder.display().to_string()).collect();
    let place = match folders.is_empty() {
        true => "needs a soft-float sysroot".to_owned(),
        false => format!("is not under {}", folders.join(" or ")),
    };
    let package = match program.arch() {
        arch @ (Arch::Mips | Arch::Mipsel | Arch::Rv64) if !is_given && program.uses_glibc() => {
            format!("install Debian's libc6-{}-cross, ", debian_name(arch))
        }
        _ => String::new(),
    };
    format!(
        "the program is dynamically linked, and its loader {} {place}; {package}name the folder that holds it \
         with --sysroot, or link with -static",
        name.display()
    )
}
