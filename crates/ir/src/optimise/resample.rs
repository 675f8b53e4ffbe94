//! Replaces a function's samples with others: for an edge of its own on each image, and for premultiplied colour.

use rustc_hash::FxHashMap;

use super::simplify::Simplifier;
use super::{Assumptions, Copier, dead_code};
use crate::image::Filter;
use crate::limits::INSTRUCTIONS;
use crate::sampling::Wrap;
use crate::{Expr, Function, Interrupt, Merge, Op, Range, Stmt, Type, Value, slots};

pub(super) type Rgba = [Value; 4];

/// The most values that one sample grows to when its edge is built in.
const WRAPPED_SAMPLE_SIZE: usize = 200;

/// Copies a function, with whatever `replace` gives in place of a sample. Gives its results.
pub(super) fn copy_resampled<'a>(
    function: &Function,
    out: &mut Simplifier<'a>,
    replace: impl Fn(&mut Simplifier<'a>, u32, Filter, [Value; 2]) -> Option<Rgba>,
) -> Vec<Value> {
    let mut stand_ins = FxHashMap::default();
    Copier::copy(function, out, &mut |out, expr| match *expr {
        Expr::Sample(image, filter, at) => {
            let rgba = replace(out, image, filter, at)?;
            let texel = out.bound(Type::Texel, Range::any(Type::Texel));
            stand_ins.insert(texel, rgba);
            Some(texel)
        }
        Expr::Channel(texel, channel) => stand_ins.get(&texel).map(|rgba| rgba[usize::from(channel)]),
        _ => None,
    })
}

/// Gives the images that have an edge here that one, whichever a back end is told. It fails if that takes too much code.
pub fn wrap_edges(function: &Function, edges: &[Option<Wrap>]) -> Option<Function> {
    let edge_of = |image: u32| edges.get(image as usize).copied().flatten();
    let is_wrapped = |(_, expr): &&(Type, Expr)| matches!(*expr, Expr::Sample(image, ..) if edge_of(image).is_some());
    if function.values.len() + WRAPPED_SAMPLE_SIZE * function.values.iter().filter(is_wrapped).count()
        > INSTRUCTIONS.most
    {
        return None;
    }
    let (assumptions, never) = (Assumptions::default(), Interrupt::never());
    let mut out = Simplifier::new(&assumptions, &never);
    let results = copy_resampled(function, &mut out, |out, image, filter, at| {
        Some(out.wrapped(image, filter, at, edge_of(image)?))
    });
    Some(dead_code::remove(out.emitter.finish(results)))
}

/// A coordinate along one axis of an image.
struct Located {
    /// Between the centres of the first and the last pixel, where no edge has a say.
    inside: Value,
    /// Whether that is where it lay anyway, once it was wrapped.
    is_inside: Value,
}

impl Simplifier<'_> {
    pub(super) fn sample(&mut self, image: u32, filter: Filter, at: [Value; 2]) -> Rgba {
        let texel = self.expr(Type::Texel, Expr::Sample(image, filter, at));
        [0, 1, 2, 3].map(|channel| self.expr(Type::Float, Expr::Channel(texel, channel)))
    }

    fn bound_of(&mut self, image: u32, side: u32) -> Value {
        let [bound, pixel] = [slots::domain(image) + side, slots::pixel_size(image) + side % 2]
            .map(|slot| self.expr(Type::Float, Expr::Uniform(slot)));
        let pixels = self.op(Op::Div, &[bound, pixel]);
        self.op(Op::Round, &[pixels])
    }

    fn remainder(&mut self, x: Value, period: Value) -> Value {
        let quotient = self.op(Op::Div, &[x, period]);
        let whole = self.op(Op::Floor, &[quotient]);
        let multiple = self.op(Op::Mul, &[whole, period]);
        self.op(Op::Sub, &[x, multiple])
    }

    fn locate(&mut self, image: u32, axis: u32, coordinate: Value, edge: Wrap) -> Located {
        let [start, end] = [axis, axis + 2].map(|side| self.bound_of(image, side));
        let mut wrapped = coordinate;
        if matches!(edge, Wrap::Repeat | Wrap::Mirror) {
            let size = self.op(Op::Sub, &[end, start]);
            let offset = self.op(Op::Sub, &[coordinate, start]);
            let period = if edge == Wrap::Repeat { size } else { self.op(Op::Add, &[size, size]) };
            let mut folded = self.remainder(offset, period);
            if edge == Wrap::Mirror {
                let back = self.op(Op::Sub, &[period, folded]);
                folded = self.op(Op::Min, &[folded, back]);
            }
            let placed = self.op(Op::Add, &[folded, start]);
            let has_end = self.with_float(Op::Lt, size, f32::INFINITY);
            wrapped = self.op(Op::Select, &[has_end, placed, coordinate]);
        }
        let first = self.with_float(Op::Add, start, 0.5);
        let last = self.with_float(Op::Sub, end, 0.5);
        let raised = self.op(Op::Max, &[wrapped, first]);
        let inside = self.op(Op::Min, &[raised, last]);
        Located { inside, is_inside: self.op(Op::Eq, &[inside, wrapped]) }
    }

    fn wrapped(&mut self, image: u32, filter: Filter, mut at: [Value; 2], edge: Wrap) -> Rgba {
        if filter == Filter::Nearest {
            at = at
                .map(|coordinate| self.op(Op::Floor, &[coordinate]))
                .map(|corner| self.with_float(Op::Add, corner, 0.5));
        }
        let [x, y] = [0, 1].map(|axis| self.locate(image, axis, at[axis as usize], edge));
        let usual = self.sample(image, filter, [x.inside, y.inside]);
        let is_inside = self.op(Op::And, &[x.is_inside, y.is_inside]);
        match (edge, filter) {
            (Wrap::Clamp | Wrap::Mirror, _) | (Wrap::Repeat, Filter::Nearest) => usual,
            (Wrap::Transparent, Filter::Nearest) => {
                let zero = self.float(0.0);
                usual.map(|channel| self.op(Op::Select, &[is_inside, channel, zero]))
            }
            _ => self.tap_by_tap_unless(is_inside, usual, at, |this, centre| {
                this.wrapped(image, Filter::Nearest, centre, edge)
            }),
        }
    }

    /// `usual` where `condition` holds, and else a linear sample whose four texels come from `tap`.
    pub(super) fn tap_by_tap_unless(
        &mut self,
        condition: Value,
        usual: Rgba,
        at: [Value; 2],
        tap: impl Fn(&mut Self, [Value; 2]) -> Rgba,
    ) -> Rgba {
        self.emitter.open(false);
        let corner = at.map(|coordinate| self.with_float(Op::Sub, coordinate, 0.5));
        let whole = corner.map(|coordinate| self.op(Op::Floor, &[coordinate]));
        let [across, down] = [0, 1].map(|axis| self.op(Op::Sub, &[corner[axis], whole[axis]]));
        let [top, bottom] = [0.5, 1.5].map(|y| {
            let [left, right] = [0.5, 1.5].map(|x| {
                let centre = [self.with_float(Op::Add, whole[0], x), self.with_float(Op::Add, whole[1], y)];
                tap(self, centre)
            });
            self.between(left, right, across)
        });
        let exact = self.between(top, bottom, down);
        let arm = self.emitter.close();

        let merges = [0, 1, 2, 3].map(|channel| Merge {
            result: self.bound(Type::Float, Range::any(Type::Float)),
            from: [usual[channel], exact[channel]],
        });
        self.emitter.push(Stmt::If { condition, arms: [Vec::new(), arm], merges: merges.to_vec() });
        merges.map(|merge| merge.result)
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
