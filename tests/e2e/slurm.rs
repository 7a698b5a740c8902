//! `coreswap sweep --on slurm`, against a real Slurm of one node.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::{Child, Command};

use tempfile::TempDir;

use crate::rig::{Run, scratch, signal};
use crate::server::Server;
use crate::sweep::{caller, column, hang_up, rows, sweep, wait_for};

/// The daemons, in a network namespace that has nothing but loopback.
struct Cluster {
    /// The first holds the namespace.
    daemons: Vec<Child>,
    home: TempDir,
}

impl Cluster {
    fn start() -> Self {
        let home = tempfile::tempdir().unwrap();
        let (path, host) =
            (home.path().to_owned(), fs::read_to_string("/proc/sys/kernel/hostname"));
        let (at, host) = (path.display(), host.unwrap());
        let host = host.trim().split('.').next().unwrap();
        let settings = format!(
            "ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nSlurmUser=root\n\
             AuthInfo=socket={at}/munge\nStateSaveLocation={at}/state\nSlurmdSpoolDir={at}/spool\n\
             SlurmctldPidFile={at}/slurmctld.pid\nSlurmdPidFile={at}/slurmd.pid\n\
             ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nMpiDefault=none\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nMailProg=/bin/true\n\
             SlurmdParameters=config_overrides\nReturnToService=2\n\
             SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0\n\
             NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2\n\
             PartitionName=all Nodes=node Default=YES\n"
        );
        fs::write(path.join("slurm.conf"), settings).unwrap();
        let mut cluster = Self { daemons: Vec::new(), home };

        // Name look-ups fail unless there is an address besides 127.0.0.1.
        let munge = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && \
            /usr/sbin/mungekey --keyfile=key && exec /usr/sbin/munged --foreground --force \
            --key-file=\"$PWD/key\" --socket=\"$PWD/munge\" --pid-file=\"$PWD/munged.pid\" \
            --seed-file=\"$PWD/seed\"";
        let mut unshare = Command::new("unshare");
        cluster.add(unshare.args(["--net", "sh", "-c", munge]));
        cluster.wait_until("munged", || path.join("munge").exists());
        cluster.add(cluster.enter("/usr/sbin/slurmctld").arg("-D"));
        cluster.add(cluster.enter("/usr/sbin/slurmd").args(["-D", "-N", "node"]));
        cluster.wait_until("the node", || cluster.ask("sinfo", "-h -o %T") == "idle\n");
        cluster
    }

    fn add(&mut self, daemon: &mut Command) {
        let log = File::options().create(true).append(true).open(self.home.path().join("log"));
        let log = log.unwrap();
        daemon.current_dir(self.home.path()).stdout(log.try_clone().unwrap()).stderr(log);
        self.daemons.push(daemon.spawn().expect("util-linux is installed"));
    }

    fn wait_until(&self, what: &str, is_ready: impl Fn() -> bool) {
        let log = || fs::read_to_string(self.home.path().join("log")).unwrap();
        wait_for(what, || {
            let complaints = ["fatal:", "unshare:", "nsenter:", "not found"];
            assert!(!complaints.iter().any(|word| log().contains(word)), "{}", log());
            is_ready().then_some(())
        });
    }

    fn enter(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", &self.daemons[0].id().to_string()]).arg(program);
        command.env("SLURM_CONF", self.home.path().join("slurm.conf"));
        command
    }

    fn ask(&self, tool: &str, words: &str) -> String {
        Run::new(self.enter(tool)).args(words.split(' ')).finish().stdout
    }

    fn sweep(&self, folder: &Path, words: &str) -> Run {
        let run = Run::new(self.enter(env!("CARGO_BIN_EXE_coreswap")));
        let run = run.with(|command| command.current_dir(folder));
        run.args(["sweep", "--on", "slurm", "--out", "out"]).args(words.split_whitespace())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // A failed test may have left a job.
        if std::thread::panicking() && self.daemons.len() == 3 {
            self.ask("scancel", "--partition all");
        }
        for daemon in self.daemons.iter_mut().rev() {
            _ = daemon.kill().and_then(|()| daemon.wait());
        }
    }
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn a_job_array_gives_the_local_results_and_survives_interruptions() {
    let (cluster, home) = (Cluster::start(), scratch());
    let folder = home.path().join("it's $(touch x) 100%a");
    fs::create_dir(&folder).unwrap();

    // No node has three cores, so that array would wait for ever.
    let words = "radix --cores 3 --vary threads=1,3 --vary l1d.size=1KiB,4KiB --env A=`x`;$B -- 64";
    let run = cluster.sweep(&folder, &format!("--sbatch=--comment=mine {words}")).finish();
    run.exits(1).says(&["submitted job array", "[4/4]"]);
    sweep(home.path(), words).finish().exits(0);
    let (remote, local) = (rows(&folder), rows(home.path()));
    assert_eq!(column(&remote, "trace_hash")[..2], column(&local, "trace_hash")[..2]);
    assert!(remote[2]["error"].contains("no room"), "{:?}", remote[2]);
    assert_eq!(cluster.ask("squeue", "-h -t completed -r -o %k,%T"), "mine,COMPLETED\n".repeat(2));
    assert!(!folder.join("x").exists());

    let refused = cluster.sweep(&folder, "radix --sbatch=--partition=none --vary cores=1").finish();
    refused.exits(1).says(&["invalid partition"]);

    // Ctrl-C cancels the jobs.
    let path = home.path().join("board");
    let silent = UnixListener::bind(&path).unwrap();
    let words = "radix --backend socket:../board,timeout=600s --vary l2.latency=1,2 -- 64";
    let interrupted = cluster.sweep(&folder, words).finish_after(|child| {
        let run = caller(&silent);
        assert!(cluster.ask("scontrol", "show job").contains("ArrayTaskThrottle=1"));
        signal(child, "INT");
        hang_up(run);
    });
    interrupted.exits(130);
    assert_eq!(cluster.ask("squeue", "-h -t pending,running"), "");

    // The jobs outlive a sweep that is killed, and the next one waits for them.
    drop(silent);
    let server = Server::start("socket", &path, "ppc405", 1);
    signal(&server.child, "STOP");
    cluster.sweep(&folder, words).finish_after(|child| {
        wait_for("a job", || cluster.ask("squeue", "-h -t running").lines().next().map(drop));
        signal(child, "KILL");
    });
    let resumed = cluster.sweep(&folder, words).finish_after(|_| signal(&server.child, "CONT"));
    assert!(!resumed.exits(0).stderr.contains("submitted job array"));
    assert_eq!(column(&rows(&folder), "status"), ["ok", "ok"]);
}
