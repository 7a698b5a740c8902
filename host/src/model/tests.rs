use coreswap_emu::inorder::Predictor;

use super::*;

fn sample() -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/model-format-1.toml");
    std::fs::read_to_string(path).unwrap()
}

fn load(name: &str, overrides: &[&str]) -> Result<Model, String> {
    let overrides: Vec<_> = overrides.iter().map(|text| text.to_string()).collect();
    Model::load(name.as_ref(), &overrides).map_err(|error| error.to_string())
}

fn load_file(bytes: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Model, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.toml");
    std::fs::write(&path, bytes).unwrap();
    load(path.to_str().unwrap(), overrides)
}

#[track_caller]
fn assert_refused(result: Result<Model, String>, parts: &[&str]) {
    let message = result.unwrap_err();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
}

#[test]
fn format_1_sets_every_field() {
    let mut core = CoreParams::default();
    core.predictor = Predictor::Bimodal;
    (core.mispredict_penalty, core.multiply_cycles, core.divide_cycles) = (3, 5, 20);
    let expected = Model {
        family: Family::Bus,
        cores: 6,
        clock_mhz: 300,
        line_size: 64,
        core,
        ooo_cores: 0,
        ooo: Default::default(),
        units: UnitSpec::default(),
        l1i: Cache { size: 8192, ways: 1 },
        l1d: Cache { size: 48 << 10, ways: 3 },
        l2: Cache { size: 4 << 20, ways: 16 },
        l2_latency: 12,
        link_latency: 6,
        bus_latency: 7,
        bus_width: 16,
        mesh_latency: 2,
        mesh_buffer: 4,
        mesh_width: 16,
        memory_latency: 1000,
        memory_interval: 9,
        private_below: 0,
        os_latency: 250,
        core_predictor: 1,
        ..Model::default()
    };
    assert_eq!(load_file(sample(), &[]), Ok(expected));
}

#[test]
fn missing_keys_keep_their_defaults() {
    assert_eq!(load_file("", &[]), load("bus", &[]));
    assert_eq!(load_file("cores = 3", &[]), Ok(Model { cores: 3, ..Model::default() }));
}

#[test]
fn printed_models_load_back_equal() {
    let sample = sample();
    let perf_with_idle_keys = load_file(&sample, &["family=perf"]);
    for model in [load("bus", &[]), load("perf", &[]), load_file(&sample, &[]), perf_with_idle_keys]
    {
        let model = model.unwrap();
        let again = load_file(model.to_toml(), &[]).unwrap();
        assert_eq!(again, model);
        assert!(again.notices().is_empty());
    }
}

#[test]
fn perf_notes_keys_that_do_nothing() {
    let model = load("bus", &["l1d.size=3000", "family=perf", "os.latency=7"]).unwrap();
    assert_eq!(model.notices().len(), 1);
    assert!(model.notices()[0].contains("setting l1d.size has no effect"));
    assert_eq!(model.os_latency, 7);
    assert!(!model.to_toml().contains("l1d"));
}

#[test]
fn overrides_apply_in_order_before_validation() {
    let model =
        load_file("cores = 999\nl1d.ways = 3", &["cores=2", "l1d.size=24k", " cores = 08 "]);
    assert_eq!(model.map(|model| (model.cores, model.l1d.size)), Ok((8, 24 << 10)));
}

#[test]
fn sizes_have_many_spellings() {
    for size in
        ["2097152", "0x200000", "2MiB", "\"2MiB\"", "2 mb", "2M", "2048KB", "2048 k", "2097152B"]
    {
        let model = load("bus", &[&format!("l2.size={size}")]);
        assert_eq!(model.map(|model| model.l2.size), Ok(2 << 20), "{size}");
    }
}

#[test]
fn encodings_and_line_ends_read_as_a_clean_file() {
    let clean = sample();
    let expected = Ok(load_file(&clean, &[]).unwrap());
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}{}", clean.replace('\n', line_end));
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            for bytes in
                [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
            {
                assert_eq!(load_file(bytes, &[]), expected, "{mark:?} {line_end:?}");
            }
        }
    }
    assert_eq!(load_file([b"# 5 \xb5s\n", clean.as_bytes()].concat(), &[]), expected);
}

