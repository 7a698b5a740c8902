//! The table of system calls.

use nix::errno::Errno;

use super::fs::Direction::{Read, Write};
use super::fs::{AT_FDCWD as CWD, AT_REMOVEDIR, AT_SYMLINK_NOFOLLOW as NOFOLLOW};
use super::identity::{PID, USER};
use super::memory::narrow;
use super::{Args, Process, Reply, Stop};

/// A call's number on PowerPC, on MIPS less 4000, on RV32 and on RV64.
type Numbers = [u16; 4];
/// For RV64, a letter for each of the first arguments: `p` for a pointer or a size, and `i` for one of
/// which only 32 bits count, as of all later ones. A handler fetches a file offset itself.
type Kinds = &'static str;
type Handler = fn(&mut Process, Args) -> Reply;

const NONE: u16 = u16::MAX;
const ZERO: Handler = |_, _| Ok(0);
const NO_CHILD: Handler = |_, _| Err(Errno::ECHILD.into());
const PROBE: Handler = |_, _| Err(Errno::ENOSYS.into());

#[rustfmt::skip]
const CALLS: &[(Numbers, Kinds, Handler)] = &[
    // Files.
    ([   3,    3,   63,   63], "ipp",    |p, args| p.plain(Read, args)),         // read
    ([   4,    4,   64,   64], "ipp",    |p, args| p.plain(Write, args)),        // write
    ([ 145,  145,   65,   65], "ipp",    |p, args| p.vectored(Read, args)),      // readv
    ([ 146,  146,   66,   66], "ipp",    |p, args| p.vectored(Write, args)),     // writev
    ([ 179,  200,   67,   67], "ipp",    |p, args| p.positioned(Read, args)),    // pread64
    ([ 180,  201,   68,   68], "ipp",    |p, args| p.positioned(Write, args)),   // pwrite64
    ([ 320,  330,   69,   69], "ipp",    |p, args| p.vectored_at(Read, args)),   // preadv
    ([ 321,  331,   70,   70], "ipp",    |p, args| p.vectored_at(Write, args)),  // pwritev
    ([ 226,  237,   71,   71], "iipp",   Process::sendfile64),
    ([   5,    5, NONE, NONE], "",       |p, args| p.openat(here(args))),        // open
    ([ 286,  288,   56,   56], "ip",     Process::openat),
    ([   8,    8, NONE, NONE], "",       Process::creat),
    ([   6,    6,   57,   57], "",       Process::close),
    ([  42,   42, NONE, NONE], "",       Process::pipe),
    ([ 317,  328,   59,   59], "p",      Process::pipe2),
    ([  19,   19, NONE,   62], "",       Process::lseek),
    ([ 140,  140,   62, NONE], "",       Process::llseek),                       // _llseek
    ([  41,   41,   23,   23], "",       Process::dup),
    ([  63,   63, NONE, NONE], "",       Process::dup2),
    ([ 316,  327,   24,   24], "",       Process::dup3),
    ([  55,   55, NONE, NONE], "",       Process::fcntl),
    ([ 204,  220,   25,   25], "iip",    Process::fcntl),                        // fcntl64
    ([  54,   54,   29,   29], "iip",    Process::ioctl),
    ([ 143,  143,   32,   32], "",       Process::check_descriptor),             // flock
    ([ 233,  254, NONE, NONE], "",       Process::check_descriptor),             // fadvise64
    ([ 254, NONE,  223,  223], "",       Process::check_descriptor),             // fadvise64_64
    ([ 118,  118,   82,   82], "",       Process::fsync),
    ([ 148,  152,   83,   83], "",       Process::fsync),                        // fdatasync
    ([  93,   93, NONE, NONE], "",       Process::ftruncate),
    ([ 194,  212,   46,   46], "",       Process::ftruncate64),
    ([ 193,  211,   45,   45], "p",      Process::truncate64),
    ([ 167,  188, NONE, NONE], "",       Process::poll),
    ([ 281,  302, NONE, NONE], "",       Process::ppoll::<4>),
    ([ 414,  414,  414,   73], "pippp",  Process::ppoll::<8>),                   // ppoll_time64
    ([ 142,  142, NONE, NONE], "",       Process::select),                       // _newselect
    ([ 280,  301, NONE, NONE], "",       Process::pselect6::<4>),
    ([ 413,  413,  413,   72], "ippppp", Process::pselect6::<8>),                // pselect6_time64
    ([ 383,  366,  291,  291], "ipiip",  Process::statx),
    ([ 195,  213, NONE, NONE], "",       |p, [path, to, ..]| p.fstatat64([CWD, path, to, 0, 0, 0])), // stat64
    ([ 196,  214, NONE, NONE], "",       |p, [at, to, ..]| p.fstatat64([CWD, at, to, NOFOLLOW, 0, 0])), // lstat64
    ([ 197,  215,   80,   80], "ip",     Process::fstat64),
    ([ 291,  293,   79,   79], "ipp",    Process::fstatat64),
    ([ 202,  219,   61,   61], "ip",     Process::getdents64),
    ([ 182,  203,   17,   17], "pp",     Process::getcwd),
    ([  12,   12,   49,   49], "p",      Process::chdir),
    ([ 133,  133,   50,   50], "",       Process::fchdir),
    ([  60,   60,  166,  166], "",       Process::umask),
    ([  33,   33, NONE, NONE], "",       |p, args| p.faccessat(here(args))),     // access
    ([ 298,  300,   48,   48], "ip",     Process::faccessat),
    ([ 439,  439,  439,  439], "ip",     Process::faccessat),                    // faccessat2
    ([  39,   39, NONE, NONE], "",       |p, args| p.mkdirat(here(args))),       // mkdir
    ([ 287,  289,   34,   34], "ip",     Process::mkdirat),
    ([  40,   40, NONE, NONE], "",       |p, [path, ..]| p.unlinkat([CWD, path, AT_REMOVEDIR, 0, 0, 0])), // rmdir
    ([  10,   10, NONE, NONE], "",       |p, [path, ..]| p.unlinkat([CWD, path, 0, 0, 0, 0])), // unlink
    ([ 292,  294,   35,   35], "ip",     Process::unlinkat),
    ([  38,   38, NONE, NONE], "",       |p, [old, new, ..]| p.renameat2([CWD, old, CWD, new, 0, 0])), // rename
    ([ 293,  295, NONE, NONE], "",       |p, [a, old, b, new, ..]| p.renameat2([a, old, b, new, 0, 0])), // renameat
    ([ 357,  351,  276,  276], "ipip",   Process::renameat2),
    ([   9,    9, NONE, NONE], "",       |p, [old, new, ..]| p.linkat([CWD, old, CWD, new, 0, 0])), // link
    ([ 294,  296,   37,   37], "ipip",   Process::linkat),
    ([  83,   83, NONE, NONE], "",       |p, [old, new, ..]| p.symlinkat([old, CWD, new, 0, 0, 0])), // symlink
    ([ 295,  297,   36,   36], "pip",    Process::symlinkat),
    ([  85,   85, NONE, NONE], "",       |p, args| p.readlinkat(here(args))),    // readlink
    ([ 296,  298,   78,   78], "ipp",    Process::readlinkat),
    ([  15,   15, NONE, NONE], "",       |p, args| p.fchmodat(here(args))),      // chmod
    ([  94,   94,   52,   52], "",       Process::fchmod),
    ([ 297,  299,   53,   53], "ip",     Process::fchmodat),
    ([ 181,  202, NONE, NONE], "",       |p, [at, user, group, ..]| p.fchownat([CWD, at, user, group, 0, 0])), // chown
    ([  16,   16, NONE, NONE], "",       |p, [at, u, g, ..]| p.fchownat([CWD, at, u, g, NOFOLLOW, 0])), // lchown
    ([  95,   95,   55,   55], "",       Process::fchown),
    ([ 289,  291,   54,   54], "ip",     Process::fchownat),
    ([ 304,  316, NONE, NONE], "",       Process::utimensat::<4>),
    ([ 412,  412,  412,   88], "ipp",    Process::utimensat::<8>),               // utimensat_time64
    ([ 309,  320,   47,   47], "",       Process::fallocate),
    // Memory. Nothing is ever paged out, and only RISC-V cores may have incoherent caches.
    ([  45,   45,  214,  214], "p",      Process::brk),
    ([  90,   90, NONE,  222], "pp",     Process::mmap),
    ([ 192,  210,  222, NONE], "",       Process::mmap2),
    ([  91,   91,  215,  215], "pp",     Process::munmap),
    ([ 163,  167,  216,  216], "pppip",  Process::mremap),
    ([ 125,  125,  226,  226], "pp",     Process::mprotect),
    ([ 205,  218,  233,  233], "pp",     Process::madvise),
    ([ 144,  144,  227,  227], "pp",     Process::msync),
    ([ 150,  154,  228,  228], "",       ZERO),                                  // mlock
    ([ 151,  155,  229,  229], "",       ZERO),                                  // munlock
    ([ 152,  156,  230,  230], "",       ZERO),                                  // mlockall
    ([ 153,  157,  231,  231], "",       ZERO),                                  // munlockall
    ([NONE,  147, NONE, NONE], "",       ZERO),                                  // cacheflush
    ([NONE, NONE,  259,  259], "",       Process::riscv_flush_icache),
    // Threads. Every call lets another thread have the core, and all have one priority.
    ([ 221,  238, NONE, NONE], "",       Process::futex::<4>),
    ([ 422,  422,  422,   98], "piippi", Process::futex::<8>),                   // futex_time64
    ([ 120,  120,  220,  220], "ippip",  Process::clone),
    ([   1,    1,   93,   93], "",       Process::exit),
    ([ 234,  246,   94,   94], "",       Process::exit_group),
    ([ 207,  222,  178,  178], "",       |p, _| Ok(p.caller)),                   // gettid
    ([ 232,  252,   96,   96], "p",      Process::set_tid_address),
    ([NONE,  283, NONE, NONE], "",       Process::set_thread_area),
    ([ 158,  162,  124,  124], "",       ZERO),                                  // sched_yield
    ([ 223,  240,  123,  123], "iip",    Process::sched_getaffinity),
    ([ 222,  239,  122,  122], "iip",    Process::sched_setaffinity),
    ([ 157,  161,  120,  120], "",       ZERO),                                  // sched_getscheduler
    ([ 155,  159,  121,  121], "ip",     |p, a| Ok(p.memory.write_word(a[1], 0).map(|()| 0)?)), // sched_getparam
    ([ 159,  163,  125,  125], "",       ZERO),                                  // sched_get_priority_max
    ([ 160,  164,  126,  126], "",       ZERO),                                  // sched_get_priority_min
    ([ 302,  312,  168,  168], "pp",     Process::getcpu),
    ([ 171,  192,  167,  167], "ip",     Process::prctl),
    ([   7,    7, NONE, NONE], "",       NO_CHILD),                              // waitpid
    ([ 114,  114, NONE,  260], "",       NO_CHILD),                              // wait4
    ([ 272,  278,   95,   95], "",       NO_CHILD),                              // waitid
    // Time.
    ([ 246,  263, NONE, NONE], "",       Process::clock_gettime::<4>),
    ([ 403,  403,  403,  113], "ip",     Process::clock_gettime::<8>),           // clock_gettime64
    ([ 247,  264, NONE, NONE], "",       Process::clock_getres::<4>),
    ([ 406,  406,  406,  114], "ip",     Process::clock_getres::<8>),            // clock_getres_time64
    ([ 248,  265, NONE, NONE], "",       Process::clock_nanosleep::<4>),
    ([ 407,  407,  407,  115], "iipp",   Process::clock_nanosleep::<8>),         // clock_nanosleep_time64
    ([ 162,  166, NONE, NONE], "",       Process::nanosleep::<4>),
    ([NONE, NONE, NONE,  101], "pp",     Process::nanosleep::<8>),
    ([  78,   78, NONE, NONE], "",       Process::gettimeofday::<4>),
    ([NONE, NONE,  169,  169], "pp",     Process::gettimeofday::<8>),
    ([  13,   13, NONE, NONE], "",       Process::time),
    ([  43,   43,  153,  153], "p",      Process::times),
    ([  77,   77,  165,  165], "ip",     Process::getrusage),
    // Signals.
    ([ 173,  194,  134,  134], "ippp",   Process::rt_sigaction),
    ([ 174,  195,  135,  135], "ippp",   Process::rt_sigprocmask),
    ([ 175,  196,  136,  136], "pp",     Process::rt_sigpending),
    ([ 178,  199,  133,  133], "pp",     Process::rt_sigsuspend),
    ([ 176,  197, NONE, NONE], "",       Process::rt_sigtimedwait::<4>),
    ([ 421,  421,  421,  137], "pppp",   Process::rt_sigtimedwait::<8>),         // rt_sigtimedwait_time64
    ([ 172,  193,  139,  139], "",       Process::rt_sigreturn),
    ([ 185,  206,  132,  132], "pp",     Process::sigaltstack),
    ([  29,   29, NONE, NONE], "",       Process::pause),
    ([  37,   37,  129,  129], "",       Process::kill),
    ([ 208,  236,  130,  130], "",       Process::tkill),
    ([ 250,  266,  131,  131], "",       Process::tgkill),
    // Identity.
    ([  20,   20,  172,  172], "",       |_, _| Ok(PID)),                        // getpid
    ([ 132,  132,  155,  155], "",       |_, _| Ok(PID)),                        // getpgid
    ([  65,   65, NONE, NONE], "",       |_, _| Ok(PID)),                        // getpgrp
    ([  64,   64,  173,  173], "",       |_, _| Ok(1)),                          // getppid
    ([  24,   24,  174,  174], "",       |_, _| Ok(USER)),                       // getuid
    ([  49,   49,  175,  175], "",       |_, _| Ok(USER)),                       // geteuid
    ([  47,   47,  176,  176], "",       |_, _| Ok(USER)),                       // getgid
    ([  50,   50,  177,  177], "",       |_, _| Ok(USER)),                       // getegid
    ([  23,   23,  146,  146], "",       Process::keep_id),                      // setuid
    ([  46,   46,  144,  144], "",       Process::keep_id),                      // setgid
    ([ 165,  186,  148,  148], "ppp",    Process::get_three_ids),                // getresuid
    ([ 170,  191,  150,  150], "ppp",    Process::get_three_ids),                // getresgid
    ([  80,   80,  158,  158], "",       ZERO),                                  // getgroups
    ([ 122,  122,  160,  160], "p",      Process::uname),
    ([ 116,  116,  179,  179], "p",      Process::sysinfo),
    ([ 359,  353,  278,  278], "pp",     Process::getrandom),
    ([  76,   76, NONE,  163], "ip",     Process::getrlimit),
    ([ 190, NONE, NONE, NONE], "",       Process::getrlimit),                    // ugetrlimit
    ([  75,   75, NONE,  164], "ip",     Process::setrlimit),
    ([ 325,  338,  261,  261], "iipp",   Process::prlimit64),
    // Newlib's own, from the RISC-V proxy kernel.
    ([NONE, NONE, 1024, 1024], "p",      Process::newlib_open),
    ([NONE, NONE, 1025, 1025], "pp",     |p, [old, new, ..]| p.linkat([CWD, old, CWD, new, 0, 0])), // link
    ([NONE, NONE, 1026, 1026], "p",      |p, [path, ..]| p.unlinkat([CWD, path, 0, 0, 0, 0])), // unlink
    ([NONE, NONE, 1030, 1030], "p",      |p, args| p.mkdirat(here(args))),       // mkdir
    ([NONE, NONE, 1033, 1033], "p",      |p, args| p.faccessat(here(args))),     // access
    ([NONE, NONE, 1038, 1038], "pp",     |p, [path, to, ..]| p.fstatat64([CWD, path, to, 0, 0, 0])), // stat
    ([NONE, NONE, 1039, 1039], "pp",     |p, [at, to, ..]| p.fstatat64([CWD, at, to, NOFOLLOW, 0, 0])), // lstat
    ([NONE, NONE, 1062, 1062], "p",      Process::time),
    // C libraries try these unasked, and cope without them.
    ([ 300,  309,   99,   99], "",       PROBE),                                 // set_robust_list
    ([ 299,  310,  100,  100], "",       PROBE),                                 // get_robust_list
    ([ 387,  367,  293,  293], "",       PROBE),                                 // rseq
    ([ 435,  435,  435,  435], "",       PROBE),                                 // clone3
    ([ 365,  358,  283,  283], "",       PROBE),                                 // membarrier
    ([NONE, NONE,  258,  258], "",       PROBE),                                 // riscv_hwprobe
    ([ 462,  462,  462,  462], "",       PROBE),                                 // mseal
    ([ 449,  449,  449,  449], "",       PROBE),                                 // futex_waitv
    ([ 260,  269,  236,  236], "",       PROBE),                                 // get_mempolicy
];

