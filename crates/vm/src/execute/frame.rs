//! Vector registers, the lanes that are live in them, and moving lanes about.

use std::cell::Cell;

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Chunk, Ints, LANES, Machine, Wide, vectorized};

use crate::code::MAX_CHUNKS;
use crate::operand::{Operand, Vector};

/// One set of vector registers.
pub struct Frame<'a> {
    /// A home for each register, and then whatever else they may point into.
    pub words: &'a mut [i32],
    /// The first word of each register. Only a stencil's samples are ever away from home.
    pub places: &'a [Cell<u32>],
    /// Chunks in each register.
    pub width: usize,
}

/// A bit for each lane of a block.
pub type Masks = [u16; MAX_CHUNKS];

/// The lanes whose results matter. The others compute too, on whatever they hold.
#[derive(Clone, Copy)]
pub struct Live {
    pub masks: Masks,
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
    pub fn of(masks: Masks) -> Self {
        let (mut len, mut count) = (0, 0);
        for (i, four) in masks.as_chunks::<4>().0.iter().enumerate() {
            let word = u64::from_le(bytemuck::cast(*four));
            count += word.count_ones() as usize;
            len = if word == 0 { len } else { 4 * (i + 1) - word.leading_zeros() as usize / LANES };
        }
        Self { masks, len, count }
    }

    /// Those whose bit is set, or with `negated` clear, and the others. With nothing, there is none of the first kind.
    #[inline(always)]
    pub fn split(&self, bits: &Masks, negated: bool) -> Option<[Self; 2]> {
        let (mut yes, mut no, flip) = (self.masks, self.masks, if negated { u16::MAX } else { 0 });
        for ((yes, no), bits) in yes.iter_mut().zip(&mut no).zip(bits) {
            *yes &= bits ^ flip;
            *no ^= *yes;
        }
        if yes == [0; MAX_CHUNKS] { None } else { Some([Self::of(yes), Self::of(no)]) }
    }

    /// A bit for each chunk that has a live lane.
    #[inline(always)]
    fn occupied(&self) -> u64 {
        self.masks.iter().enumerate().fold(0, |bits, (i, &mask)| bits | u64::from(mask != 0) << i)
    }

    /// The chunks that have a live lane, with their masks.
    #[inline(always)]
    pub fn chunks(&self) -> impl Iterator<Item = (usize, u16)> {
        self.masks[..self.len].iter().copied().enumerate().filter(|&(_, mask)| mask != 0)
    }
}

impl Frame<'_> {
    /// A copy that the compiler can keep in registers.
    #[inline(always)]
    pub fn reborrow(&mut self) -> Frame<'_> {
        Frame { words: self.words, places: self.places, width: self.width }
    }

    /// The words in the homes of all registers.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.places.len() * self.width * LANES
    }

    #[inline(always)]
    pub fn place(&self, register: Vector) -> usize {
        self.places[register.0 as usize].get() as usize
    }

    #[inline(always)]
    pub fn point(&self, register: Vector, place: usize) {
        self.places[register.0 as usize].set(place as u32);
    }

    #[inline(always)]
    pub fn point_home(&self, register: Vector) {
        self.point(register, register.0 as usize * self.width * LANES);
    }

    /// The first `len` chunks of a register.
    #[inline(always)]
    pub fn register(&self, register: Vector, len: usize) -> &[Chunk] {
        let place = self.place(register);
        bytemuck::cast_slice(&self.words[place..place + len * LANES])
    }

    #[inline(always)]
    pub fn register_mut(&mut self, register: Vector, len: usize) -> &mut [Chunk] {
        let place = self.place(register);
        bytemuck::cast_slice_mut(&mut self.words[place..place + len * LANES])
    }

    #[inline(always)]
    pub fn at(&mut self, register: Vector, chunk: usize) -> &mut Chunk {
        self.chunk_mut(self.place(register), chunk)
    }

    /// A chunk of the register at `place`, for a loop that looks the place up once.
    #[inline(always)]
    pub fn chunk(&self, place: usize, chunk: usize) -> &Chunk {
        &bytemuck::cast_slice(&self.words[place + chunk * LANES..][..LANES])[0]
    }

    #[inline(always)]
    pub fn chunk_mut(&mut self, place: usize, chunk: usize) -> &mut Chunk {
        &mut bytemuck::cast_slice_mut(&mut self.words[place + chunk * LANES..][..LANES])[0]
    }

    #[inline(always)]
    pub fn get<S: Machine>(&self, l: Wide<S>, register: Vector, chunk: usize) -> Ints<S> {
        l.load(self.chunk(self.place(register), chunk))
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

    #[inline(never)]
    pub fn blend<S: Machine>(&mut self, l: Wide<S>, scalars: &[u32], copies: &[(Vector, Operand)], live: &Live) {
        vectorized!(l, {
            let mut frame = self.reborrow();
            let occupied = live.occupied();
            for &(to, from) in copies {
                let to = frame.place(to);
                macro_rules! each_chunk {
                    ($chunk:ident => $lanes:expr) => {{
                        let mut remaining = occupied;
                        while remaining != 0 {
                            let $chunk = remaining.trailing_zeros() as usize % MAX_CHUNKS;
                            let (lanes, target) = ($lanes, frame.chunk_mut(to, $chunk));
                            l.store(l.mask(live.masks[$chunk]).select(lanes, l.load(target)), target);
                            remaining &= remaining - 1;
                        }
                    }};
                }
                match from {
                    Operand::Vector(from) => {
                        let from = frame.place(from);
                        each_chunk!(chunk => l.load(frame.chunk(from, chunk)))
                    }
                    Operand::Scalar(from) => {
                        let lanes = l.int(scalars[from.0 as usize].cast_signed());
                        each_chunk!(chunk => lanes)
                    }
                }
            }
        })
    }

    fn words(&mut self, register: Vector) -> &mut [i32] {
        bytemuck::cast_slice_mut(self.register_mut(register, self.width))
    }

    /// Packs the live lanes of some registers side by side into `packed`. They must leave a chunk free.
    #[inline(never)]
    pub fn compress<S: Machine>(&self, l: Wide<S>, registers: &[Vector], live: &Live, packed: &mut Frame) {
        vectorized!(l, {
            for &register in registers {
                let (words, mut at) = (packed.words(register), 0);
                for (chunk, &mask) in self.register(register, live.len).iter().zip(&live.masks) {
                    l.load(chunk).compress(l.mask(mask)).store_slice(&mut words[at..at + LANES]);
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
                for (chunk, &mask) in self.register_mut(register, live.len).iter_mut().zip(&live.masks) {
                    let lanes = Ints::from_slice(l.0, &words[at..at + LANES]);
                    l.store(lanes.expand_merge(l.mask(mask), l.load(chunk)), chunk);
                    at += mask.count_ones() as usize;
                }
            }
        })
    }
}
