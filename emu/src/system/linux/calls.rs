//! The table of system calls.

use nix::errno::Errno;

use super::fs::Direction::{Read, Write};
use super::fs::{AT_FDCWD as CWD, AT_REMOVEDIR, AT_SYMLINK_NOFOLLOW as NOFOLLOW};
use super::identity::{PID, USER};
use super::{Args, Process, Reply};

/// A call's number on PowerPC, on MIPS less 4000, and on RISC-V.
type Numbers = [u16; 3];
type Handler = fn(&mut Process, Args) -> Reply;

const NONE: u16 = u16::MAX;
const ZERO: Handler = |_, _| Ok(0);
const NO_CHILD: Handler = |_, _| Err(Errno::ECHILD.into());
const PROBE: Handler = |_, _| Err(Errno::ENOSYS.into());

#[rustfmt::skip]
const CALLS: &[(Numbers, Handler)] = &[
    // Files.
    ([   3,    3,   63], |p, args| p.plain(Read, args)),         // read
    ([   4,    4,   64], |p, args| p.plain(Write, args)),        // write
    ([ 145,  145,   65], |p, args| p.vectored(Read, args)),      // readv
    ([ 146,  146,   66], |p, args| p.vectored(Write, args)),     // writev
    ([ 179,  200,   67], |p, args| p.positioned(Read, args)),    // pread64
    ([ 180,  201,   68], |p, args| p.positioned(Write, args)),   // pwrite64
    ([ 320,  330,   69], |p, args| p.vectored_at(Read, args)),   // preadv
    ([ 321,  331,   70], |p, args| p.vectored_at(Write, args)),  // pwritev
    ([ 226,  237,   71], Process::sendfile64),
    ([   5,    5, NONE], |p, args| p.openat(here(args))),        // open
    ([ 286,  288,   56], Process::openat),
    ([   8,    8, NONE], Process::creat),
    ([   6,    6,   57], Process::close),
    ([  19,   19, NONE], Process::lseek),
    ([ 140,  140,   62], Process::llseek),                       // _llseek
    ([  41,   41,   23], Process::dup),
    ([  63,   63, NONE], Process::dup2),
    ([ 316,  327,   24], Process::dup3),
    ([  55,   55, NONE], Process::fcntl),
    ([ 204,  220,   25], Process::fcntl),                        // fcntl64
    ([  54,   54,   29], Process::ioctl),
    ([ 143,  143,   32], Process::check_descriptor),             // flock
    ([ 233,  254, NONE], Process::check_descriptor),             // fadvise64
    ([ 254, NONE,  223], Process::check_descriptor),             // fadvise64_64
    ([ 118,  118,   82], Process::fsync),
    ([ 148,  152,   83], Process::fsync),                        // fdatasync
    ([  93,   93, NONE], Process::ftruncate),
    ([ 194,  212,   46], Process::ftruncate64),
    ([ 193,  211,   45], Process::truncate64),
    ([ 167,  188, NONE], Process::poll),
    ([ 281,  302, NONE], Process::ppoll::<4>),
    ([ 414,  414,  414], Process::ppoll::<8>),                   // ppoll_time64
    ([ 142,  142, NONE], Process::select),                       // _newselect
    ([ 280,  301, NONE], Process::pselect6::<4>),
    ([ 413,  413,  413], Process::pselect6::<8>),                // pselect6_time64
    ([ 383,  366,  291], Process::statx),
    ([ 195,  213, NONE], |p, [path, to, ..]| p.fstatat64([CWD, path, to, 0, 0, 0])), // stat64
    ([ 196,  214, NONE], |p, [at, to, ..]| p.fstatat64([CWD, at, to, NOFOLLOW, 0, 0])), // lstat64
    ([ 197,  215, NONE], Process::fstat64),
    ([ 291,  293, NONE], Process::fstatat64),
    ([ 202,  219,   61], Process::getdents64),
    ([ 182,  203,   17], Process::getcwd),
    ([  12,   12,   49], Process::chdir),
    ([ 133,  133,   50], Process::fchdir),
    ([  60,   60,  166], Process::umask),
    ([  33,   33, NONE], |p, args| p.faccessat(here(args))),     // access
    ([ 298,  300,   48], Process::faccessat),
    ([ 439,  439,  439], Process::faccessat),                    // faccessat2
    ([  39,   39, NONE], |p, args| p.mkdirat(here(args))),       // mkdir
    ([ 287,  289,   34], Process::mkdirat),
    ([  40,   40, NONE], |p, [path, ..]| p.unlinkat([CWD, path, AT_REMOVEDIR, 0, 0, 0])), // rmdir
    ([  10,   10, NONE], |p, [path, ..]| p.unlinkat([CWD, path, 0, 0, 0, 0])), // unlink
    ([ 292,  294,   35], Process::unlinkat),
    ([  38,   38, NONE], |p, [old, new, ..]| p.renameat2([CWD, old, CWD, new, 0, 0])), // rename
    ([ 293,  295, NONE], |p, [a, old, b, new, ..]| p.renameat2([a, old, b, new, 0, 0])), // renameat
    ([ 357,  351,  276], Process::renameat2),
    ([   9,    9, NONE], |p, [old, new, ..]| p.linkat([CWD, old, CWD, new, 0, 0])), // link
    ([ 294,  296,   37], Process::linkat),
    ([  83,   83, NONE], |p, [old, new, ..]| p.symlinkat([old, CWD, new, 0, 0, 0])), // symlink
    ([ 295,  297,   36], Process::symlinkat),
    ([  85,   85, NONE], |p, args| p.readlinkat(here(args))),    // readlink
    ([ 296,  298,   78], Process::readlinkat),
    ([  15,   15, NONE], |p, args| p.fchmodat(here(args))),      // chmod
    ([  94,   94,   52], Process::fchmod),
    ([ 297,  299,   53], Process::fchmodat),
    ([ 181,  202, NONE], |p, [at, user, group, ..]| p.fchownat([CWD, at, user, group, 0, 0])), // chown
    ([  16,   16, NONE], |p, [at, u, g, ..]| p.fchownat([CWD, at, u, g, NOFOLLOW, 0])), // lchown
    ([  95,   95,   55], Process::fchown),
    ([ 289,  291,   54], Process::fchownat),
    ([ 304,  316, NONE], Process::utimensat::<4>),
    ([ 412,  412,  412], Process::utimensat::<8>),               // utimensat_time64
    ([ 309,  320,   47], Process::fallocate),
    // Memory. Nothing is ever paged out, and only RISC-V cores may have incoherent caches.
    ([  45,   45,  214], Process::brk),
    ([  90,   90, NONE], Process::mmap),
    ([ 192,  210,  222], Process::mmap2),
    ([  91,   91,  215], Process::munmap),
    ([ 163,  167,  216], Process::mremap),
    ([ 125,  125,  226], Process::mprotect),
    ([ 205,  218,  233], Process::madvise),
    ([ 144,  144,  227], Process::msync),
    ([ 150,  154,  228], ZERO),                                  // mlock
    ([ 151,  155,  229], ZERO),                                  // munlock
    ([ 152,  156,  230], ZERO),                                  // mlockall
    ([ 153,  157,  231], ZERO),                                  // munlockall
    ([NONE,  147, NONE], ZERO),                                  // cacheflush
    ([NONE, NONE,  259], Process::riscv_flush_icache),
    // Threads. Every call lets another thread have the core, and all have one priority.
    ([ 221,  238, NONE], Process::futex::<4>),
    ([ 422,  422,  422], Process::futex::<8>),                   // futex_time64
    ([ 120,  120,  220], Process::clone),
    ([   1,    1,   93], Process::exit),
    ([ 234,  246,   94], Process::exit_group),
    ([ 207,  222,  178], |p, _| Ok(p.caller)),                   // gettid
    ([ 232,  252,   96], Process::set_tid_address),
    ([NONE,  283, NONE], Process::set_thread_area),
    ([ 158,  162,  124], ZERO),                                  // sched_yield
    ([ 223,  240,  123], Process::sched_getaffinity),
    ([ 222,  239,  122], Process::sched_setaffinity),
    ([ 157,  161,  120], ZERO),                                  // sched_getscheduler
    ([ 155,  159,  121], |p, a| Ok(p.memory.write_word(a[1], 0).map(|()| 0)?)), // sched_getparam
    ([ 159,  163,  125], ZERO),                                  // sched_get_priority_max
    ([ 160,  164,  126], ZERO),                                  // sched_get_priority_min
    ([ 302,  312,  168], Process::getcpu),
    ([ 171,  192,  167], Process::prctl),
    ([   7,    7, NONE], NO_CHILD),                              // waitpid
    ([ 114,  114, NONE], NO_CHILD),                              // wait4
    ([ 272,  278,   95], NO_CHILD),                              // waitid
    // Time.
    ([ 246,  263, NONE], Process::clock_gettime::<4>),
    ([ 403,  403,  403], Process::clock_gettime::<8>),           // clock_gettime64
    ([ 247,  264, NONE], Process::clock_getres::<4>),
    ([ 406,  406,  406], Process::clock_getres::<8>),            // clock_getres_time64
    ([ 248,  265, NONE], Process::clock_nanosleep::<4>),
    ([ 407,  407,  407], Process::clock_nanosleep::<8>),         // clock_nanosleep_time64
    ([ 162,  166, NONE], Process::nanosleep),
    ([  78,   78, NONE], Process::gettimeofday),
    ([  13,   13, NONE], Process::time),
    ([  43,   43,  153], Process::times),
    ([  77,   77,  165], Process::getrusage),
    // Signals.
    ([ 173,  194,  134], Process::rt_sigaction),
    ([ 174,  195,  135], Process::rt_sigprocmask),
    ([ 175,  196,  136], Process::rt_sigpending),
    ([ 178,  199,  133], Process::rt_sigsuspend),
    ([ 176,  197, NONE], Process::rt_sigtimedwait::<4>),
    ([ 421,  421,  421], Process::rt_sigtimedwait::<8>),         // rt_sigtimedwait_time64
    ([ 172,  193,  139], Process::rt_sigreturn),
    ([ 185,  206,  132], Process::sigaltstack),
    ([  29,   29, NONE], Process::pause),
    ([  37,   37,  129], Process::kill),
    ([ 208,  236,  130], Process::tkill),
    ([ 250,  266,  131], Process::tgkill),
    // Identity.
    ([  20,   20,  172], |_, _| Ok(PID)),                        // getpid
    ([ 132,  132,  155], |_, _| Ok(PID)),                        // getpgid
    ([  65,   65, NONE], |_, _| Ok(PID)),                        // getpgrp
    ([  64,   64,  173], |_, _| Ok(1)),                          // getppid
    ([  24,   24,  174], |_, _| Ok(USER)),                       // getuid
    ([  49,   49,  175], |_, _| Ok(USER)),                       // geteuid
    ([  47,   47,  176], |_, _| Ok(USER)),                       // getgid
    ([  50,   50,  177], |_, _| Ok(USER)),                       // getegid
    ([  23,   23,  146], Process::keep_id),                      // setuid
    ([  46,   46,  144], Process::keep_id),                      // setgid
    ([ 165,  186,  148], Process::get_three_ids),                // getresuid
    ([ 170,  191,  150], Process::get_three_ids),                // getresgid
    ([  80,   80,  158], ZERO),                                  // getgroups
    ([ 122,  122,  160], Process::uname),
    ([ 116,  116,  179], Process::sysinfo),
    ([ 359,  353,  278], Process::getrandom),
    ([  76,   76, NONE], Process::getrlimit),
    ([ 190, NONE, NONE], Process::getrlimit),                    // ugetrlimit
    ([  75,   75, NONE], Process::setrlimit),
    ([ 325,  338,  261], Process::prlimit64),
    // C libraries try these unasked, and cope without them.
    ([ 300,  309,   99], PROBE),                                 // set_robust_list
    ([ 299,  310,  100], PROBE),                                 // get_robust_list
    ([ 387,  367,  293], PROBE),                                 // rseq
    ([ 435,  435,  435], PROBE),                                 // clone3
    ([ 365,  358,  283], PROBE),                                 // membarrier
    ([NONE, NONE,  258], PROBE),                                 // riscv_hwprobe
];

