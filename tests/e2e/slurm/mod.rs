//! `coreswap sweep --on slurm`, against a real Slurm of one node.

mod cluster;

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixListener;
use std::process::Child;

use cluster::Cluster;

use crate::rig::{scratch, signal};
use crate::server::Server;
use crate::sweep::{caller, column, hang_up, rows, sweep, wait_for};

const FIVE_RUNS: &str = "radix --vary l2.latency=1,2,3,4,5 -- 8";

/// Reads a sweep's messages up to the one that holds `phrase`.
fn await_note(sweep: &mut Child, phrase: &str) {
    let mut lines = BufReader::with_capacity(1, sweep.stderr.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(phrase)), "it ended without {phrase:?}");
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn a_job_array_gives_the_local_results_and_survives_interruptions() {
    let (cluster, home) = (Cluster::start(""), scratch());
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

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn jobs_that_a_plain_squeue_does_not_list_are_followed_and_cancelled() {
    let cluster = Cluster::start("PartitionName=secret Nodes=node Hidden=YES");
    // Root sees hidden partitions anyway.
    cluster
        .wrap("squeue", r#"exec setpriv --reuid=65534 --regid=65534 --clear-groups squeue "$@""#);
    let folder = scratch();
    let sweep = || {
        let words = "radix --sbatch=--partition=secret --sbatch=--hold --vary cores=1 -- 8";
        let filters =
            [("SQUEUE_USERS", "daemon"), ("SQUEUE_PARTITION", "all"), ("SCANCEL_STATE", "R")];
        cluster.sweep(folder.path(), words).with(|command| command.envs(filters))
    };
    let interrupted = sweep().finish_after(|child| {
        await_note(child, "JobHeld");
        signal(child, "INT");
    });
    interrupted.exits(130);
    assert_eq!(cluster.ask("squeue", "-h --all"), "");

    let released = sweep().finish_after(|child| {
        await_note(child, "JobHeld");
        let job = cluster.ask("squeue", "-h --all -o %F");
        cluster.ask("scontrol", &format!("release {}", job.trim()));
    });
    released.exits(0);
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn jobs_on_another_cluster_are_found_by_a_later_sweep() {
    // A second cluster would need a database. So this one plays it, and the local one is empty.
    let (cluster, folder) = (Cluster::start(""), scratch());
    let only_far = r#"for arg; do [ "$arg" = --clusters=far ] && far=1 || args+=("$arg"); done
        [ "$far" ] || exit 0"#;
    cluster.wrap("sbatch", &format!("{only_far}\necho \"$(sbatch \"${{args[@]}}\");far\""));
    cluster.wrap("squeue", &format!("{only_far}\necho CLUSTER: far; squeue \"${{args[@]}}\""));
    cluster.wrap("scancel", &format!("{only_far}\nscancel \"${{args[@]}}\""));
    let sweep = |options| cluster.sweep(folder.path(), &format!("{options} {FIVE_RUNS}"));
    let killed = sweep("--sbatch=--clusters=far --sbatch=--hold").finish_after(|child| {
        await_note(child, "JobHeld");
        signal(child, "KILL");
    });
    killed.exits(137);
    let interrupted = sweep("").finish_after(|child| {
        await_note(child, "an earlier sweep");
        signal(child, "INT");
    });
    interrupted.exits(130);
    assert_eq!(cluster.ask("squeue", "-h"), "");
    sweep("--sbatch=--clusters=far").finish().exits(0).says(&["on cluster far", "[5/5]"]);
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn a_partition_that_lacks_nodes_for_now_is_waited_for() {
    let (cluster, folder) =
        (Cluster::start("PartitionName=short Nodes=node MaxNodes=0"), scratch());
    let sweep =
        cluster.sweep(folder.path(), "radix --sbatch=--partition=short --vary cores=1 -- 8");
    let ended = sweep.finish_after(|child| {
        await_note(child, "PartitionNodeLimit; nodes may be down");
        cluster.ask("scontrol", "update PartitionName=short MaxNodes=1");
    });
    ended.exits(0);
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn a_site_with_small_arrays_or_none_does_every_run() {
    for (size, note) in [(2, "submitted job array 1 for 2 runs"), (0, "submitted job 1 for 1 run")]
    {
        let (cluster, folder) = (Cluster::start(&format!("MaxArraySize={size}")), scratch());
        let sweep = cluster.sweep(folder.path(), &format!("--jobs 2 {FIVE_RUNS}"));
        sweep.finish().exits(0).says(&[note]);
        assert_eq!(column(&rows(folder.path()), "status"), ["ok"; 5]);
    }
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn runs_beyond_the_limit_on_submitted_jobs_follow_as_jobs_end() {
    // The real limit would need a database.
    let max_submit_jobs = r#"[[ $* =~ --array=0-([0-9]+) ]]
        if (($(squeue --noheader --array | wc -l) + BASH_REMATCH[1] + 1 > 2)) && [ $1 != --version ]; then
            echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2
            exit 1
        fi
        exec sbatch "$@""#;
    let (cluster, folder) = (Cluster::start(""), scratch());
    cluster.wrap("sbatch", max_submit_jobs);
    // The user's other jobs use up the limit at first.
    cluster.ask("sbatch", "--hold --array=0-1 --output=/dev/null --wrap=true");
    let ended = cluster.sweep(folder.path(), FIVE_RUNS).finish_after(|child| {
        await_note(child, "no more jobs for now");
        cluster.ask("scancel", "1");
    });
    ended.exits(0);
    assert_eq!(column(&rows(folder.path()), "status"), ["ok"; 5]);
}

#[test]
#[ignore = "needs Slurm, and root for a network namespace"]
fn an_account_that_may_submit_nothing_is_not_waited_for() {
    let (cluster, folder) = (Cluster::start(""), scratch());
    cluster.wrap("sbatch", "[ $1 = --version ] || ! echo AssocGrpSubmitJobsLimit >&2");
    cluster.sweep(folder.path(), FIVE_RUNS).finish().exits(1);
    assert_eq!(column(&rows(folder.path()), "error"), ["AssocGrpSubmitJobsLimit"; 5]);
}
