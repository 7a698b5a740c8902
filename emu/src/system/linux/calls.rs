//! The table of system calls.

use nix::errno::Errno;

use super::fs::Direction::{Read, Write};
use super::fs::{AT_FDCWD as CWD, AT_REMOVEDIR, AT_SYMLINK_NOFOLLOW as NOFOLLOW};
use super::identity::{PID, USER};
use super::{Args, Process, Reply};

/// A call's number on PowerPC, and on MIPS less 4000.
type Numbers = [u16; 2];
type Handler = fn(&mut Process, Args) -> Reply;

const NONE: u16 = u16::MAX;
const ZERO: Handler = |_, _| Ok(0);
const PROBE: Handler = |_, _| Err(Errno::ENOSYS.into());

#[rustfmt::skip]
const CALLS: &[(Numbers, Handler)] = &[
    // Files.
    ([   3,    3], |p, args| p.plain(Read, args)),         // read
    ([   4,    4], |p, args| p.plain(Write, args)),        // write
    ([ 145,  145], |p, args| p.vectored(Read, args)),      // readv
    ([ 146,  146], |p, args| p.vectored(Write, args)),     // writev
    ([ 179,  200], |p, args| p.positioned(Read, args)),    // pread64
    ([ 180,  201], |p, args| p.positioned(Write, args)),   // pwrite64
    ([ 320,  330], |p, args| p.vectored_at(Read, args)),   // preadv
    ([ 321,  331], |p, args| p.vectored_at(Write, args)),  // pwritev
    ([   5,    5], |p, args| p.openat(here(args))),        // open
    ([ 286,  288], Process::openat),
    ([   8,    8], Process::creat),
    ([   6,    6], Process::close),
    ([  19,   19], Process::lseek),
    ([ 140,  140], Process::llseek),                       // _llseek
    ([  41,   41], Process::dup),
    ([  63,   63], Process::dup2),
    ([ 316,  327], Process::dup3),
    ([  55,   55], Process::fcntl),
    ([ 204,  220], Process::fcntl),                        // fcntl64
    ([  54,   54], Process::ioctl),
    ([ 143,  143], Process::check_descriptor),             // flock
    ([ 233,  254], Process::check_descriptor),             // fadvise64
    ([ 254, NONE], Process::check_descriptor),             // fadvise64_64
    ([ 118,  118], Process::fsync),
    ([ 148,  152], Process::fsync),                        // fdatasync
    ([  93,   93], Process::ftruncate),
    ([ 194,  212], Process::ftruncate64),
    ([ 193,  211], Process::truncate64),
    ([ 167,  188], Process::poll),
    ([ 281,  302], Process::ppoll::<4>),
    ([ 414,  414], Process::ppoll::<8>),                   // ppoll_time64
    ([ 142,  142], Process::select),                       // _newselect
    ([ 280,  301], Process::pselect6::<4>),
    ([ 413,  413], Process::pselect6::<8>),                // pselect6_time64
    ([ 383,  366], Process::statx),
    ([ 195,  213], |p, [path, to, ..]| p.fstatat64([CWD, path, to, 0, 0, 0])), // stat64
    ([ 196,  214], |p, [path, to, ..]| p.fstatat64([CWD, path, to, NOFOLLOW, 0, 0])), // lstat64
    ([ 197,  215], Process::fstat64),
    ([ 291,  293], Process::fstatat64),
    ([ 202,  219], Process::getdents64),
    ([ 182,  203], Process::getcwd),
    ([  12,   12], Process::chdir),
    ([ 133,  133], Process::fchdir),
    ([  60,   60], Process::umask),
    ([  33,   33], |p, args| p.faccessat(here(args))),     // access
    ([ 298,  300], Process::faccessat),
    ([ 439,  439], Process::faccessat),                    // faccessat2
    ([  39,   39], |p, args| p.mkdirat(here(args))),       // mkdir
    ([ 287,  289], Process::mkdirat),
    ([  40,   40], |p, [path, ..]| p.unlinkat([CWD, path, AT_REMOVEDIR, 0, 0, 0])), // rmdir
    ([  10,   10], |p, [path, ..]| p.unlinkat([CWD, path, 0, 0, 0, 0])), // unlink
    ([ 292,  294], Process::unlinkat),
    ([  38,   38], |p, [old, new, ..]| p.renameat2([CWD, old, CWD, new, 0, 0])), // rename
    ([ 293,  295], |p, [a, old, b, new, ..]| p.renameat2([a, old, b, new, 0, 0])), // renameat
    ([ 357,  351], Process::renameat2),
    ([   9,    9], |p, [old, new, ..]| p.linkat([CWD, old, CWD, new, 0, 0])), // link
    ([ 294,  296], Process::linkat),
    ([  83,   83], |p, [target, path, ..]| p.symlinkat([target, CWD, path, 0, 0, 0])), // symlink
    ([ 295,  297], Process::symlinkat),
    ([  85,   85], |p, args| p.readlinkat(here(args))),    // readlink
    ([ 296,  298], Process::readlinkat),
    ([  15,   15], |p, args| p.fchmodat(here(args))),      // chmod
    ([  94,   94], Process::fchmod),
    ([ 297,  299], Process::fchmodat),
    // Memory. Nothing is ever paged out, and instruction caches are coherent.
    ([  45,   45], Process::brk),
    ([  90,   90], Process::mmap),
    ([ 192,  210], Process::mmap2),
    ([  91,   91], Process::munmap),
    ([ 163,  167], Process::mremap),
    ([ 125,  125], Process::mprotect),
    ([ 205,  218], Process::madvise),
    ([ 144,  144], Process::msync),
    ([ 150,  154], ZERO),                                  // mlock
    ([ 151,  155], ZERO),                                  // munlock
    ([ 152,  156], ZERO),                                  // mlockall
    ([ 153,  157], ZERO),                                  // munlockall
    ([NONE,  147], ZERO),                                  // cacheflush
    // Threads. Every call lets another thread have the core, and all have one priority.
    ([ 221,  238], Process::futex::<4>),
    ([ 422,  422], Process::futex::<8>),                   // futex_time64
    ([ 120,  120], Process::clone),
    ([   1,    1], Process::exit),
    ([ 234,  246], Process::exit_group),
    ([ 207,  222], |p, _| Ok(p.caller)),                   // gettid
    ([ 232,  252], Process::set_tid_address),
    ([NONE,  283], Process::set_thread_area),
    ([ 158,  162], ZERO),                                  // sched_yield
    ([ 223,  240], Process::sched_getaffinity),
    ([ 222,  239], Process::sched_setaffinity),
    ([ 157,  161], ZERO),                                  // sched_getscheduler
    ([ 155,  159], |p, [_, to, ..]| Ok(p.memory.write_word(to, 0).map(|()| 0)?)), // sched_getparam
    ([ 159,  163], ZERO),                                  // sched_get_priority_max
    ([ 160,  164], ZERO),                                  // sched_get_priority_min
    ([ 302,  312], Process::getcpu),
    ([ 171,  192], Process::prctl),
    // Time.
    ([ 246,  263], Process::clock_gettime::<4>),
    ([ 403,  403], Process::clock_gettime::<8>),           // clock_gettime64
    ([ 247,  264], Process::clock_getres::<4>),
    ([ 406,  406], Process::clock_getres::<8>),            // clock_getres_time64
    ([ 248,  265], Process::clock_nanosleep::<4>),
    ([ 407,  407], Process::clock_nanosleep::<8>),         // clock_nanosleep_time64
    ([ 162,  166], Process::nanosleep),
    ([  78,   78], Process::gettimeofday),
    ([  13,   13], Process::time),
    ([  43,   43], Process::times),
    ([  77,   77], Process::getrusage),
    // Signals.
    ([ 173,  194], Process::rt_sigaction),
    ([ 174,  195], Process::rt_sigprocmask),
    ([ 175,  196], Process::rt_sigpending),
    ([ 178,  199], Process::rt_sigsuspend),
    ([ 176,  197], Process::rt_sigtimedwait::<4>),
    ([ 421,  421], Process::rt_sigtimedwait::<8>),         // rt_sigtimedwait_time64
    ([ 172,  193], Process::rt_sigreturn),
    ([ 185,  206], Process::sigaltstack),
    ([  29,   29], Process::pause),
    ([  37,   37], Process::kill),
    ([ 208,  236], Process::tkill),
    ([ 250,  266], Process::tgkill),
    // Identity.
    ([  20,   20], |_, _| Ok(PID)),                        // getpid
    ([ 132,  132], |_, _| Ok(PID)),                        // getpgid
    ([  65,   65], |_, _| Ok(PID)),                        // getpgrp
    ([  64,   64], |_, _| Ok(1)),                          // getppid
    ([  24,   24], |_, _| Ok(USER)),                       // getuid
    ([  49,   49], |_, _| Ok(USER)),                       // geteuid
    ([  47,   47], |_, _| Ok(USER)),                       // getgid
    ([  50,   50], |_, _| Ok(USER)),                       // getegid
    ([  23,   23], Process::keep_id),                      // setuid
    ([  46,   46], Process::keep_id),                      // setgid
    ([ 165,  186], Process::get_three_ids),                // getresuid
    ([ 170,  191], Process::get_three_ids),                // getresgid
    ([  80,   80], ZERO),                                  // getgroups
    ([ 122,  122], Process::uname),
    ([ 116,  116], Process::sysinfo),
    ([ 359,  353], Process::getrandom),
    ([  76,   76], Process::getrlimit),
    ([ 190, NONE], Process::getrlimit),                    // ugetrlimit
    ([  75,   75], Process::setrlimit),
    ([ 325,  338], Process::prlimit64),
    // C libraries try these unasked, and cope without them.
    ([ 300,  309], PROBE),                                 // set_robust_list
    ([ 299,  310], PROBE),                                 // get_robust_list
    ([ 387,  367], PROBE),                                 // rseq
    ([ 435,  435], PROBE),                                 // clone3
    ([ 365,  358], PROBE),                                 // membarrier
];