/// Names for the absent calls that programs are most likely to make.
#[rustfmt::skip]
const ABSENT: &[(Numbers, &str)] = &[
    ([   2,    2, NONE], "fork"),
    ([ 189, NONE, NONE], "vfork"),
    ([  11,   11,  221], "execve"),
    ([  42,   42, NONE], "pipe"),
    ([ 317,  328,   59], "pipe2"),
    ([ 326,  183,  198], "socket"),
    ([ 102,  102, NONE], "socketcall"),
    ([  27,   27, NONE], "alarm"),
    ([ 104,  104,  103], "setitimer"),
    ([ 240,  257,  107], "timer_create"),
    ([ 314,  325,   19], "eventfd2"),
    ([ 315,  326,   20], "epoll_create1"),
    ([ 360,  354,  279], "memfd_create"),
    ([ 252,  255,   43], "statfs64"),
    ([ 253,  256,   44], "fstatfs64"),
    ([ 288,  290,   33], "mknodat"),
    ([  36,   36,   81], "sync"),
    ([ 395,  395,  194], "shmget"),
    ([ 117,  117, NONE], "ipc"),
    ([ 156,  160,  119], "sched_setscheduler"),
    ([  97,   97,  140], "setpriority"),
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

    /// The 64-bit argument that follows `before` words.
    pub(super) fn wide_argument(&self, args: Args, before: usize) -> u64 {
        let first = if self.abi.aligns_pairs { before.next_multiple_of(2) } else { before };
        self.memory.pair(args[first], args[first + 1])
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
