//! Descriptions of devices.

use std::path::Path;

use coreswap_hdl::{Block, Design, FrontEnd};

const APB: &str = include_str!("../../tests/rtl/devices/apb.toml");

fn parse(text: &str) -> Result<Block, String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/rtl/devices/apb.toml");
    Block::parse(text, &path).map_err(|error| error.to_string())
}

#[test]
fn a_prefix_names_the_optional_pins_that_the_module_has() {
    let wrapper = |text: &str| {
        let files = Design::new(&parse(text).unwrap(), 1, FrontEnd::Registers).files();
        files.into_iter().find(|(name, _)| *name == "coreswap_block.v").unwrap().1
    };
    let all = wrapper(APB);
    assert!(all.contains(".pready(") && all.contains(".pstrb(") && !all.contains(".pprot("));
    assert!(wrapper(&format!("{APB}[constants]\npstrb = 15")).contains(".pstrb(15)"));
}

#[test]
fn a_bad_one_is_refused_with_its_cause() {
    let with_key = |key| APB.replace("top =", &format!("{key}\ntop ="));
    let port = |keys| format!("{APB}[memory_port]\nprefix = 'm_'\n{keys}");
    for (text, phrase) in [
        (APB.replace("\"apb\"", "\"obi\""), "target_bus.protocol"),
        (APB.replace("prefix = \"\"", "psel = 's'"), "lacks `penable`"),
        (format!("{APB}ready = 'r'"), "no key `ready`"),
        (format!("{APB}word_addressed = true"), "no key `word_addressed`"),
        (format!("{APB}pready = 'a b'"), "no plain Verilog name"),
        (format!("{APB}pready = 'paddr'"), "named twice"),
        (APB.replace("clock = \"clk\"", ""), "`clock`"),
        (with_key("isa = 'rv32i'"), "has no `isa`"),
        (with_key("idle = 'i'").replace("target_bus", "bus"), "`idle` is for a device"),
        (port("bytes = 6"), "multiple of 4"),
        (port("bytes = 8\n[bus]"), "one way to memory"),
        (format!("{APB}[bus]\nprotocol = 'wishbone'"), "[bus] lacks"),
        (
            format!("{APB}[bus]\nprotocol = 'wishbone'\nprefix = 'm'\nreserve = 'r'"),
            "cannot reserve",
        ),
    ] {
        let error = parse(&text).unwrap_err();
        assert!(error.contains(phrase), "{phrase}: {error}");
    }
}
