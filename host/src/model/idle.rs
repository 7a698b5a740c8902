//! Keys that were changed, but belong to a part which the model does not use.

use super::{Family, Model};

impl Model {
    /// Says which of the keys that `is_idle` picks differ from their defaults, if any do.
    fn idle(&self, why: &str, is_idle: impl Fn(&str) -> bool) -> Option<String> {
        let keys: Vec<_> = self.changed_keys().filter(|key| is_idle(key)).collect();
        (!keys.is_empty()).then(|| format!("{why}, so setting {} has no effect", keys.join(", ")))
    }

    /// The notices that depend on the kinds of core, and so on `--core`.
    pub(crate) fn idle_core_keys(&self) -> Vec<String> {
        let in_order = |key: &str| matches!(key, "core.predictor" | "core.mispredict_penalty");
        let mut notices = Vec::new();
        if self.out_of_order_cores() == 0 {
            let why = "no core is out of order without --core ooo";
            notices.extend(self.idle(why, |key| key.starts_with("ooo.")));
            if self.l1d_parts.prefetcher == 0 && self.own_core().is_none() {
                let why = "an in-order core waits for each miss, and l1d.prefetcher is none";
                notices.extend(self.idle(why, |key| key == "l1d.mshrs"));
            }
        } else if self.out_of_order_cores() == self.cores {
            let why = "the out-of-order core has keys of its own under `ooo`";
            notices.extend(self.idle(why, in_order));
        }
        if self.out_of_order_cores() > 0
            && !matches!(self.choice("ooo.predictor"), "bimodal" | "gshare")
        {
            let why = format!("ooo.predictor is {}", self.choice("ooo.predictor"));
            notices.extend(self.idle(&why, |key| key == "ooo.predictor_entries"));
        }
        match self.own_core() {
            Some(kind) if self.out_of_order_cores() == self.cores => notices.push(format!(
                "ooo.cores makes every core out of order, so none is a `{kind}` core"
            )),
            Some(kind) => {
                let why = format!("the `{kind}` core has a timing of its own");
                let of_units = |key: &str| {
                    let table = key.split('.').next();
                    key != "core.kind" && matches!(table, Some("core" | "muldiv" | "fpu"))
                };
                let alone = self.out_of_order_cores() == 0;
                let idle = self.idle(&why, |key| in_order(key) || alone && of_units(key));
                notices.extend(idle.map(|notice| notice + ", unless the core itself reads that"));
            }
            None => {}
        }
        notices
    }

    pub(super) fn idle_part_keys(&self) -> Vec<String> {
        let uses = |seam: &str, part: &str| {
            ["l1d", "l2"].iter().any(|cache| self.choice(&format!("{cache}.{seam}")) == part)
        };
        let of_banks =
            |key: &str| matches!(key, "memory.row_size" | "memory.activate" | "memory.precharge");
        let mut notices = Vec::new();
        if !uses("replacement", "random") {
            notices
                .extend(self.idle("no cache replaces at random", |key| key == "replacement.seed"));
        }
        if !uses("prefetcher", "stride") {
            notices.extend(self.idle("no prefetcher is stride", |key| key == "prefetcher.degree"));
        }
        if self.memory_kind != 0 {
            let why = format!("memory.kind is {}", self.choice("memory.kind"));
            notices.extend(self.idle(&why, |key| key == "memory.banks" || of_banks(key)));
        } else if self.banks.count == 0 {
            notices.extend(self.idle("memory.banks is 0", of_banks));
        }
        if self.family != Family::Perf && self.l1d_parts.prefetcher != 0 && self.mshrs == 1 {
            let notice = "with one MSHR, a prefetch and a miss have to wait for each other; \
                          `--set l1d.mshrs=8` lets them overlap";
            notices.push(notice.to_owned());
        }
        notices
    }
}
