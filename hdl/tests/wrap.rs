//! Finding ports and zero-cycle paths with Yosys.

use coreswap_hdl::{Block, Wrap};

fn wrap_with(verilog: &str, change: impl FnOnce(&mut Wrap)) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a block; with a name.v");
    std::fs::write(&path, verilog).unwrap();
    let mut wrap = Wrap::new(vec![path], "top");
    change(&mut wrap);
    wrap.describe().map_err(|error| error.to_string())
}

/// Each output as `name:width<inputs`.
fn outputs(description: &str) -> Vec<String> {
    let block = Block::parse(description, "top.toml".as_ref()).unwrap();
    let spell = |port: &coreswap_hdl::Port| {
        format!("{}:{}<{}", port.name, port.width, port.depends_on.join(","))
    };
    block.outputs().iter().map(spell).collect()
}

#[test]
#[ignore = "needs yosys"]
fn paths_go_through_submodules_and_asynchronous_reads_but_not_through_registers() {
    let text = wrap_with(
        "(* keep_hierarchy *) module pair(input [1:0] in, input pick, output [1:0] out);
           assign out = pick ? in : ~in;
         endmodule
         module top #(parameter W = 8, BYPASS = 0) (
           input clk, nclear, we, pick, a, b, input [3:0] waddr, raddr, input [W-1:0] wdata,
           output [W-1:0] peek, output reg [W-1:0] later, output low, high, fixed, maybe, output reg kept);
           reg [W-1:0] words [0:15];
           always @(posedge clk) begin if (we) words[waddr] <= wdata; later <= words[raddr]; end
           always @(posedge clk or negedge nclear) if (!nclear) kept <= 0; else kept <= a;
           assign peek = words[raddr];
           assign fixed = 1;
           assign maybe = BYPASS ? a : kept;
           pair inner(.in({b, a}), .pick(pick), .out({high, low}));
         endmodule",
        |wrap| wrap.parameters.push(("W".into(), 40)),
    )
    .unwrap();
    let expected = [
        "fixed:1<",
        "high:1<b,pick",
        "kept:1<",
        "later:40<",
        "low:1<a,pick",
        "maybe:1<",
        "peek:40<raddr",
    ];
    assert_eq!(outputs(&text), expected);
    assert!(text.contains("clock = \"clk\"\nreset = \"!nclear\""), "{text}");
}

#[test]
#[ignore = "needs yosys"]
fn a_clear_that_is_not_the_reset_is_a_path() {
    let verilog = "module top(input clk, rst, d, output reg q);
        always @(posedge clk or posedge rst) if (rst) q <= 0; else q <= d;
        endmodule";
    let text = wrap_with(verilog, |wrap| wrap.reset = Some("none".into())).unwrap();
    assert_eq!(outputs(&text), ["q:1<rst"]);
    let error = wrap_with(verilog, |wrap| wrap.reset = Some("clk".into())).unwrap_err();
    assert!(error.contains("--reset"), "{error}");
}

#[test]
#[ignore = "needs yosys"]
fn what_has_no_value_for_each_cycle_is_refused() {
    for (ports, body, phrase) in [
        (
            "",
            "reg r; always @(posedge a) r <= d; always @(posedge b) q <= r;",
            "several clocks (a, b)",
        ),
        ("", "always @* if (a) q = d;", "`q` is held in a latch"),
        (", inout pad", "always @* q = pad;", "`pad` is an inout"),
        ("", "wire gated = a & b; always @(posedge gated) q <= d;", "the clock `gated`"),
        ("", "always @(negedge a) q <= d;", "falling edge"),
        ("", "reg r; always @(posedge a) r <= d; always @* q = r & a;", "used as data"),
        ("", "missing inner(a);", "missing"),
        ("", "always @ oops", "syntax error"),
    ] {
        let verilog = format!("module top(input a, b, d, output reg q{ports}); {body} endmodule");
        let error = wrap_with(&verilog, |_| {}).unwrap_err();
        assert!(error.contains(phrase), "{body}: {error}");
    }
}

#[test]
fn names_never_reach_yosys_as_commands() {
    let error = wrap_with("", |wrap| wrap.top = "top; stat".into()).unwrap_err();
    assert!(error.contains("no plain Verilog name"), "{error}");
}

#[test]
#[ignore = "needs yosys"]
fn includes_are_found_in_the_folders_given() {
    let headers = tempfile::Builder::new().prefix("with space").tempdir().unwrap();
    std::fs::write(headers.path().join("width.vh"), "`define TOP 6\n").unwrap();
    let verilog =
        "`include \"width.vh\"\nmodule top(input a, output [`TOP:0] y); assign y = a; endmodule";
    let with =
        |folder: std::path::PathBuf| wrap_with(verilog, |wrap| wrap.include_folders.push(folder));
    let text = with(headers.path().into()).unwrap();
    assert_eq!(outputs(&text), ["y:7<a"]);
    assert!(text.contains(&format!("include_folders = [{:?}]", headers.path())), "{text}");
    assert!(with(headers.path().join("absent")).unwrap_err().contains("no folder"));
}
