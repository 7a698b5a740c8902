//! A model as a file, ready to edit.

use super::{DeviceSpec, Model};

const HEADER: &str = "\
# A coreswap model: use it with `coreswap run --model FILE`.
# A key that is left out keeps its default.

";

impl Model {
    /// The whole model as TOML, each key with its meaning and limits. It loads back equal.
    pub fn to_toml(&self) -> String {
        let mut text = String::from(HEADER);
        let mut open_table = "";
        for key in self.catalog.all.iter().filter(|key| key.applies_to(self.family)) {
            let (table, name) = key.split();
            if table != open_table {
                text += &format!("\n[{table}]\n");
                open_table = table;
            }
            let assignment = format!("{name} = {}", key.write(self));
            text += &format!("# {}.\n{assignment:<24} # {}\n", key.meaning, key.kind.describe());
        }
        text.extend(self.devices.iter().map(DeviceSpec::to_toml));
        text
    }
}
