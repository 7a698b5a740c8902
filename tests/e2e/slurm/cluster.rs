//! A real Slurm of one node.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command};

use tempfile::TempDir;

use crate::rig::Run;
use crate::sweep::wait_for;

/// The daemons, in a network namespace that has nothing but loopback.
pub struct Cluster {
    /// The first holds the namespace.
    daemons: Vec<Child>,
    home: TempDir,
}

impl Cluster {
    /// `more` is added to `slurm.conf`.
    pub fn start(more: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        fs::set_permissions(&home, Permissions::from_mode(0o755)).unwrap();
        fs::create_dir(home.path().join("bin")).unwrap();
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
             PartitionName=all Nodes=node Default=YES\n{more}\n"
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
        cluster.wait_until("the node", || cluster.ask("sinfo", "-h -p all -o %T") == "idle\n");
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

    pub fn ask(&self, tool: &str, words: &str) -> String {
        Run::new(self.enter(tool)).args(words.split(' ')).finish().stdout
    }

    /// Puts a shell script between sweeps and `tool`. It finds the real tools on its `PATH`.
    pub fn wrap(&self, tool: &str, script: &str) {
        let path = self.home.path().join("bin").join(tool);
        fs::write(&path, format!("#!/bin/bash\nPATH=${{PATH#*:}}\n{script}\n")).unwrap();
        fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
    }

    pub fn sweep(&self, folder: &Path, words: &str) -> Run {
        let run = Run::new(self.enter(env!("CARGO_BIN_EXE_coreswap")));
        let path = format!("{}/bin:{}", self.home.path().display(), std::env::var("PATH").unwrap());
        let run = run.with(|command| command.current_dir(folder).env("PATH", path));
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
