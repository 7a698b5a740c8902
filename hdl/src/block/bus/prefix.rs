//! Finding the pins that a bus's `prefix` stands for, among the ports of the module.

use toml::{Table, Value};

use super::Carries;
use super::protocols::Protocol;
use crate::Block;
use crate::block::header;

/// The description `file` of `block`, with a key for each pin that a prefix finds. `None` if it has
/// no such prefix, or if the sources cannot be read, which whoever needs them will report.
pub fn spelled_out(mut file: Table, block: &Block) -> Result<Option<Table>, String> {
    let mut sources = None;
    for carries in [Carries::Both, Carries::Fetches, Carries::Data] {
        let Some(Value::Table(bus)) = file.get_mut(carries.table()) else { continue };
        let Some(protocol) = Protocol::of(bus).filter(|it| it.finds_pins) else { continue };
        let Some(Value::String(prefix)) = bus.get("prefix").cloned() else { continue };
        sources = sources.or_else(|| block.sources().ok());
        let Some(sources) = &sources else { return Ok(None) };
        let ports = header::words(&sources.text, &block.top);
        let taken = [block.connections(), block.vectors()].concat();
        for &(role, _, need, _) in protocol.roles {
            let aliases = protocol.aliases.iter().filter(|it| it.1 == role).map(|it| it.0);
            let keys: Vec<_> = aliases.chain([role]).collect();
            // A device has no reservation, so its lock pins stay open.
            let is_useless = !block.is_core() && protocol.atomics.contains(&role);
            if is_useless || keys.iter().any(|key| bus.contains_key(*key)) {
                continue;
            }
            let exact = format!("{prefix}{role}");
            let fits = |port: &&&str| {
                keys.iter().any(|key| means(port, &prefix, key))
                    && (need.binds(carries) || !taken.iter().any(|(pin, _)| pin == *port))
            };
            match ports.iter().filter(fits).min_by_key(|port| **port != exact) {
                Some(port) => _ = bus.insert(role.into(), (*port).into()),
                None if need.binds(carries) => {
                    return Err(format!(
                        "the header of `{}` has no port like `{exact}`; correct `{}.prefix`, or \
                         name the pin for `{role}`",
                        block.top,
                        carries.table()
                    ));
                }
                None => {}
            }
        }
    }
    Ok(sources.map(|_| file))
}

/// Whether `port` is `prefix` and `key`, as any of the usual styles would write that.
fn means(port: &str, prefix: &str, key: &str) -> bool {
    let (port, prefix) = (port.to_ascii_lowercase(), prefix.to_ascii_lowercase());
    let starts = ["", "i_", "o_"].into_iter();
    let mut rests = starts.filter_map(|start| port.strip_prefix(start)?.strip_prefix(&prefix));
    rests.any(|rest| {
        let words: Vec<_> =
            rest.split('_').filter(|word| !matches!(*word, "bits" | "payload")).collect();
        let bare = match &words[..] {
            [bare @ .., "i" | "o" | "in" | "out"] => bare,
            all => all,
        };
        [&words[..], bare].iter().any(|words| words.concat() == key.replace('_', ""))
    })
}

#[test]
fn the_usual_styles_of_name_are_understood() {
    for (port, prefix, key) in [
        ("HADDR", "", "haddr"),
        ("instr_req_o", "instr_", "req"),
        ("o_wb_cyc", "wb_", "cyc"),
        ("wb_dat_i", "wb", "dat_i"),
        ("mem_axi4_0_ar_bits_addr", "mem_axi4_0_", "araddr"),
        ("iBusAxi_r_payload_last", "iBusAxi_", "rlast"),
    ] {
        assert!(means(port, prefix, key), "{port}");
    }
    assert!(!means("instr_rdata_intg_i", "instr_", "rdata") && !means("wb_dat_o", "wb_", "dat_i"));
}