/// Names for the absent calls that programs are most likely to make.
#[rustfmt::skip]
const ABSENT: &[(Numbers, &str)] = &[
    ([   2,    2], "fork"),
    ([ 189, NONE], "vfork"),
    ([  11,   11], "execve"),
    ([ 114,  114], "wait4"),
    ([  42,   42], "pipe"),
    ([ 317,  328], "pipe2"),
    ([ 326,  183], "socket"),
    ([ 102,  102], "socketcall"),
    ([  27,   27], "alarm"),
    ([ 104,  104], "setitimer"),
    ([ 240,  257], "timer_create"),
    ([ 314,  325], "eventfd2"),
    ([ 315,  326], "epoll_create1"),
    ([ 360,  354], "memfd_create"),
    ([ 252,  255], "statfs64"),
    ([ 253,  256], "fstatfs64"),
    ([ 304,  316], "utimensat"),
    ([ 309,  320], "fallocate"),
    ([ 226,  237], "sendfile64"),
    ([ 395,  395], "shmget"),
    ([ 117,  117], "ipc"),
    ([ 156,  160], "sched_setscheduler"),
    ([  97,   97], "setpriority"),
];

impl Process {
    /// Runs the call that the caller's registers describe.
    pub(super) fn call(&mut self) -> Reply {
        let number = self.scheduler[self.caller].context.0[self.abi.number_register];
        if let Some(handler) = self.look_up(CALLS, number) {
            return handler(self, self.arguments());
        }
        let name = self.look_up(ABSENT, number).map(|name| format!(" ({name})"));
        let name = name.unwrap_or_default();
        self.refuse(
            Errno::ENOSYS,
            format!("system call {number}{name} is not supported; the guest got ENOSYS"),
        )
    }

    fn look_up<T: Copy>(&self, table: &[(Numbers, T)], number: u32) -> Option<T> {
        let index = number.wrapping_sub(self.abi.first_number);
        let index = u16::try_from(index).ok().filter(|&index| index != NONE)?;
        table.iter().find(|(numbers, _)| numbers[self.abi.column] == index).map(|row| row.1)
    }

    fn arguments(&self) -> Args {
        let (abi, registers) = (self.abi, &self.scheduler[self.caller].context.0);
        std::array::from_fn(|index| {
            if index < abi.register_arguments {
                return registers[abi.first_argument + index];
            }
            // A thread may exit after unmapping its own stack, so a bad one is no error here.
            let addr = registers[abi.stack_pointer].wrapping_add(4 * index as u32);
            self.memory.word(addr).unwrap_or(0)
        })
    }
}

/// Turns an old call's arguments into those of its `at` form.
fn here([a, b, c, d, e, _]: Args) -> Args {
    [CWD, a, b, c, d, e]
}
