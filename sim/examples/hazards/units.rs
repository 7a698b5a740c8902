//! The three units that Jääskeläinen, Guzma and Korhonen measure.

use coreswap_sim::hazard::{Error, Table};

/// One operation of three cycles.
pub fn mul() -> Result<Table, Error> {
    Table::parse(["r1 r2+r3 r3"])
}

/// Nine operations of one cycle and nine of two. Only the ports collide.
pub fn alu() -> Result<Table, Error> {
    let kinds = [("trig+in+out", 7), ("trig+out", 2), ("trig+in out", 8), ("trig out", 1)];
    Table::parse(kinds.into_iter().flat_map(|(steps, count)| [steps].repeat(count)))
}

/// The R4000's eight stages and three ports. The ports' odd use by the square root and the
/// absolute value is the paper's, and no part of the chip.
pub fn fpu() -> Result<Table, Error> {
    Table::parse([
        "U+trig+in S+A A+R R+S+out",                  // add
        "U+trig+in S+A A+R R+S+out",                  // subtract
        "U+trig+in E+M M*3 N N+A R+out",              // multiply
        "U+trig+in A R D*28 D+A D+R D+A D+R A+out R", // divide
        "U+trig E A+R*48 A+R+trig A+R*59 A R+out",    // square root
        "U+trig S+out",                               // negate
        "U+in S+trig",                                // absolute value
        "U+trig+in A R+out",                          // compare
    ])
}
