//! The HTML reports, as headless Chromium shows them with no network.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::rig::{Run, coreswap, refuses, scratch, simulate};
use crate::sweep::{rows, sweep};

const MARKUP: &str = "A=</title></script><img src=x onerror='document.body.remove()'>\"&amp;";

/// Comes before a test's script, which may use these, and ends by returning its findings.
const HELPERS: &str = "
    const all = (query, root = document) => [...root.querySelectorAll(query)];
    const card = (title) => all('section').find((s) => s.querySelector('h2').textContent.includes(title));
    const texts = (query, root) => all(query, root).map((node) => node.textContent);
    const boxes = (query, root) => all(query, root).map((node) => node.getBoundingClientRect());
    const sound = () => !all('[src], [href]').length
        && document.documentElement.scrollWidth <= innerWidth
        && all('svg').every((svg) => {
            const outer = svg.getBoundingClientRect();
            return outer.height > 9 && boxes('text, rect, circle', svg).every((box) =>
                box.left > outer.left - 1 && box.right < outer.right + 1
                && box.top > outer.top - 1 && box.bottom < outer.bottom + 1);
        });";

/// Runs `script` in the page. It also leaves a screenshot in `target/tmp/NAME.png`.
fn browse(page: &Path, name: &str, script: &str) -> Value {
    let (folder, shot) = (scratch(), format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")));
    let probe = format!(
        "<script>{HELPERS} document.title = JSON.stringify((() => {{ {script} }})())\
         .replace(/[<>&]/g, (c) => '\\\\u00' + c.charCodeAt(0).toString(16));</script>"
    );
    let copy = folder.path().join("page.html");
    fs::write(&copy, fs::read_to_string(page).unwrap() + &probe).unwrap();
    let output = Run::new(Command::new("unshare"))
        .args(["--map-root-user", "--net", "chromium", "--headless", "--no-sandbox"])
        .args(["--disable-gpu", "--window-size=1200,1600", "--dump-dom"])
        .arg(format!("--screenshot={shot}"))
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(copy)
        .finish()
        .exits(0);
    let title = output.stdout.split("<title>").nth(1).and_then(|rest| rest.split('<').next());
    serde_json::from_str(title.unwrap_or_default()).expect("the script ran to its end")
}

#[test]
#[ignore = "needs chromium"]
fn a_sweeps_page_draws_sorts_warns_and_keeps_text_as_text() {
    let folder = scratch();
    let words = "radix --vary cores=10,2,1 --vary backend=soft,emu --env";
    let env = format!("env={MARKUP}");
    sweep(folder.path(), words).args([MARKUP, "--vary", &env, "--", "64"]).finish().exits(0);
    let (out, rows) = (folder.path().join("out"), rows(folder.path()));
    assert!(!fs::read_to_string(out.join("report.html")).unwrap().contains("Warning"));

    let stats = out.join("runs").join(&rows[3]["run"]).join("stats.json");
    let wrong = fs::read_to_string(&stats).unwrap().replace(&rows[3]["trace_hash"], "0bad");
    fs::write(stats, wrong).unwrap();
    coreswap().arg("report").arg(&out).finish().exits(1).says(&["warning", "cores=2 backend=emu"]);

    let script = "
        const runs = card('Runs'), click = (n) => all('th button', runs)[n].click();
        const column = (n) => texts(`td:nth-child(${n + 1})`, runs);
        const sorted = (n) => (click(n), column(0).join(' '));
        return {
            sound: sound(), env: column(2)[0], titles: texts('h2'),
            warned: texts('td:last-child', card('Warning')),
            drivers: boxes('rect.c1', card('Driver')).map((box) => box.width > 0),
            dots: [all('circle', card('Speed')).length, all('circle', card('Cycles against cores')).length],
            orders: [sorted(0), sorted(0), sorted(5)],
        };";
    let expected = json!({
        "sound": true,
        "env": MARKUP,
        "titles": [
            "Warning: trace hashes differ where they should be equal",
            "Driver, adapter and model time", "Speed against core count", "Cycles against cores",
            "Cycles against backend", "Cycles against env", "Runs",
        ],
        "warned": [rows[2]["trace_hash"], "0bad"],
        "drivers": [false, true, false, true, false, true],
        "dots": [6, 3],
        "orders": ["1 1 2 2 10 10", "10 10 2 2 1 1", "1 1 2 2 10 10"],
    });
    assert_eq!(browse(&out.join("report.html"), "sweep", script), expected);
}

#[test]
#[ignore = "needs chromium"]
fn a_runs_page_shows_its_counters_as_stalls_rates_and_heat() {
    let folder = scratch();
    let page = folder.path().join("run.html");
    let machine = "--model grid --cores 5 --isa mips --set ooo.cores=1 --report".split(' ');
    let run = simulate("radix").args(machine).arg(&page).args(["--env", MARKUP, "--", "256"]);
    let stats = run.finish().exits(0).stats;
    let count = |name: &str| stats["counters"][name].as_f64().unwrap();
    let script = "
        const widths = boxes('rect', card('Stalls')).slice(0, 4).map((box) => box.width);
        return {
            sound: sound(), cores: texts('text', card('Stalls')).filter((t) => t.startsWith('core')),
            waiting: widths[1] / widths.reduce((a, b) => a + b),
            rate: texts('td', card('Miss rates'))[2],
            links: texts('path title', card('mesh')), routers: all('rect', card('mesh')).length,
        };";
    let seen = browse(&page, "run", script);
    assert_eq!(seen["sound"], true);
    assert_eq!(seen["cores"], json!(["core 1", "core 2", "core 3", "core 4", "core 0"]));
    let waiting = count("core1.l1d.miss_cycles") / stats["cycles"].as_f64().unwrap();
    assert!((seen["waiting"].as_f64().unwrap() - waiting).abs() < 0.002, "{seen}");
    let rate = 100.0 * count("l1d.misses") / count("l1d.accesses");
    assert_eq!(seen["rate"], format!("{rate:.3}%"));
    let flits = |hint: &Value| -> f64 {
        hint.as_str().unwrap().rsplit(' ').nth(1).unwrap().replace(',', "").parse().unwrap()
    };
    let links: Vec<_> = seen["links"].as_array().unwrap().iter().map(flits).collect();
    assert_eq!((links.len(), &seen["routers"]), (14, &json!(6)));
    assert_eq!(links.iter().sum::<f64>(), count("mesh.link_flits"));
}

#[test]
fn a_report_is_written_however_the_run_ends_and_over_nothing_else() {
    let folder = scratch();
    let run = |words: &str| {
        let run = coreswap().with(|command| command.current_dir(folder.path()));
        run.args(["run", "radix"]).args(words.split(' ')).finish()
    };
    for (words, status, phrase) in [
        ("--report r --max-cycles 0", 124, "--max-cycles 0"),
        ("--report r --max-cycles 0 --core ooo --isa mips", 124, "committing"),
        ("--report r --model perf -- 8", 0, "Stalls per core"),
        ("--report r --timing loose -- 8", 0, "<dd>loose"),
    ] {
        run(words).exits(status);
        let page = fs::read_to_string(folder.path().join("r")).unwrap();
        assert!(page.contains(phrase) && !page.contains("NaN"), "{words}");
    }
    fs::write(folder.path().join("m.toml"), "").unwrap();
    std::os::unix::fs::symlink(".", folder.path().join("here")).unwrap();
    let cases = [
        ("--report m.toml --model m.toml", "--report would overwrite"),
        ("--report s --stats s", "--report would overwrite"),
        ("--report s --stats here/s", "--report would overwrite"),
        ("--report no/r", "cannot write the report"),
    ];
    refuses(folder.path(), &cases);
}
