//! Joins pixel functions, where one reads another's output at its own pixel and nowhere else.

use rustc_hash::FxHashMap;

use super::simplify::Simplifier;
use super::{Assumptions, Copier, optimise_until};
use crate::image::Filter;
use crate::{Expr, Function, Interrupt, Op, Range, Stmt, Type, Value};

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
pub fn fuse(parts: &[Part], assumptions: &Assumptions, interrupt: &Interrupt) -> Function {
    if let [only] = parts
        && (0..).zip(only.feeds).all(|(image, &feed)| feed == Feed::Image(image))
    {
        return optimise_until(only.function, assumptions, interrupt);
    }
    let mut out = Simplifier::new(assumptions, interrupt);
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
    optimise_until(&out.emitter.finish(results.pop().unwrap_or_default()), assumptions, interrupt)
}

/// How a function reads one of its inputs.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// Whether all its samples are of the pixel being computed.
    pub is_pointwise: bool,
    /// Whether one of them stands outside every branch and loop.
    pub is_unconditional: bool,
}

impl Function {
    /// How an optimised function reads each input.
    pub fn readings(&self, inputs: usize) -> Vec<Reading> {
        let is_centre = |coordinate, axis| self.pixel_offset(coordinate, axis) == Some(0);
        let sample = |stmt: &Stmt| match *stmt {
            Stmt::Let(value) => match *self.expr(value) {
                Expr::Sample(image, filter, at) => Some((image as usize, filter, at)),
                _ => None,
            },
            _ => None,
        };
        let mut readings = vec![Reading { is_pointwise: true, is_unconditional: false }; inputs];
        self.body.iter().filter_map(sample).for_each(|(image, ..)| readings[image].is_unconditional = true);
        self.walk(|stmt| {
            if let Some((image, filter, [x, y])) = sample(stmt) {
                readings[image].is_pointwise &=
                    filter == Filter::Nearest && is_centre(x, Expr::Column) && is_centre(y, Expr::Row);
            }
        });
        readings
    }

    /// Whether an optimised function has no loop, and uses its position only to read each input at that very pixel.
    pub fn is_colour_map(&self, inputs: usize) -> bool {
        let (mut is_placed, mut leaks) = (vec![false; self.values.len()], false);
        self.walk(|stmt| {
            let placed = |value: &Value| is_placed[value.index()];
            match stmt {
                Stmt::Let(value) => {
                    is_placed[value.index()] = match self.expr(*value) {
                        Expr::Column | Expr::Row => true,
                        Expr::Sample(..) => false,
                        expr => expr.operands().iter().any(placed),
                    }
                }
                Stmt::If { condition, .. } => leaks |= placed(condition),
                Stmt::Load { index, .. } => leaks |= placed(index),
                Stmt::Store { index, value, .. } => leaks |= placed(index) || placed(value),
                Stmt::Loop { .. } | Stmt::Exit { .. } => leaks = true,
                Stmt::Clear { .. } => {}
            }
        });
        let placed = |value: &Value| is_placed[value.index()];
        self.walk(|stmt| {
            leaks |=
                matches!(stmt, Stmt::If { merges, .. } if merges.iter().any(|merge| merge.from.iter().any(placed)));
        });
        !leaks && !self.results.iter().any(placed) && self.readings(inputs).iter().all(|reading| reading.is_pointwise)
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
