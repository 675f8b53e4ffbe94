//! Runs a series of [`Micro`] operations.

use std::cell::Cell;
use std::ops::Range;

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::{self, Operation};
use pixelbend_simd::{LANES, Machine, Wide, vectorized};

use super::frame::{Frame, Masks};
use super::group::{Acc, Accumulator, Group};
use super::prefetch::Prefetcher;
use crate::code::Pass;
use crate::micro::{Micro, flatten, micro_table};

macro_rules! composites {
    ($l:ident; $($name:ident($($input:pat),*) = $meaning:expr;)*) => {$(
        struct $name;

        impl Operation for $name {
            const ARITY: usize = 3;

            #[inline(always)]
            #[allow(unused_variables)]
            fn apply<L: Lanes>($l: L, [$($input),*, ..]: [L::I; 3]) -> L::I {
                $meaning
            }
        }
    )*};
}

// Each step of these rounds, as it would alone.
composites! { l;
    Same(a) = a;
    AddProduct(sum, a, b) = l.bits(l.as_float(sum) + l.as_float(a) * l.as_float(b));
    ScaleSum(a, b, factor) = l.bits((l.as_float(a) + l.as_float(b)) * l.as_float(factor));
    Distance(a, b) = l.bits(l.abs(l.as_float(a) - l.as_float(b)));
    Clamp(x, low, high) = l.bits(l.min(l.max(l.as_float(x), l.as_float(low)), l.as_float(high)));
    Fraction(x) = l.bits(l.as_float(x) - l.floor(l.as_float(x)));
    Smooth(x, a, b) = l.bits(l.as_float(x) * l.as_float(x) * (l.as_float(a) - l.as_float(x) * l.as_float(b)));
    // A bool is all ones or all zeros, so choosing is logic.
    Choose(test, yes, no) = test & yes | !test & no;
}

macro_rules! define_step {
    ($($how:ident $name:ident$(($($field:ident: $type:ident),+))? = $($operation:ident)::+[$($input:ident),*];)*) => {
        #[inline(always)]
        fn step<S: Machine, const N: usize>(
            group: Group<S, N>,
            accumulator: &mut Accumulator<S, N>,
            pass: &Pass,
            masks: &mut [u16],
        ) {
            match pass.micro {
                Micro::Store(register) => group.store(accumulator, register),
                Micro::Test => group.test(accumulator, masks),
                $(Micro::$name$(($($field),+))? => group.$how::<$($operation)::+>(accumulator, pass, ($($input),*)),)*
            }
        }
    };
}

micro_table!(flatten, define_step);

/// The chunks that a run really works on when `len` are in use.
pub fn padded_len<S: Machine>(len: usize) -> usize {
    let rest = len % S::GROUP;
    if rest == 0 { len } else { len - rest + rest.next_power_of_two() }
}

/// A run, and what it works on.
pub struct Run<'a, 'f, 'p, S> {
    pub l: Wide<S>,
    pub passes: &'a [Pass],
    pub frame: &'a mut Frame<'f>,
    pub scalars: &'a [u32],
    /// For [`Micro::Test`].
    pub tested: &'a mut Masks,
    pub prefetcher: &'a mut Prefetcher<'p>,
}

impl<S: Machine> Run<'_, '_, '_, S> {
    /// Runs it on the first `len` chunks.
    #[inline(always)]
    pub fn on(&mut self, len: usize) {
        let padded = padded_len::<S>(len);
        let whole = padded - padded % S::GROUP;
        for (size, starts) in [(S::GROUP, 0..whole), (padded - whole, whole..padded)] {
            match size {
                _ if starts.is_empty() => {}
                16 if const { S::GROUP >= 16 } => self.on_groups::<16>(starts),
                8 if const { S::GROUP >= 8 } => self.on_groups::<8>(starts),
                4 if const { S::GROUP >= 4 } => self.on_groups::<4>(starts),
                1 => self.on_groups::<1>(starts),
                _ => self.on_groups::<2>(starts),
            }
        }
    }

    #[inline(never)]
    fn on_groups<const N: usize>(&mut self, chunks: Range<usize>) {
        let l = self.l;
        vectorized!(l, {
            let (passes, places, scalars) = (self.passes, self.frame.places, self.scalars);
            let prefetcher = &mut *self.prefetcher;
            let words = Cell::from_mut(self.frame.words).as_slice_of_cells();
            let (mut accumulator, mut start) = ([l.int(0); N], chunks.start);
            while start < chunks.end {
                let group = Group { l, words: &words[start * LANES..], places, scalars };
                let masks = &mut self.tested[start..];
                for pass in passes {
                    prefetcher.step(l);
                    step(group, &mut accumulator, pass, masks);
                }
                start += N;
            }
        })
    }
}