/// Names for the absent calls that programs are most likely to make.
#[rustfmt::skip]
const ABSENT: &[(Numbers, &str)] = &[
    ([   2,    2, NONE, NONE], "fork"),
    ([ 189, NONE, NONE, NONE], "vfork"),
    ([  11,   11,  221,  221], "execve"),
    ([ 326,  183,  198,  198], "socket"),
    ([ 102,  102, NONE, NONE], "socketcall"),
    ([  27,   27, NONE, NONE], "alarm"),
    ([ 104,  104,  103,  103], "setitimer"),
    ([ 240,  257,  107,  107], "timer_create"),
    ([ 314,  325,   19,   19], "eventfd2"),
    ([ 315,  326,   20,   20], "epoll_create1"),
    ([ 360,  354,  279,  279], "memfd_create"),
    ([ 252,  255,   43,   43], "statfs64"),
    ([ 253,  256,   44,   44], "fstatfs64"),
    ([ 288,  290,   33,   33], "mknodat"),
    ([  36,   36,   81,   81], "sync"),
    ([ 395,  395,  194,  194], "shmget"),
    ([ 117,  117, NONE, NONE], "ipc"),
    ([ 156,  160,  119,  119], "sched_setscheduler"),
    ([  97,   97,  140,  140], "setpriority"),
];

