//! Lets a function work on premultiplied colour, while its images stay straight.

use super::resample::{Rgba, copy_resampled};
use super::simplify::Simplifier;
use super::{Assumptions, dead_code};
use crate::image::Filter;
use crate::{Expr, Function, Interrupt, Op, Type, Value};

/// The most values that one linear sample grows to.
const LINEAR_SAMPLE_SIZE: usize = 128;

/// Multiplies by alpha what is read from the inputs that `is_straight` names. With `divides`, it also divides the results.
pub fn premultiply(function: &Function, is_straight: impl Fn(usize) -> bool, divides: bool) -> Function {
    let (assumptions, never) = (Assumptions::default(), Interrupt::never());
    let mut out = Simplifier::new(&assumptions, &never);
    let mut results = copy_resampled(function, &mut out, |out, image, filter, at| {
        is_straight(image as usize)
            .then(|| if filter == Filter::Nearest { out.weighted(image, filter, at) } else { out.blended(image, at) })
    });
    for [colour @ .., alpha] in results.as_chunks_mut::<4>().0.iter_mut().filter(|_| divides) {
        let zero = out.float(0.0);
        let is_visible = out.op(Op::Lt, &[zero, *alpha]);
        for channel in colour {
            let straight = out.op(Op::Div, &[*channel, *alpha]);
            *channel = out.op(Op::Select, &[is_visible, straight, zero]);
        }
    }
    dead_code::remove(out.emitter.finish(results))
}

/// A bound on the values in what [`premultiply`] gives.
pub fn premultiplied_size(function: &Function) -> usize {
    let size = |(_, expr): &(Type, Expr)| match expr {
        Expr::Sample(_, Filter::Linear, _) => LINEAR_SAMPLE_SIZE,
        Expr::Sample(..) => 4,
        _ => 1,
    };
    function.values.iter().map(size).sum()
}

impl Simplifier<'_> {
    fn weighted(&mut self, image: u32, filter: Filter, at: [Value; 2]) -> Rgba {
        let [r, g, b, alpha] = self.sample(image, filter, at);
        let [r, g, b] = [r, g, b].map(|channel| self.op(Op::Mul, &[channel, alpha]));
        [r, g, b, alpha]
    }

    /// A linear sample. Where all is opaque or all is clear, which is nearly everywhere, weighting may come last.
    fn blended(&mut self, image: u32, at: [Value; 2]) -> Rgba {
        let usual = self.weighted(image, Filter::Linear, at);
        let ends = [0.0, 1.0].map(|end| self.with_float(Op::Eq, usual[3], end));
        let condition = self.op(Op::Or, &ends);

        let [r, g, b, _] =
            self.tap_by_tap_unless(condition, usual, at, |this, centre| this.weighted(image, Filter::Nearest, centre));
        [r, g, b, usual[3]]
    }
}
