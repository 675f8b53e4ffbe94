//! An accumulator of several chunks that stay in the processor's registers, and the loops that work on it.
//!
//! What a loop reads is told by types and not by values. So it is a few instructions from the start, the compiler
//! unrolls it, and each index into the accumulator becomes a register.
#![expect(clippy::needless_range_loop, reason = "one index runs over several arrays")]

use std::cell::Cell;

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::Operation;
use pixelbend_simd::{Chunk, Ints, Machine, Wide};

use crate::code::Pass;
use crate::operand::{Byte, Scalar, Vector};

/// `N` chunks of every register.
#[derive(Clone, Copy)]
pub struct Group<'a, S, const N: usize> {
    pub l: Wide<S>,
    /// The frame's, from this group's first lane on.
    pub words: &'a [Cell<i32>],
    pub places: &'a [Cell<u32>],
    pub scalars: &'a [u32],
}

/// What an operation reads.
pub trait Input: Copy {
    /// Looks its register up. The reader takes a chunk's index and that chunk of the accumulator.
    fn reader<S: Machine, const N: usize>(self, group: Group<S, N>) -> impl Fn(usize, Ints<S>) -> Ints<S>;
}

/// The accumulator.
#[derive(Clone, Copy)]
pub struct Acc;

impl Input for Acc {
    #[inline(always)]
    fn reader<S: Machine, const N: usize>(self, _: Group<S, N>) -> impl Fn(usize, Ints<S>) -> Ints<S> {
        #[inline(always)]
        |_, own| own
    }
}

impl Input for Scalar {
    #[inline(always)]
    fn reader<S: Machine, const N: usize>(self, group: Group<S, N>) -> impl Fn(usize, Ints<S>) -> Ints<S> {
        let lanes = group.l.int(group.scalars[self.0 as usize].cast_signed());
        #[inline(always)]
        move |_, _| lanes
    }
}

impl Input for Vector {
    #[inline(always)]
    fn reader<S: Machine, const N: usize>(self, group: Group<S, N>) -> impl Fn(usize, Ints<S>) -> Ints<S> {
        let (l, chunks) = (group.l, group.register(self));
        #[inline(always)]
        move |i, _| l.load(&chunks[i].get())
    }
}

impl Input for Byte {
    #[inline(always)]
    fn reader<S: Machine, const N: usize>(self, group: Group<S, N>) -> impl Fn(usize, Ints<S>) -> Ints<S> {
        let (l, chunks) = (group.l, group.register(self.0));
        #[inline(always)]
        move |i, _| l.bits(l.unpack(l.load(&chunks[i].get()), self.1))
    }
}

pub type Accumulator<S, const N: usize> = [Ints<S>; N];

impl<'a, S: Machine, const N: usize> Group<'a, S, N> {
    #[inline(always)]
    fn register(self, register: Vector) -> &'a [Cell<Chunk>; N] {
        Chunk::cells(self.words, self.places[register.0 as usize].get() as usize)
    }

    /// An operation that neither loads the accumulator first nor stores its result.
    #[inline(always)]
    pub fn plain<O: Operation>(
        self,
        accumulator: &mut Accumulator<S, N>,
        _: &Pass,
        (a, b, c): (impl Input, impl Input, impl Input),
    ) {
        let (a, b, c) = (a.reader(self), b.reader(self), c.reader(self));
        for i in 0..N {
            let own = accumulator[i];
            accumulator[i] = O::apply(self.l, [a(i, own), b(i, own), c(i, own)]);
        }
    }

    /// An operation with whatever load and store its pass has. Mixed like this, they keep more of the processor busy.
    #[inline(always)]
    pub fn fused<O: Operation>(
        self,
        accumulator: &mut Accumulator<S, N>,
        pass: &Pass,
        (a, b, c): (impl Input, impl Input, impl Input),
    ) {
        let (l, a, b, c) = (self.l, a.reader(self), b.reader(self), c.reader(self));
        macro_rules! sweep {
            ($from:expr => $($to:ident)?, $keeps:expr) => {{
                let from = $from.reader(self);
                $(let $to = self.register($to);)?
                for i in 0..N {
                    let own = from(i, accumulator[i]);
                    let value = O::apply(l, [a(i, own), b(i, own), c(i, own)]);
                    $($to[i].set(l.stored(value));)?
                    if $keeps {
                        accumulator[i] = value;
                    }
                }
            }};
        }
        match (pass.load, pass.store) {
            (None, None) => sweep!(Acc => , true),
            (None, Some(to)) if pass.is_aside => sweep!(Acc => to, false),
            (None, Some(to)) => sweep!(Acc => to, true),
            (Some(from), None) => sweep!(from => , true),
            (Some(from), Some(to)) => sweep!(from => to, true),
        }
    }

    #[inline(always)]
    pub fn store(self, accumulator: &Accumulator<S, N>, register: Vector) {
        let chunks = self.register(register);
        for i in 0..N {
            chunks[i].set(self.l.stored(accumulator[i]));
        }
    }

    /// The lanes in which the accumulator is true.
    #[inline(always)]
    pub fn test(self, accumulator: &Accumulator<S, N>, masks: &mut [u16]) {
        let masks = &mut masks[..N];
        for i in 0..N {
            masks[i] = self.l.as_mask(accumulator[i]).to_bitmask() as u16;
        }
    }
}
