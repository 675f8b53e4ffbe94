//! What the lanes rely on, and their library does not promise.

use pixelbend_ir::lanes::{Lanes, Single};
use pixelbend_simd::{Machine, SimdLevel, Task, Wide};

struct Extremes(f32, f32);

impl Task for Extremes {
    type Output = [i32; 2];

    fn run<S: Machine>(self, simd: S) -> [i32; 2] {
        let l = Wide(simd);
        let (a, b) = (l.float(self.0), l.float(self.1));
        [l.min(a, b), l.max(a, b)].map(|extreme| l.stored(l.bits(extreme)).0[0])
    }
}

#[test]
fn min_and_max_give_their_second_operand_for_nan_and_for_ties() {
    let values = [f32::NAN, 0.0, -0.0, 1.0, f32::NEG_INFINITY];
    for level in SimdLevel::available() {
        for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
            let expected = [Single.min(a, b), Single.max(a, b)].map(|extreme| Single.bits(extreme));
            assert_eq!(level.dispatch(std::hint::black_box(Extremes(a, b))), expected, "{a} and {b} on {level:?}");
        }
    }
}
