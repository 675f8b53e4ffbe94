//! `random_kernels <count> [flash|shader]` prints kernels, each followed by a zero byte, for the tests in TypeScript.

use pixelbend_testkit::{Dialect, random_kernel};

fn main() {
    let args: Vec<_> = std::env::args().collect();
    let dialect = match args.get(2).map(String::as_str) {
        Some("flash") => Dialect::Flash,
        Some("shader") => Dialect::Shader,
        _ => Dialect::Full,
    };
    for seed in 0..args[1].parse().expect("a count") {
        print!("{}\0", random_kernel(&mut fastrand::Rng::with_seed(seed), dialect));
    }
}
