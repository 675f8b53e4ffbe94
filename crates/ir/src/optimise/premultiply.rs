//! Lets a function work on premultiplied colour, while its images stay straight.

use rustc_hash::FxHashMap;

use super::simplify::Simplifier;
use super::{Assumptions, Copier, dead_code};
use crate::image::Filter;
use crate::{Expr, Function, Interrupt, Merge, Op, Range, Stmt, Type, Value};

type Rgba = [Value; 4];

/// The most values that one linear sample grows to.
const LINEAR_SAMPLE_SIZE: usize = 128;

/// Multiplies by alpha what is read from the inputs that `is_straight` names. With `divides`, it also divides the results.
pub fn premultiply(function: &Function, is_straight: impl Fn(usize) -> bool, divides: bool) -> Function {
    let (assumptions, never) = (Assumptions::default(), Interrupt::never());
    let (mut out, mut stand_ins) = (Simplifier::new(&assumptions, &never), FxHashMap::default());
    let mut results = Copier::copy(function, &mut out, &mut |out, expr| match *expr {
        Expr::Sample(image, filter, at) if is_straight(image as usize) => {
            let rgba = if filter == Filter::Nearest { out.weighted(image, filter, at) } else { out.blended(image, at) };
            let texel = out.bound(Type::Texel, Range::any(Type::Texel));
            stand_ins.insert(texel, rgba);
            Some(texel)
        }
        Expr::Channel(texel, channel) => stand_ins.get(&texel).map(|rgba| rgba[usize::from(channel)]),
        _ => None,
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
        let texel = self.expr(Type::Texel, Expr::Sample(image, filter, at));
        let [r, g, b, alpha] = [0, 1, 2, 3].map(|channel| self.expr(Type::Float, Expr::Channel(texel, channel)));
        let [r, g, b] = [r, g, b].map(|channel| self.op(Op::Mul, &[channel, alpha]));
        [r, g, b, alpha]
    }

    /// A linear sample. Where all is opaque or all is clear, which is nearly everywhere, weighting may come last.
    fn blended(&mut self, image: u32, at: [Value; 2]) -> Rgba {
        let usual = self.weighted(image, Filter::Linear, at);
        let ends = [0.0, 1.0].map(|end| self.with_float(Op::Eq, usual[3], end));
        let condition = self.op(Op::Or, &ends);

        self.emitter.open(false);
        let corner = at.map(|coordinate| self.with_float(Op::Sub, coordinate, 0.5));
        let whole = corner.map(|coordinate| self.op(Op::Floor, &[coordinate]));
        let [across, down] = [0, 1].map(|axis| self.op(Op::Sub, &[corner[axis], whole[axis]]));
        let [top, bottom] = [0.5, 1.5].map(|y| {
            let [left, right] = [0.5, 1.5].map(|x| {
                let centre = [self.with_float(Op::Add, whole[0], x), self.with_float(Op::Add, whole[1], y)];
                self.weighted(image, Filter::Nearest, centre)
            });
            self.between(left, right, across)
        });
        let (exact, arm) = (self.between(top, bottom, down), self.emitter.close());

        let mut merge = |channel: usize| Merge {
            result: self.bound(Type::Float, Range::any(Type::Float)),
            from: [usual[channel], exact[channel]],
        };
        let merges = [0, 1, 2].map(&mut merge);
        self.emitter.push(Stmt::If { condition, arms: [Vec::new(), arm], merges: merges.to_vec() });
        [merges[0].result, merges[1].result, merges[2].result, usual[3]]
    }

    /// As [`Image::sample`](crate::image::Image::sample) blends two texels.
    fn between(&mut self, a: Rgba, b: Rgba, weight: Value) -> Rgba {
        let zero = self.float(0.0);
        let has_weight = self.op(Op::Lt, &[zero, weight]);
        std::array::from_fn(|channel| {
            let difference = self.op(Op::Sub, &[b[channel], a[channel]]);
            let step = self.op(Op::Mul, &[difference, weight]);
            let blend = self.op(Op::Add, &[a[channel], step]);
            self.op(Op::Select, &[has_weight, blend, a[channel]])
        })
    }
}
