//! `coreswap experiment`.

use crate::rig::coreswap;

#[test]
fn shared_bus_prints_the_manuals_table() {
    let table = coreswap().args(["experiment", "shared-bus", "--cores", "1,4"]).finish().exits(0);
    let manual = include_str!("../../docs/address-spaces.md");
    assert_eq!(table.stdout.lines().count(), 8);
    for row in table.stdout.lines() {
        assert!(
            manual.contains(row),
            "{row} is not in the manual; paste the command's table there"
        );
    }
    let failed = coreswap().args(["experiment", "shared-bus", "--", "--max-cycles", "9"]).finish();
    failed.exits(124).says(&["fft failed with --cores 1", "--max-cycles"]);
}

#[test]
fn table_1_has_our_figures_beside_the_papers_in_both_modes() {
    let table1 = |words: &str| coreswap().args(["experiment", "table1"]).args(words.split(' '));
    let output = table1("--cores 1,3 --radix 16 --fft 1").finish().exits(0);
    let lines = output.stdout.lines().filter(|line| line.contains("-way"));
    let lines: Vec<Vec<_>> = lines.map(|line| line.split('|').map(str::trim).collect()).collect();
    assert_eq!(lines.len(), 12);
    assert_eq!([lines[0][1], lines[5][1]], ["1-way PERF", "3-way GRID"]);
    assert!(lines[0][2].ends_with("(37.3 k)") && lines[10][9].ends_with("(1.43)"), "{lines:?}");
    // The paper has no such machine, so the cells are bare numbers.
    let [driver, adapter] = [5, 6].map(|cell| lines[1][cell].parse::<f64>().unwrap());
    assert!(driver > 0.0 && adapter > 0.0 && driver + adapter <= 100.1, "{lines:?}");
    table1("--board socket:none").finish().exits(2).says(&["4 cores need 2 boards"]);
}
