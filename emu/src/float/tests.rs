//! The host's arithmetic against the integer one. QEMU judges both, in `tests/e2e`.

use super::{Environment, Precision, Rounding};

/// Values that crowd the ends of the range and 1, with short and nearly full fractions.
fn values<P: Precision>(mut seed: u64) -> impl Iterator<Item = u64> {
    let mut random = move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        seed >> 32
    };
    let format = P::FORMAT;
    std::iter::repeat_with(move || {
        let (bias, spread) = (format.bias() as u64, [2, 8, 64, 4096][random() as usize % 4]);
        let middle = [0, bias / 2, bias, bias, bias + bias / 2][random() as usize % 5];
        let exponent = (middle + random() % spread).wrapping_sub(spread / 2);
        let fraction = (random() << 32 | random()) << (random() % 64);
        let fraction = [fraction, !fraction, fraction >> 40][random() as usize % 3];
        (exponent << format.fraction | fraction & (format.least_normal() - 1)) & (format.sign() - 1)
            | format.signed(random() & 1 != 0, 0)
    })
}

fn both_ways_agree<P: Precision>() {
    type Quick = fn(&mut Environment, u64, u64) -> u64;
    let operations: [(Quick, Quick); 4] = [
        (Environment::add::<P>, |env, a, b| env.soft_add(P::FORMAT, a, b)),
        (Environment::multiply::<P>, |env, a, b| env.soft_multiply(P::FORMAT, a, b)),
        (Environment::divide::<P>, |env, a, b| env.soft_divide(P::FORMAT, a, b)),
        (|env, a, _| env.square_root::<P>(a), |env, a, _| env.soft_square_root(P::FORMAT, a)),
    ];
    for (a, b) in values::<P>(1).zip(values::<P>(2)).take(500_000) {
        let start = Environment { flush: a % 7 == 0, ..Environment::new(Rounding::Nearest) };
        for (index, (quick, soft)) in operations.iter().enumerate() {
            let [found, wanted] = [quick, soft].map(|operation| {
                let mut env = start;
                (operation(&mut env, a, b), env)
            });
            assert_eq!(found, wanted, "operation {index} of {a:#x} and {b:#x}");
        }
    }
}

fn both_ways_fuse_alike<P: Precision>() {
    let triples = values::<P>(3).zip(values::<P>(4)).zip(values::<P>(5));
    for ((a, b), c) in triples.take(300_000) {
        // The second addend all but cancels the product.
        for c in [c, (P::of(a) * P::of(b)).bits() ^ P::FORMAT.sign() ^ c & 3] {
            let [mut quick, mut soft] = [Environment::new(Rounding::Nearest); 2];
            let found = (quick.multiply_add::<P>(a, b, c), quick);
            let wanted = (soft.soft_multiply_add(P::FORMAT, [a, b, c]), soft);
            assert_eq!(found, wanted, "{a:#x} * {b:#x} + {c:#x}");
        }
    }
}

#[test]
fn the_host_s_fused_multiply_add_changes_no_bit_and_no_flag() {
    both_ways_fuse_alike::<f32>();
    both_ways_fuse_alike::<f64>();
}

#[test]
fn host_arithmetic_changes_no_bit_and_no_flag() {
    both_ways_agree::<f32>();
    both_ways_agree::<f64>();
}
