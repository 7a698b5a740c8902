//! Just enough of Verilog's syntax to see which ports a module may have.

use std::collections::BTreeSet;

use crate::block::tokens::tokens;

/// The words in the port list of the module `top`. Each port's name is among them.
pub fn words<'a>(text: &'a str, top: &str) -> BTreeSet<&'a str> {
    let (mut tokens, mut before) = (tokens(text).into_iter(), "");
    let is_name = |token: &&'a str| {
        matches!(std::mem::replace(&mut before, token), "module" | "automatic") && *token == top
    };
    tokens.find(is_name);
    // The last list before a semicolon, since imports and parameters come first.
    let (mut words, mut depth, mut imports) = (BTreeSet::new(), 0_usize, false);
    for token in tokens {
        match (token, depth) {
            ("import", 0) => imports = true,
            (";", 0) if !std::mem::take(&mut imports) => break,
            ("(", 0) => (words, depth) = (BTreeSet::new(), 1),
            ("(", _) => depth += 1,
            (")", _) => depth = depth.saturating_sub(1),
            (word, 1) => _ = words.insert(word),
            _ => {}
        }
    }
    words
}

#[test]
fn ports_are_told_from_comments_parameters_and_other_modules() {
    let text = r#"module other (input err); sum inner (.sel(1)); endmodule // module sum (é);
        module sum import pkg::*; #(parameter stb = (2), S = ");") (
          (* keep *) input [3:0] cyc, /* err; */ output ack // sel
        ); wire we; endmodule"#;
    let found = words(text, "sum");
    let has = |name: &&str| found.contains(name);
    let pins =
        Vec::from_iter(["ack", "cyc", "err", "keep", "sel", "stb", "we"].into_iter().filter(has));
    assert_eq!(pins, ["ack", "cyc"]);
}
