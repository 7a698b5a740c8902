//! Which cores are out of order, and which keys that leaves idle.

use super::Model;
use super::keys::KEYS;

const IN_ORDER_KEYS: [&str; 2] = ["core.predictor", "core.mispredict_penalty"];

impl Model {
    /// How many cores, from core 0 on, are out of order.
    pub(crate) fn out_of_order_cores(&self) -> usize {
        self.ooo_cores.min(self.cores)
    }

    /// Names the changed keys that belong to a kind of core which the model lacks.
    pub(crate) fn idle_core_keys(&self) -> Option<String> {
        let (is_idle, why): (fn(&str) -> bool, _) = match self.out_of_order_cores() {
            0 => (|key| key.starts_with("ooo."), "no core is out of order without --core ooo"),
            all if all == self.cores => (
                |key| IN_ORDER_KEYS.contains(&key),
                "the out-of-order core has keys of its own under `ooo`",
            ),
            _ => return None,
        };
        let default = Self::default();
        let changed = KEYS.iter().filter(|key| key.write(self) != key.write(&default));
        let keys: Vec<_> = changed.map(|key| key.name).filter(|key| is_idle(key)).collect();
        (!keys.is_empty()).then(|| format!("{why}, so setting {} has no effect", keys.join(", ")))
    }
}