#[test]
fn a_bad_file_gets_line_cause_and_next_step() {
    let cases: &[(&str, &[&str])] = &[
        ("\r\n[l1d]\r\nsise = 4", &["m.toml:3:", "`l1d.sise`", "mean `l1d.size`"]),
        ("\n[memroy]", &[":2:", "table `memroy`", "mean `memory`"]),
        ("[os]\ncores = 2", &[":2:", "`cores`", "above the first table"]),
        ("[os]\nl2.ways = 2", &[":2:", "`l2.ways`", "above the first table"]),
        ("l2 = 4", &[":1:", "is a table", "l2.size"]),
        ("[cores]", &["cannot be a table"]),
        ("cores = \"4\"", &["from 1 to 256, without quotes"]),
        ("cores = 1.5", &["cannot be 1.5", "whole number"]),
        ("cores = -1", &["cannot be -1"]),
        ("cores = 257", &["from 1 to 256"]),
        ("os.latency = 9999999999999999999999999999999999999999999", &["to 1000000"]),
        ("core.divide_cycles = 256", &["from 1 to 255"]),
        ("l1d.size = \"2MiB\"", &["to \"1MiB\""]),
        ("l2.size = \"17179869185GiB\"", &["to \"256MiB\""]),
        ("line.size = 48", &["power of two from 16 to 256"]),
        ("family = \"ring\"", &["\"bus\"", "\"perf\" or \"grid\""]),
        ("family = 0", &["\"bus\"", "\"perf\" or \"grid\""]),
        ("\nl1d.size = 16KiB", &[":2:", "not valid TOML", "in quotes"]),
        ("cores = 1\ncores = 2", &[":2:", "`cores` appears twice"]),
        ("l2.ways = 1\n\"l2.ways\" = 2", &[":2:", "`l2.ways` appears twice"]),
        ("future = 1\nformat = 2", &[":2:", "newer", "upgrade"]),
        ("\x7fELF\x01\x02\x01\0\0", &["not UTF-8 or UTF-16"]),
    ];
    for (text, parts) in cases {
        assert_refused(load_file(text, &[]), parts);
    }
}

#[test]
fn reservation_tables_are_read_printed_and_checked() {
    let model =
        load_file("[fpu]\ncount = 2\nadd = '''U,\n  A*2'''", &["muldiv.divide=D*9 -"]).unwrap();
    assert!(model.to_toml().contains("add = \"U, A*2\""));
    assert_eq!((model.units.counts[2], &*model.units.tables[2]), (2, "D*9 -"));
    assert_eq!(load_file(model.to_toml(), &[]), Ok(model));

    let many: Vec<_> = (0..30).map(|index| format!("r{index}")).collect();
    for (text, parts) in [
        ("fpu.add = 4", &["`fpu.add` cannot be 4", "reservation table"][..]),
        ("\nfpu.add = 'U A+'\nfpu.negate = 'U'", &["m.toml:2:", "`fpu.add`", "`A+` is no step"]),
        ("fpu.add = 'A*latency'", &["`A*latency` is no step"]),
        ("alu.operate = ''", &["`alu.operate`", "from 1 to 128 cycles"]),
        ("fpu.count = 17", &["from 1 to 16"]),
        (&format!("fpu.add = '{}'", many.join(" ")), &["at most 32 resources"]),
        (&format!("fpu.add = '{}'", "A".repeat(1001)), &["at most 1000 characters"]),
    ] {
        assert_refused(load_file(text, &[]), parts);
    }
}

#[test]
fn a_bad_override_is_quoted() {
    assert_refused(load("bus", &["l2.latncy=3"]), &["--set l2.latncy=3:", "mean `l2.latency`"]);
    assert_refused(load("bus", &["cores"]), &["--set cores:", "KEY=VALUE"]);
    assert_refused(load("bus", &["cores="]), &["KEY=VALUE"]);
    assert_refused(load("perf", &["link.latency=0"]), &["--set link.latency=0:", "from 1 to"]);
}

#[test]
fn an_impossible_cache_is_told_what_would_work() {
    let fixes = "l1d.size = \"16KiB\" or l1d.size = \"32KiB\" or l1d.ways = 3 would work";
    assert_refused(load_file("\nl1d.size = \"24KiB\"", &[]), &["m.toml:2:", fixes]);
    assert_refused(
        load_file("l1i.size = 256", &["line.size=256"]),
        &["--set line.size=256:", "; l1i.size = 512 or l1i.ways = 1 would work"],
    );
    assert_refused(
        load("bus", &["l1d.size=1MiB", "l1d.ways=3"]),
        &["; l1d.size = \"768KiB\" or l1d.ways = 2 or l1d.ways = 4 would work"],
    );
}

#[test]
fn what_is_no_model_file_is_refused() {
    assert_refused(load("pref", &[]), &["pref:", "mean `perf`"]);
    assert_refused(load("mesh", &[]), &["this name; the built-in models are bus, perf, grid"]);
    assert_refused(load("absent.toml", &[]), &["absent.toml:", "no such model file"]);
    assert_refused(load("/", &[]), &["folder"]);
    assert_refused(load("/dev/zero", &[]), &["at most 1 MiB"]);
    assert!(load_file(vec![b'\n'; 1 << 20], &[]).is_ok());
    assert_refused(load_file(vec![b'\n'; (1 << 20) + 1], &[]), &["at most 1 MiB"]);
}
