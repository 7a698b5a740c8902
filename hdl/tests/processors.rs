//! Guessing a processor's description from the names of its pins.

use coreswap_hdl::Wrap;

/// `pins` are `<` for an input or `>` for an output, a name, and `:` and a width if that is not 1.
fn wrap_with(pins: &str, change: impl FnOnce(&mut Wrap)) -> Result<String, String> {
    let declare = |pin: &str| {
        let (name, width) = pin[1..].split_once(':').unwrap_or((&pin[1..], "1"));
        format!("{} [{width}-1:0] {name}", if pin.starts_with('<') { "input" } else { "output" })
    };
    let ports: Vec<_> = pins.split_whitespace().map(declare).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("top.v");
    let verilog = format!("module top ({}); endmodule", ports.join(", "));
    std::fs::write(&path, verilog).unwrap();
    let mut wrap = Wrap::new(vec![path], "top");
    change(&mut wrap);
    wrap.describe().map_err(|error| error.to_string())
}

/// Each `@` is replaced by the prefix.
fn bus(pins: &str, prefix: &str) -> String {
    pins.replace('@', prefix) + " "
}

const AHB: &str =
    ">@haddr:32 >@htrans:2 >@hwrite >@hsize:3 >@hprot:4 >@hwdata:32 <@hrdata:32 <@hready";
const WISHBONE: &str =
    ">o_@cyc >o_@stb >o_@we >o_@addr:30 >o_@data:32 >o_@sel:4 <i_@ack <i_@stall <i_@data:32";
const AXI: &str = ">@ar_valid <@ar_ready >@ar_bits_addr:32 >@ar_bits_len:8 >@ar_bits_size:3 <@r_valid \
    >@r_ready <@r_bits_data:64 <@r_bits_last >@aw_valid <@aw_ready >@aw_bits_addr:32 >@w_valid <@w_ready \
    >@w_bits_data:64 >@w_bits_strb:8 <@b_valid >@b_ready";

#[test]
#[ignore = "needs verilator"]
fn pins_are_known_in_the_usual_styles() {
    for (pins, lines) in [
        (
            bus(AHB, "i_") + &bus(AHB, "d_") + "<clk <rst_n <soft_irq <timer_irq <halt_n",
            &[
                "reset = \"!rst_n\"",
                "[instruction_bus]\nprotocol = \"ahb-lite\"\nhtrans = \"i_htrans\"",
                "hready = \"d_hready\"",
                "software = \"soft_irq\"\ntimer = \"timer_irq\"",
                "halt_n = 1",
                "reset_address = 0x0  # a blind guess",
            ][..],
        ),
        (
            bus(AHB, "").to_uppercase() + "<HCLK <HRESETn <RESET_VECTOR:30 <scan_clk",
            &[
                "clock = \"HCLK\"",
                "reset = \"!HRESETn\"",
                "hprot = \"HPROT\"",
                "VECTOR = \"30'h3fffc000\"",
            ],
        ),
        (
            bus(WISHBONE, "wb_") + "<i_clk <i_reset <i_core_id:4",
            &[
                "\"wishbone-pipelined\"\nword_addressed = true",
                "dat_r = \"i_wb_data\"",
                "hart_id = \"i_core_id\"",
            ],
        ),
        (
            bus(AXI, "io_mem_") + &bus(AXI, "io_mmio_") + "<clock <reset <io_hartid:64 <io_mtip",
            &[
                "isa = \"rv64i_zicsr\"",
                "\"axi4\"\ndata_width = 64",
                "arlen = \"io_mem_ar_bits_len\"",
                "timer = \"io_mtip\"",
                "its other axi4 bus, that of io_mmio_ar_valid",
            ],
        ),
    ] {
        let text = wrap_with(&pins, |_| {}).unwrap();
        for line in lines {
            assert!(text.contains(line), "no {line} in\n{text}");
        }
    }
}

#[test]
#[ignore = "needs verilator and yosys"]
fn a_master_alone_is_no_processor_unless_it_is_said_to_be() {
    let pins = bus(WISHBONE, "wb_") + "<clk <rst <start_addr:32 >irq";
    assert!(wrap_with(&pins, |_| {}).unwrap().contains("[outputs.o_wb_cyc]"));
    let as_processor = |pins: &str| wrap_with(pins, |wrap| wrap.processor = Some(true));
    assert!(as_processor(&pins).unwrap().contains("[bus]"));
    assert!(as_processor(&pins.replace("<clk", "<phi")).unwrap_err().contains("as a clock"));
    assert!(as_processor(&pins.replace("<rst", "<init")).unwrap_err().contains("give --reset"));
    assert!(as_processor("<clk <rst >a").unwrap_err().contains("a bus that can write"));
}
