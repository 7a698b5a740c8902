//! Just enough of Verilog's syntax to see which modules and packages a text declares and uses.

use std::collections::BTreeSet;

use crate::block::tokens::tokens;

/// Macros that some tool defines by itself begin so.
const TOOLS_OWN: [&str; 7] =
    ["VERILATOR", "verilator", "SYSTEMVERILOG", "SYNTHESIS", "YOSYS", "SV_COV", "__"];

/// What the texts so far declare and use. It errs towards too many uses.
#[derive(Default)]
pub struct Names {
    pub modules: BTreeSet<String>,
    pub packages: BTreeSet<String>,
    /// Words that stand where a module's name could.
    pub instantiated: BTreeSet<String>,
    /// Words before `::`.
    pub imported: BTreeSet<String>,
    macros: BTreeSet<String>,
}

impl Names {
    pub fn of(text: &str) -> Self {
        let mut names = Self::default();
        names.read(text);
        names
    }

    pub fn read(&mut self, text: &str) {
        let tokens = tokens(text);
        // For each open `ifdef`, whether no tool can take its present branch.
        let mut dead = Vec::new();
        for (at, &token) in tokens.iter().enumerate() {
            let ahead = |by: usize| tokens.get(at + by).copied().unwrap_or_default();
            let (next, before) = (ahead(1), at.checked_sub(1).map_or("", |at| tokens[at]));
            match token {
                "`ifdef" => dead.push(self.is_never_defined(next)),
                "`ifndef" => dead.push(false),
                "`elsif" | "`else" => {
                    dead.pop();
                    dead.push(token == "`elsif" && self.is_never_defined(next));
                }
                "`endif" => _ = dead.pop(),
                _ if dead.contains(&true) => {}
                "`define" => _ = self.macros.insert(next.into()),
                "module" | "macromodule" | "interface" | "primitive" | "package" => {
                    let name = if matches!(next, "automatic" | "static") { ahead(2) } else { next };
                    let all =
                        if token == "package" { &mut self.packages } else { &mut self.modules };
                    all.insert(name.into());
                }
                _ if !is_word(token) || before == "." => {}
                _ if next == ":" && ahead(2) == ":" => _ = self.imported.insert(token.into()),
                _ if is_word(next)
                    || next.starts_with(['#', '.', '`', '\\'])
                    || (at >= 2 && tokens[at - 2] == "`define") =>
                {
                    self.instantiated.insert(token.into());
                }
                _ => {}
            }
        }
    }

    fn is_never_defined(&self, name: &str) -> bool {
        is_word(name)
            && !self.macros.contains(name)
            && !TOOLS_OWN.iter().any(|own| name.starts_with(own))
    }
}

fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

/// An order for some texts in which each package comes before its first user, as Verilator needs.
/// Nothing else moves.
pub fn packages_first(texts: &[&str]) -> Vec<usize> {
    fn place(at: usize, texts: &[Names], seen: &mut [bool], order: &mut Vec<usize>) {
        if std::mem::replace(&mut seen[at], true) {
            return;
        }
        for package in &texts[at].imported {
            let declares = |names: &Names| names.packages.contains(package);
            if let Some(other) = texts.iter().position(declares).filter(|_| !declares(&texts[at])) {
                place(other, texts, seen, order);
            }
        }
        order.push(at);
    }
    if !texts.iter().any(|text| text.contains("endpackage")) {
        return (0..texts.len()).collect();
    }
    let texts: &Vec<_> = &texts.iter().map(|text| Names::of(text)).collect();
    let (mut seen, mut order) = (vec![false; texts.len()], Vec::new());
    (0..texts.len()).for_each(|at| place(at, texts, &mut seen, &mut order));
    order
}
