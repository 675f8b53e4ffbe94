//! Vector registers, the lanes that are live in them, and moving lanes about.

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;

use crate::code::{LANES, MAX_CHUNKS, Operand, Vector};
use crate::simd::{Chunk, Ints, Machine, Wide, vectorized};

/// One set of vector registers.
pub struct Frame<'a> {
    pub chunks: &'a mut [Chunk],
    /// Chunks in each register.
    pub width: usize,
}

/// The lanes whose results matter. The others compute too, on whatever they hold.
#[derive(Clone, Copy)]
pub struct Live {
    pub masks: [u16; MAX_CHUNKS],
    /// The chunks in use. No later one has a live lane.
    pub len: usize,
    pub count: usize,
}

impl Live {
    /// The first `count` lanes.
    #[inline(always)]
    pub fn first(count: usize) -> Self {
        let mut masks = [0; MAX_CHUNKS];
        for (chunk, mask) in (0..).zip(&mut masks) {
            *mask = ((1u32 << (count as u32).saturating_sub(chunk * LANES as u32).min(LANES as u32)) - 1) as u16;
        }
        Self { masks, len: count.div_ceil(LANES), count }
    }

    #[inline(always)]
    pub fn of(masks: [u16; MAX_CHUNKS]) -> Self {
        let (mut len, mut count) = (0, 0);
        for (i, four) in masks.as_chunks::<4>().0.iter().enumerate() {
            let word = u64::from_le(bytemuck::cast(*four));
            count += word.count_ones() as usize;
            len = if word == 0 { len } else { 4 * (i + 1) - word.leading_zeros() as usize / LANES };
        }
        Self { masks, len, count }
    }

    /// The chunks that have a live lane, with their masks.
    #[inline(always)]
    pub fn chunks(&self) -> impl Iterator<Item = (usize, u16)> {
        self.masks[..self.len].iter().copied().enumerate().filter(|&(_, mask)| mask != 0)
    }
}

impl Frame<'_> {
    #[inline(always)]
    pub fn at(&mut self, register: Vector, chunk: usize) -> &mut Chunk {
        &mut self.chunks[register.0 as usize * self.width + chunk]
    }

    /// The first `len` chunks of a register.
    #[inline(always)]
    pub fn register(&self, register: Vector, len: usize) -> &[Chunk] {
        &self.chunks[register.0 as usize * self.width..][..len]
    }

    #[inline(always)]
    pub fn register_mut(&mut self, register: Vector, len: usize) -> &mut [Chunk] {
        &mut self.chunks[register.0 as usize * self.width..][..len]
    }

    #[inline(always)]
    pub fn get<S: Machine>(&self, l: Wide<S>, register: Vector, chunk: usize) -> Ints<S> {
        l.load(&self.chunks[register.0 as usize * self.width + chunk])
    }

    #[inline(always)]
    pub fn set<S: Machine>(&mut self, l: Wide<S>, register: Vector, chunk: usize, lanes: Ints<S>) {
        l.store(lanes, self.at(register, chunk));
    }

    #[inline(always)]
    pub fn operand<S: Machine>(&self, l: Wide<S>, scalars: &[u32], operand: Operand, chunk: usize) -> Ints<S> {
        match operand {
            Operand::Vector(register) => self.get(l, register, chunk),
            Operand::Scalar(register) => l.int(scalars[register.0 as usize].cast_signed()),
        }
    }

    /// The live lanes that pass a test, and those that fail it. With nothing, none passes.
    #[inline(always)]
    pub fn split<S: Machine>(&self, l: Wide<S>, condition: Vector, negated: bool, live: &Live) -> Option<[Live; 2]> {
        let (mut yes, mut any) = ([0; MAX_CHUNKS], 0);
        for ((yes, chunk), &mask) in yes.iter_mut().zip(self.register(condition, live.len)).zip(&live.masks) {
            *yes = (l.as_mask(l.load(chunk)).to_bitmask() as u16 ^ if negated { u16::MAX } else { 0 }) & mask;
            any |= *yes;
        }
        if any == 0 {
            return None;
        }
        let mut no = live.masks;
        no.iter_mut().zip(yes).for_each(|(no, yes)| *no ^= yes);
        Some([Live::of(yes), Live::of(no)])
    }

    #[inline(never)]
    pub fn blend<S: Machine>(&mut self, l: Wide<S>, scalars: &[u32], copies: &[(Vector, Operand)], live: &Live) {
        vectorized!(l, {
            let mut remaining =
                live.masks.iter().enumerate().fold(0u32, |bits, (i, &mask)| bits | u32::from(mask != 0) << i);
            while remaining != 0 {
                let chunk = remaining.trailing_zeros() as usize;
                let mask = l.mask(live.masks[chunk]);
                for &(to, from) in copies {
                    let blended = mask.select(self.operand(l, scalars, from, chunk), self.get(l, to, chunk));
                    self.set(l, to, chunk, blended);
                }
                remaining &= remaining - 1;
            }
        })
    }

    fn words(&mut self, register: Vector) -> &mut [i32] {
        bytemuck::cast_slice_mut(&mut self.chunks[register.0 as usize * self.width..][..self.width])
    }

    /// Packs the live lanes of some registers side by side into `packed`. They must leave a chunk free.
    #[inline(never)]
    pub fn compress<S: Machine>(&self, l: Wide<S>, registers: &[Vector], live: &Live, packed: &mut Frame) {
        vectorized!(l, {
            for &register in registers {
                let (words, mut at) = (packed.words(register), 0);
                for (chunk, &mask) in live.masks[..live.len].iter().enumerate() {
                    self.get(l, register, chunk).compress(l.mask(mask)).store_slice(&mut words[at..at + LANES]);
                    at += mask.count_ones() as usize;
                }
            }
        })
    }

    /// The inverse of [`Self::compress`], which leaves the other lanes as they are.
    #[inline(never)]
    pub fn expand<S: Machine>(&mut self, l: Wide<S>, registers: &[Vector], live: &Live, packed: &mut Frame) {
        vectorized!(l, {
            for &register in registers {
                let (words, mut at) = (packed.words(register), 0);
                for (chunk, &mask) in live.masks[..live.len].iter().enumerate() {
                    let lanes = Ints::from_slice(l.0, &words[at..at + LANES]);
                    self.set(l, register, chunk, lanes.expand_merge(l.mask(mask), self.get(l, register, chunk)));
                    at += mask.count_ones() as usize;
                }
            }
        })
    }
}
