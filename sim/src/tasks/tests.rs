//! Small graphs on which the strategies part ways, and what every schedule must satisfy.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Scheduler::{Guided, Idsc, InstCluster, List, LockAvoid};
use super::*;

/// Tasks as instance, cost and needs; then the pairs that conflict.
fn graph(tasks: &[(usize, u64, &[usize])], conflicts: &[(usize, usize)]) -> Graph {
    let task = |&(instance, cost, needs): &(usize, u64, &[usize])| Task {
        instance,
        cost,
        inputs: needs.len() as u64,
        needs: needs.into(),
        ..Task::default()
    };
    let instances = vec![Traits::default(); tasks.iter().map(|task| task.0 + 1).max().unwrap()];
    let mut graph =
        Graph { tasks: tasks.iter().map(task).collect(), instances, ..Graph::default() };
    for &(a, b) in conflicts {
        graph.tasks[a].conflicts.push(b);
        graph.tasks[b].conflicts.push(a);
    }
    graph
}

fn threads_of(scheduler: Scheduler, graph: &Graph, threads: usize) -> Vec<usize> {
    scheduler.schedule(graph, threads).iter().map(|slot| slot.thread).collect()
}

fn span(scheduler: Scheduler, graph: &Graph) -> u64 {
    graph.spans(&scheduler.schedule(graph, 2))[0].0
}

fn locks(graph: &Graph, slots: &[Slot]) -> usize {
    synchronise(graph, slots, 3).iter().flatten().flatten().map(|step| step.locks.len()).sum()
}

fn slots(slots: &[(usize, u64)]) -> Vec<Slot> {
    slots.iter().map(|&(thread, start)| Slot { thread, start }).collect()
}

#[test]
fn list_starts_the_longest_path_first() {
    // In their own order, the two long tasks would hold up the chain and take 50.
    let graph = graph(&[(0, 20, &[]), (1, 20, &[]), (2, 10, &[]), (3, 20, &[2])], &[]);
    assert_eq!(List.schedule(&graph, 2)[2].start, 0);
    assert_eq!(span(List, &graph), 40);
}

#[test]
fn lockavoid_gives_up_time_to_need_no_lock() {
    let graph = graph(&[(0, 10, &[]), (1, 10, &[])], &[(0, 1)]);
    assert_eq!((span(List, &graph), locks(&graph, &List.schedule(&graph, 2))), (10, 2));
    assert_eq!((span(LockAvoid, &graph), locks(&graph, &LockAvoid.schedule(&graph, 2))), (20, 0));
}

#[test]
fn lockavoid_skews_where_a_lock_is_certain_and_fills_the_hole() {
    let tasks: [(usize, u64, &[usize]); 4] =
        [(0, 20, &[]), (1, 20, &[]), (2, 10, &[]), (3, 5, &[])];
    let graph = graph(&tasks, &[(2, 0), (2, 1)]);
    assert_eq!(List.schedule(&graph, 2)[2].start, 20);
    assert_eq!(LockAvoid.schedule(&graph, 2), slots(&[(0, 0), (1, 0), (0, 30), (0, 20)]));
}

#[test]
fn instcluster_keeps_instances_whole_and_cuts_the_fewest_signals() {
    let tasks: Vec<(usize, u64, &[usize])> = (0..8).map(|task| (task / 2, 10, &[][..])).collect();
    let mut graph = graph(&tasks, &[]);
    graph.connections = vec![(0, 1, 3), (0, 2, 9), (1, 3, 6), (2, 3, 3)];
    assert_eq!(threads_of(InstCluster, &graph, 2), [0, 0, 1, 1, 0, 0, 1, 1]);
    assert_eq!(threads_of(List, &graph, 2), [0, 1, 0, 1, 0, 1, 0, 1]);
}

#[test]
fn instcluster_adds_up_bandwidth_as_it_merges_and_stops_at_the_least() {
    let tasks: Vec<(usize, u64, &[usize])> = (0..4).map(|task| (task, 10, &[][..])).collect();
    let mut graph = graph(&tasks, &[]);
    // Once 0 and 1 are one, their 4 + 4 to instance 2 outweigh its 6 to instance 3.
    graph.connections = vec![(0, 1, 9), (0, 2, 4), (1, 2, 4), (2, 3, 6)];
    assert_eq!(threads_of(InstCluster, &graph, 2), [0, 0, 0, 1]);
    graph.connections = vec![(0, 1, 1), (0, 2, 1), (0, 3, 1)];
    assert_eq!(threads_of(InstCluster, &graph, 2), [0, 0, 1, 1]);
}

