//! Function units as a model file describes them.

use coreswap_sim::hazard::Method;

/// A kind of function unit. A core may have several of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Everything that no other unit does.
    Alu,
    /// Integer multiplication and division.
    MulDiv,
    /// Floating-point arithmetic.
    Fpu,
}

impl Family {
    /// Every kind, in order.
    pub const ALL: [Self; 3] = [Self::Alu, Self::MulDiv, Self::Fpu];

    /// Its table in a model file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Alu => "alu",
            Self::MulDiv => "muldiv",
            Self::Fpu => "fpu",
        }
    }

    /// Its operations, in the order of its reservation tables.
    pub(super) fn classes(self) -> &'static [Class] {
        match self {
            Self::Alu => &Class::ALL[..1],
            Self::MulDiv => &Class::ALL[1..3],
            Self::Fpu => &Class::ALL[3..],
        }
    }
}

macro_rules! classes {
    ($($class:ident $table:literal,)+) => {
        /// Instructions that share a reservation table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs, reason = "the names say it")]
        pub enum Class {
            $($class,)+
        }

        impl Class {
            /// Every class, in order.
            pub const ALL: [Self; DEFAULT_TABLES.len()] = [$(Self::$class),+];
        }

        const DEFAULT_TABLES: &[&str] = &[$($table),+];
    };
}

// The FPU is the R4000's. That has no multiply-add, so here one feeds the product to the adder.
classes! {
    Alu "A",
    Multiply "M",
    Divide "D*latency",
    FloatAdd "U S+A A+R R+S",
    MultiplySingle "U E+M M*2 N N+A R",
    MultiplyDouble "U E+M M*3 N N+A R",
    MultiplyAddSingle "U E+M M*2 N N+A R S+A A+R R+S",
    MultiplyAddDouble "U E+M M*3 N N+A R S+A A+R R+S",
    DivideSingle "U A R D*14 D+A D+R D+A D+R A R",
    DivideDouble "U A R D*27 D+A D+R D+A D+R A R",
    RootSingle "U E A+R*50 A R",
    RootDouble "U E A+R*108 A R",
    Negate "U S",
    Compare "U A R",
    Convert "U S A R",
}

impl Class {
    /// The kind of unit that does it, and its place among that unit's operations.
    #[inline(always)]
    pub const fn place(self) -> (Family, usize) {
        match self {
            Self::Alu => (Family::Alu, 0),
            Self::Multiply | Self::Divide => (Family::MulDiv, self as usize - 1),
            _ => (Family::Fpu, self as usize - Self::FloatAdd as usize),
        }
    }
}

/// A core's function units, as text and numbers that are not checked yet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitSpec {
    /// For each [`Family`], how many there are.
    pub counts: [u8; Family::ALL.len()],
    /// For each [`Class`], its table in the notation of [`coreswap_sim::hazard::Table::parse`].
    ///
    /// A table's length is its latency. Only integer multiplication and division take theirs from
    /// the core's parameters, and may write it as a repeat count: `D*latency`.
    pub tables: [String; Class::ALL.len()],
    /// How hazards are found.
    pub method: Method,
}

impl UnitSpec {
    /// The most units of a kind.
    pub const MAX_COUNT: u8 = 16;
}

impl Default for UnitSpec {
    fn default() -> Self {
        Self {
            counts: [4, 1, 1],
            tables: Class::ALL.map(|class| DEFAULT_TABLES[class as usize].into()),
            method: Method::default(),
        }
    }
}
