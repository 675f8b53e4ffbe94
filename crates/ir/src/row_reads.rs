//! Finds the samples that read along a row, and the images that many of them read as a stencil.

use rustc_hash::FxHashMap;

use crate::image::Filter;
use crate::{Expr, Function, Op, Stmt, Target, Value, Variance};

/// An image's rows are unpacked once for all its ramps, if they are so many or one is in a loop.
const STENCIL_SAMPLES: usize = 3;

/// An x coordinate of the form `(column + centre) * scale + shift`, or `- shift`.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    /// A whole number of halves.
    pub centre: f32,
    /// Only one that a shader's aligning has made is taken for a scale, since that is mostly 1.
    pub scale: Option<Value>,
    /// Whether it is added or taken away, and its value.
    pub shift: Option<(Op, Value)>,
}

/// The samples in which neighbouring lanes may read neighbouring pixels.
#[derive(Debug)]
pub struct RowReads {
    /// The x coordinate of each. Their y coordinates are the same for all lanes.
    pub ramps: FxHashMap<Value, Ramp>,
    /// For each image that is read through a stencil, the channels that are.
    pub stencils: Vec<Option<[bool; 4]>>,
}

struct Finder<'a> {
    function: &'a Function,
    variance: &'a Variance,
    keeps_lanes: bool,
    ramps: FxHashMap<Value, Ramp>,
    /// How often each image is read by a ramp.
    counts: Vec<usize>,
}

impl RowReads {
    /// A back end `keeps_lanes` if they are still neighbours in a branch that only some of them take.
    pub fn of(function: &Function, variance: &Variance, target: &Target, keeps_lanes: bool) -> Self {
        let (ramps, counts) = (FxHashMap::default(), vec![0; target.inputs.len()]);
        let mut finder = Finder { function, variance, keeps_lanes, ramps, counts };
        if target.is_near && !variance.is_tall {
            finder.block(&function.body, 1, false);
        }
        let Finder { ramps, counts, .. } = finder;
        let mut stencils: Vec<_> =
            counts.into_iter().map(|count| (count >= STENCIL_SAMPLES).then_some([false; 4])).collect();
        function.walk(|stmt| {
            if let Stmt::Let(value) = *stmt
                && let Expr::Channel(texel, channel) = *function.expr(value)
                && let Expr::Sample(image, ..) = *function.expr(texel)
                && let (Some(channels), true) = (&mut stencils[image as usize], ramps.contains_key(&texel))
            {
                channels[usize::from(channel)] = true;
            }
        });
        Self { ramps, stencils }
    }
}

impl Finder<'_> {
    /// Each ramp counts as `weight`.
    fn block(&mut self, block: &[Stmt], weight: usize, is_masked: bool) {
        for stmt in block {
            match *stmt {
                Stmt::Let(value) => match *self.function.expr(value) {
                    Expr::Sample(image, _, [x, y]) if !self.variance.varies(y) => {
                        let Some(ramp) = Ramp::of(self.function, self.variance, x) else { continue };
                        self.ramps.insert(value, ramp);
                        self.counts[image as usize] += weight;
                    }
                    _ => {}
                },
                Stmt::If { condition, ref arms, .. } if self.keeps_lanes || !self.variance.varies(condition) => {
                    arms.iter().for_each(|arm| self.block(arm, weight, is_masked || self.variance.varies(condition)));
                }
                Stmt::Loop { ref body, .. } if !is_masked && !self.variance.diverges(body) => {
                    self.block(body, STENCIL_SAMPLES, false)
                }
                _ => {}
            }
        }
    }
}

impl Ramp {
    /// How many columns from its own each of `lanes` lanes from `column` on reads, at a scale of 1, and whether the
    /// next column is blended in. There is no such number if rounding could carry a lane into the next pixel.
    #[inline]
    pub fn columns(centre: f32, shift: f32, filter: Filter, column: i32, lanes: usize) -> Option<(i32, bool)> {
        let is_linear = filter == Filter::Linear;
        let offset = f64::from(centre - if is_linear { 0.5 } else { 0.0 }) + f64::from(shift);
        let reach = f64::from(column).abs() + lanes as f64 + f64::from(centre.abs() + shift.abs());
        let fraction = offset - offset.floor();
        let is_plain = reach < f64::from(1 << 22) && fraction <= 1.0 - 2.0 * reach * f64::from(f32::EPSILON);
        is_plain.then(|| (offset.floor() as i32, is_linear && (fraction > 0.0 || (2.0 * shift).fract() != 0.0)))
    }

    fn of(function: &Function, variance: &Variance, x: Value) -> Option<Self> {
        let centre = |value| {
            let (whole, centre) = function.as_whole_plus_constant(value)?;
            (*function.expr(whole) == Expr::Column && (2.0 * centre).fract() == 0.0 && centre.abs() < 65536.0)
                .then_some(centre)
        };
        let (op, base, shift) = match *function.expr(x) {
            _ if centre(x).is_some() => return Some(Self { centre: centre(x)?, scale: None, shift: None }),
            Expr::Op(op @ (Op::Add | Op::Sub), [base, shift, _]) if !variance.varies(shift) => (op, base, shift),
            Expr::Op(Op::Add, [shift, base, _]) if !variance.varies(shift) => (Op::Add, base, shift),
            _ => return None,
        };
        let is_aligned = |scale| matches!(*function.expr(scale), Expr::Op(Op::Select, [_, one, _]) if function.constant(one) == Some(1f32.to_bits()));
        let (base, scale) = match *function.expr(base) {
            Expr::Op(Op::Mul, [base, scale, _]) if !variance.varies(scale) && is_aligned(scale) => (base, Some(scale)),
            _ => (base, None),
        };
        Some(Self { centre: centre(base)?, scale, shift: Some((op, shift)) })
    }
}