#[test]
fn idsc_follows_the_critical_path_where_instcluster_follows_signals() {
    // Two chains that cross between two pairs of instances.
    let mut graph = graph(&[(0, 30, &[]), (1, 30, &[]), (2, 30, &[0]), (3, 30, &[1])], &[]);
    graph.connections = vec![(0, 1, 9), (2, 3, 9), (0, 2, 3), (1, 3, 3)];
    assert_eq!((threads_of(Idsc, &graph, 2), span(Idsc, &graph)), (vec![0, 1, 0, 1], 60));
    assert_eq!(span(InstCluster, &graph), 90);
}

#[test]
fn dsc_forks_off_a_branch_that_would_wait_longer_than_its_signals_take() {
    let fork = |cost| graph(&[(0, 10, &[]), (1, cost, &[0]), (2, 4, &[0])], &[]);
    assert_eq!(dsc::clusters(&fork(5)).len(), 1);
    assert_eq!(dsc::clusters(&fork(50))[0].tasks, [0, 1]);
}

#[test]
fn idsc_prefers_the_thread_that_already_runs_an_instance() {
    let graph = graph(&[(0, 10, &[]), (1, 10, &[]), (1, 10, &[]), (0, 10, &[])], &[]);
    assert_eq!(threads_of(Idsc, &graph, 2), [0, 1, 1, 0]);
}

#[test]
fn guided_obeys_its_tiles_whatever_the_load_and_splits_them_if_it_must() {
    let mut graph =
        graph(&[(0, 90, &[]), (1, 5, &[]), (2, 90, &[]), (3, 5, &[]), (4, 9, &[])], &[]);
    (0..4).for_each(|instance| graph.instances[instance].tile = Some(10 + instance % 2));
    assert_eq!(threads_of(Guided, &graph, 2), [0, 1, 0, 1, 1]);
    assert_eq!(threads_of(Guided, &graph, 4)[..4], [0, 2, 1, 3]);
}

#[test]
fn waits_that_others_imply_are_left_out() {
    let tasks: [(usize, u64, &[usize]); 5] =
        [(0, 1, &[]), (1, 1, &[]), (2, 1, &[0, 1]), (3, 1, &[0, 2]), (4, 1, &[1])];
    let placed = slots(&[(0, 0), (0, 1), (1, 2), (2, 3), (2, 4)]);
    let scripts = synchronise(&graph(&tasks, &[]), &placed, 3).remove(0).concat();
    let waits: Vec<_> = scripts.iter().map(|step| step.waits.clone()).collect();
    assert_eq!(waits, [vec![], vec![], vec![(0, 2)], vec![(1, 1)], vec![]]);
    assert!(scripts.iter().map(|step| step.awaited).eq([false, true, true, false, false]));
}

#[test]
fn locks_are_left_out_where_waits_order_the_tasks() {
    let placed = slots(&[(0, 0), (0, 1), (1, 2)]);
    let conflicting = |needs| graph(&[(0, 1, &[]), (1, 1, &[]), (2, 1, needs)], &[(0, 2)]);
    assert_eq!(locks(&conflicting(&[]), &placed), 2);
    assert_eq!(locks(&conflicting(&[1]), &placed), 0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_schedule_keeps_order_pins_and_one_task_at_a_time(
        tasks in prop::collection::vec((0..6usize, 1..40u64, any::<[usize; 3]>()), 1..30),
        threads in 1..5usize,
    ) {
        let needs = |at: usize| (0..at).filter(|need| tasks[at].2[..2].iter().any(|pick| pick % (2 * at) == *need)).collect();
        let needs: Vec<Vec<usize>> = (0..tasks.len()).map(needs).collect();
        let listed: Vec<_> = tasks.iter().zip(&needs).map(|(task, needs)| (task.0, task.1, &needs[..])).collect();
        let conflicts: Vec<_> = (1..tasks.len()).map(|at| (at, tasks[at].2[2] % at)).collect();
        let mut graph = graph(&listed, &conflicts);
        graph.instances[0].pinned = true;
        for scheduler in Scheduler::ALL {
            let slots = scheduler.schedule(&graph, threads);
            let before = |a: usize, b: usize| slots[a].start + graph.tasks[a].cost <= slots[b].start;
            for (at, task) in graph.tasks.iter().enumerate() {
                let sharing = (0..at).filter(|&other| slots[other].thread == slots[at].thread);
                prop_assert!(task.needs.iter().all(|&need| before(need, at)));
                prop_assert!(sharing.into_iter().all(|other| before(other, at) || before(at, other)));
                prop_assert!(task.instance > 0 || slots[at].thread == 0);
            }
        }
    }
}
