//! Finds the samples that read along a row, and the images that many of them read as a stencil.

use pixelbend_ir::{Expr, Op, Stmt, Value};

use super::analysis::Analysis;

/// An image's rows are unpacked once for all its ramps, if they are so many or one is in a loop.
const STENCIL_SAMPLES: usize = 3;

/// An x coordinate of the form `(column + centre) * scale + shift`, or `- shift`.
#[derive(Clone, Copy)]
pub struct Ramp {
    pub centre: f32,
    /// Only one that a shader's aligning has made is taken for a scale, since that is mostly 1.
    pub scale: Option<Value>,
    pub shift: Option<(Op, Value)>,
}

impl Analysis<'_> {
    /// For one of a stencil's samples, the channels that any of them reads.
    pub fn planes(&self, texel: Value) -> Option<[bool; 4]> {
        let &Expr::Sample(image, ..) = self.function.expr(texel) else { return None };
        self.stencils.get(image as usize)?.filter(|_| self.ramps.contains_key(&texel))
    }

    /// Whether its register may point into a stencil's rows.
    pub fn is_view(&self, value: Value) -> bool {
        matches!(*self.function.expr(value), Expr::Channel(texel, _) if self.planes(texel).is_some())
    }

    pub(super) fn find_stencils(&mut self) {
        let mut counts = vec![0; self.target.inputs.len()];
        if self.target.is_near && !self.is_tall {
            self.find_ramps(&self.function.body, 1, &mut counts);
        }
        self.stencils = counts.into_iter().map(|count| (count >= STENCIL_SAMPLES).then_some([false; 4])).collect();
        self.function.walk(|stmt| {
            if let Stmt::Let(value) = *stmt
                && let Expr::Channel(texel, channel) = *self.function.expr(value)
                && let Expr::Sample(image, ..) = *self.function.expr(texel)
                && let (Some(channels), true) = (&mut self.stencils[image as usize], self.ramps.contains_key(&texel))
            {
                channels[usize::from(channel)] = true;
            }
        });
    }

    /// Notes for each image how often it is read by a ramp, where each counts as `weight`.
    /// Compaction moves lanes, so under a mask they may be neighbours no more.
    fn find_ramps(&mut self, block: &[Stmt], weight: usize, counts: &mut [usize]) {
        for stmt in block {
            match *stmt {
                Stmt::Let(value) => match *self.function.expr(value) {
                    Expr::Sample(image, _, [x, y]) if !self.is_vector(y) => {
                        let Some(ramp) = self.ramp(x) else { continue };
                        self.ramps.insert(value, ramp);
                        counts[image as usize] += weight;
                    }
                    _ => {}
                },
                Stmt::If { condition, ref arms, .. } if !self.is_vector(condition) => {
                    arms.iter().for_each(|arm| self.find_ramps(arm, weight, counts));
                }
                Stmt::Loop { ref body, .. } if !self.diverges(body) => self.find_ramps(body, STENCIL_SAMPLES, counts),
                _ => {}
            }
        }
    }

    fn ramp(&self, x: Value) -> Option<Ramp> {
        let centre = |value| {
            let (whole, centre) = self.function.as_whole_plus_constant(value)?;
            (*self.function.expr(whole) == Expr::Column && (2.0 * centre).fract() == 0.0 && centre.abs() < 65536.0)
                .then_some(centre)
        };
        let (op, base, shift) = match *self.function.expr(x) {
            _ if centre(x).is_some() => return Some(Ramp { centre: centre(x)?, scale: None, shift: None }),
            Expr::Op(op @ (Op::Add | Op::Sub), [base, shift, _]) if !self.is_vector(shift) => (op, base, shift),
            Expr::Op(Op::Add, [shift, base, _]) if !self.is_vector(shift) => (Op::Add, base, shift),
            _ => return None,
        };
        let is_aligned = |scale| matches!(*self.function.expr(scale), Expr::Op(Op::Select, [_, one, _]) if self.function.constant(one) == Some(1f32.to_bits()));
        let (base, scale) = match *self.function.expr(base) {
            Expr::Op(Op::Mul, [base, scale, _]) if !self.is_vector(scale) && is_aligned(scale) => (base, Some(scale)),
            _ => (base, None),
        };
        Some(Ramp { centre: centre(base)?, scale, shift: Some((op, shift)) })
    }
}
