//! Joins pixel functions, where one reads another's output at its own pixel and nowhere else.

use rustc_hash::FxHashMap;

use super::simplify::Simplifier;
use super::{Assumptions, Copier, optimise};
use crate::image::Filter;
use crate::{Expr, Function, Op, Range, Stmt, Type, Value};

/// One of the functions to [`fuse`].
pub struct Part<'a> {
    /// A pixel function.
    pub function: &'a Function,
    /// Where its uniforms begin among those of all parts.
    pub first_uniform: u32,
    /// What each of its inputs becomes.
    pub feeds: &'a [Feed],
}

/// What a [`Part`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feed {
    /// An input of the fused function.
    Image(u32),
    /// An earlier part, and one of its outputs. The coordinates of such samples are ignored.
    Part(usize, usize),
}

/// One optimised function that gives the results of the last part.
pub fn fuse(parts: &[Part], assumptions: &Assumptions) -> Function {
    if let [only] = parts
        && (0..).zip(only.feeds).all(|(image, &feed)| feed == Feed::Image(image))
    {
        return optimise(only.function, assumptions);
    }
    let mut out = Simplifier::new(assumptions);
    let mut results: Vec<Vec<Value>> = Vec::new();
    for part in parts {
        let mut stand_ins = FxHashMap::default();
        let copied = Copier::copy(part.function, &mut out, &mut |out, expr| {
            match expr {
                Expr::Uniform(slot) => *slot += part.first_uniform,
                Expr::Lookup(table, _) => table.first += part.first_uniform,
                Expr::Sample(image, ..) => match part.feeds[*image as usize] {
                    Feed::Image(fed) => *image = fed,
                    Feed::Part(earlier, output) => {
                        let texel = out.bound(Type::Texel, Range::any(Type::Texel));
                        stand_ins.insert(texel, &results[earlier][4 * output..]);
                        return Some(texel);
                    }
                },
                Expr::Channel(texel, channel) => return stand_ins.get(texel).map(|rgba| rgba[usize::from(*channel)]),
                _ => {}
            }
            None
        });
        results.push(copied);
    }
    optimise(&out.emitter.finish(results.pop().unwrap_or_default()), assumptions)
}

impl Function {
    /// For each input of an optimised function, whether all its samples are of the pixel being computed.
    pub fn pointwise_inputs(&self, inputs: usize) -> Vec<bool> {
        let is_centre = |coordinate, axis| self.pixel_offset(coordinate, axis) == Some(0);
        let mut pointwise = vec![true; inputs];
        self.walk(|stmt| {
            if let Stmt::Let(value) = *stmt
                && let Expr::Sample(image, filter, [x, y]) = *self.expr(value)
            {
                pointwise[image as usize] &=
                    filter == Filter::Nearest && is_centre(x, Expr::Column) && is_centre(y, Expr::Row);
            }
        });
        pointwise
    }

    /// If `coordinate` is the centre of the pixel a fixed number of steps along `axis` (a [`Expr::Column`] or
    /// [`Expr::Row`]), that number. It is exact within [`Assumptions::NEAR`].
    pub fn pixel_offset(&self, coordinate: Value, axis: Expr) -> Option<i32> {
        let (whole, offset) = self.as_whole_plus_constant(coordinate)?;
        let steps = offset - 0.5;
        (*self.expr(whole) == axis && steps == steps.floor() && steps.abs() < (1 << 20) as f32).then_some(steps as i32)
    }

    /// Matches `float(whole) + constant`.
    pub fn as_whole_plus_constant(&self, value: Value) -> Option<(Value, f32)> {
        let (base, offset) = match *self.expr(value) {
            Expr::Op(Op::Add, [base, offset, _]) => (base, f32::from_bits(self.constant(offset)?)),
            _ => (value, 0.0),
        };
        match *self.expr(base) {
            Expr::Op(Op::ToFloat, [whole, ..]) => Some((whole, offset)),
            _ => None,
        }
    }
}