impl Process {
    /// Runs the call that the caller's registers describe.
    pub(super) fn call(&mut self) -> Reply {
        let number = self.register(self.caller, self.abi.number_register);
        let index = number.wrapping_sub(self.abi.first_number.into());
        let index = u16::try_from(index).ok().filter(|&index| index != NONE);
        let is_wanted = |numbers: &Numbers| Some(numbers[self.abi.column]) == index;
        if let Some(&(_, kinds, handler)) = CALLS.iter().find(|row| is_wanted(&row.0)) {
            let args = std::array::from_fn(|index| match kinds.as_bytes().get(index) {
                Some(b'p') => narrow(self.argument(index)),
                _ => self.argument(index) as u32,
            });
            return handler(self, args);
        }
        let name = ABSENT.iter().find(|row| is_wanted(&row.0)).map(|row| format!(" ({})", row.1));
        let name = name.unwrap_or_default();
        self.refuse(
            Errno::ENOSYS,
            format!("system call {number}{name} is not supported; the guest got ENOSYS"),
        )
    }

    /// An argument of the caller's, whole.
    pub(super) fn argument(&self, index: usize) -> u64 {
        if index < self.abi.register_arguments {
            return self.register(self.caller, self.abi.first_argument + index);
        }
        // A thread may exit after unmapping its own stack, so a bad one is no error here.
        let addr = self.stack_pointer(self.caller).wrapping_add(4 * index as u32);
        self.memory.word(addr).unwrap_or(0).into()
    }

    /// An argument that is a signed `long`.
    pub(super) fn signed_argument(&self, index: usize) -> i64 {
        let spare = 64 - 8 * self.memory.long;
        (self.argument(index) << spare) as i64 >> spare
    }

    /// The 64-bit argument that follows `before` words.
    pub(super) fn wide_argument(&self, args: Args, before: usize) -> u64 {
        if self.is_wide() {
            return self.argument(before);
        }
        let first = if self.abi.aligns_pairs { before.next_multiple_of(2) } else { before };
        self.memory.pair(args[first], args[first + 1])
    }

    /// Ends the call with a value that may need all of a `long`.
    pub(super) fn long_result(&mut self, value: u64) -> Reply {
        let (arch, caller) = (self.program.arch(), self.caller);
        self.abi.set_result(arch, &mut self.scheduler[caller].context, Ok(value));
        Err(Stop::Replaced)
    }
}

/// Turns an old call's arguments into those of its `at` form.
fn here([a, b, c, d, e, _]: Args) -> Args {
    [CWD, a, b, c, d, e]
}
