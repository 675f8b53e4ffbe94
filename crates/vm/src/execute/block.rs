//! Runs code for one block of pixels: the instruction loop, and masked control flow.

use std::cell::Cell;

use pixelbend_ir::image::Image;
use pixelbend_ir::lanes::Single;
use pixelbend_ir::{Halt, Watchdog};
use pixelbend_simd::{Chunk, LANES, Machine, Wide, vectorized};

use super::frame::{Frame, Live, Masks};
use super::prefetch::Prefetcher;
use super::routines::{self, Apply, Arrays};
use super::run::{Run, padded_len};
use super::sample::{Rows, Sampler};
use crate::code::{Compaction, Instruction, Region, Step, Test};
use crate::operand::Scalar;

/// Roughly the cycles that it takes to pack or unpack one chunk of one register.
const COMPACTION_COST: u64 = 4;

/// How the live lanes fare in a test.
#[expect(clippy::large_enum_variant, reason = "it is matched where it is made, and never moved")]
enum Split {
    Whole(bool),
    /// Those that pass and those that fail, neither of them none.
    Parts([Live; 2]),
}

pub struct Interpreter<'a, S> {
    pub l: Wide<S>,
    pub inputs: Inputs<'a>,
    pub scalars: &'a mut [u32],
    pub arrays: Arrays<'a>,
    pub rows: Rows,
    pub prefetcher: Prefetcher<'a>,
    /// The places of a frame whose registers are all at home.
    pub homes: &'a [Cell<u32>],
    /// What the latest run found for a branch.
    pub tested: Masks,
    /// Eight registers' worth, for the steps of one sample or of one block's encoding.
    pub staging: &'a mut [Chunk],
    /// The column and row of the first lane.
    pub corner: [i32; 2],
    /// The block is `1 << log_width` pixels wide.
    pub log_width: u32,
    pub goes_down: bool,
    /// Its iteration limit is the block's.
    pub watchdog: Watchdog<'a>,
    pub iterations: u64,
    /// The steps since the watchdog was last asked.
    pub unwatched: usize,
}

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub uniforms: &'a [u32],
    pub images: &'a [Image<'a>],
}

impl Inputs<'_> {
    #[inline(never)]
    pub fn run_watched(self, steps: &[Step], scalars: &mut [u32], row: i32, watchdog: &Watchdog) -> Result<(), Halt> {
        for steps in steps.chunks(Watchdog::MOST_UNWATCHED) {
            watchdog.check()?;
            self.run(steps, scalars, row);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn run(self, steps: &[Step], scalars: &mut [u32], row: i32) {
        for &step in steps {
            let get = |register: Scalar| scalars[register.0 as usize];
            let (result, word) = match step {
                Step::Const(result, word) => (result, word),
                Step::Uniform(result, slot) => (result, self.uniforms[slot as usize]),
                Step::Row(result) => (result, row.cast_unsigned()),
                Step::Copy(result, from) => (result, get(from)),
                Step::Op(result, op, [a, b, c]) => {
                    (result, op.apply(Single, [get(a) as i32, get(b) as i32, get(c) as i32]).cast_unsigned())
                }
                Step::Lookup(result, table, index) => {
                    (result, table.slot(get(index) as i32).map_or(0, |slot| self.uniforms[slot]))
                }
                Step::Sample(result, image, filter, at) => {
                    let rgba = self.images[image as usize].sample(filter, at.map(|at| f32::from_bits(get(at))));
                    scalars[result.0 as usize..][..4].copy_from_slice(&rgba.map(f32::to_bits));
                    continue;
                }
            };
            scalars[result.0 as usize] = word;
        }
    }
}

impl<S: Machine> Interpreter<'_, S> {
    /// Runs `code` until its end, or until no lane is live. `spare` is room for frames of compacted lanes.
    #[inline(never)]
    pub fn run(
        &mut self,
        code: &[Instruction],
        frame: &mut Frame,
        spare: &mut [i32],
        live: &mut Live,
    ) -> Result<(), Halt> {
        let l = self.l;
        vectorized!(l, {
            for instruction in code {
                self.watchdog.spend(&mut self.unwatched, instruction.steps())?;
                match *instruction {
                    Instruction::Scalars(ref steps) if steps.len() > Watchdog::MOST_UNWATCHED => {
                        self.inputs.run_watched(steps, self.scalars, self.corner[1], &self.watchdog)?
                    }
                    Instruction::Scalars(ref steps) => self.inputs.run(steps, self.scalars, self.corner[1]),
                    Instruction::Run(ref passes) => Run {
                        l,
                        passes,
                        frame,
                        scalars: self.scalars,
                        tested: &mut self.tested,
                        prefetcher: &mut self.prefetcher,
                    }
                    .on(live.len),
                    Instruction::Apply(result, op, operands) => {
                        op.visit(Apply { l, frame, live, op, result, operands })
                    }
                    Instruction::SinCos { results, angle } => routines::sin_cos(l, frame, live, results, angle),
                    Instruction::Position(result, axis) => {
                        for (chunk, result) in frame.register_mut(result, live.len).iter_mut().enumerate() {
                            let lanes = l.iota() + (chunk * LANES) as i32;
                            let steps =
                                if axis == 0 { lanes & ((1 << self.log_width) - 1) } else { lanes >> self.log_width };
                            l.store(steps + self.corner[axis], result);
                        }
                    }
                    Instruction::Lookup(result, table, index) => {
                        routines::lookup(l, frame, live, self.inputs.uniforms, result, table, index)
                    }
                    Instruction::Sample(ref sample) => {
                        let image = &self.inputs.images[sample.image as usize];
                        Sampler {
                            l,
                            sample,
                            image,
                            scalars: self.scalars,
                            column: self.corner[0],
                            goes_down: self.goes_down,
                        }
                        .run(frame, live, &mut self.rows, &mut self.prefetcher, self.staging);
                    }
                    Instruction::Load { result, array, index } => {
                        self.arrays.load(frame, self.scalars, live, array, index, result)
                    }
                    Instruction::Store { array, index, value } => {
                        self.arrays.store(frame, self.scalars, live, array, index, value)
                    }
                    Instruction::Clear(array) => {
                        self.watchdog.check()?;
                        self.arrays.clear(array);
                    }
                    Instruction::Blend(ref copies) => frame.blend(l, self.scalars, copies, live),
                    Instruction::If(test, ref arms) => match self.split(test, live) {
                        Split::Whole(passes) => self.enter(&arms[usize::from(!passes)], frame, spare, live)?,
                        Split::Parts([mut passing, mut failing]) => {
                            self.enter(&arms[0], frame, spare, &mut passing)?;
                            self.enter(&arms[1], frame, spare, &mut failing)?;
                        }
                    },
                    Instruction::Loop(ref body) => self.repeat(body, frame, spare, *live)?,
                    Instruction::Exit(test, ref code) => match self.split(test, live) {
                        Split::Whole(false) => {}
                        Split::Whole(true) => {
                            self.run(code, frame, spare, live)?;
                            live.count = 0;
                            break;
                        }
                        Split::Parts([mut leaving, staying]) => {
                            self.run(code, frame, spare, &mut leaving)?;
                            *live = staying;
                        }
                    },
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn split(&self, Test { condition, negated }: Test, live: &Live) -> Split {
        match condition {
            Some(condition) => Split::Whole((self.scalars[condition.0 as usize] != 0) != negated),
            None => match live.split(&self.tested, negated) {
                None => Split::Whole(false),
                Some(parts) if parts[1].count == 0 => Split::Whole(true),
                Some(parts) => Split::Parts(parts),
            },
        }
    }

    /// Runs an arm of a branch. No lane leaves in there, since an exit stands directly in its loop.
    #[inline(always)]
    fn enter(&mut self, arm: &Region, frame: &mut Frame, spare: &mut [i32], live: &mut Live) -> Result<(), Halt> {
        if arm.code.is_empty() {
            return Ok(());
        }
        match self.worthwhile(arm, frame, spare, live) {
            Some(compaction) => self.compacted(arm, false, compaction, frame, spare, live),
            None => self.run(&arm.code, frame, spare, live),
        }
    }

    fn repeat(&mut self, body: &Region, frame: &mut Frame, spare: &mut [i32], mut live: Live) -> Result<(), Halt> {
        loop {
            if let Some(compaction) = self.worthwhile(body, frame, spare, &live) {
                return self.compacted(body, true, compaction, frame, spare, &live);
            }
            self.run(&body.code, frame, spare, &mut live)?;
            if live.count == 0 {
                return Ok(());
            }
            self.watchdog.tick(&mut self.iterations)?;
            self.watchdog.spend(&mut self.unwatched, 1)?;
        }
    }

    #[inline(always)]
    fn worthwhile<'r>(&self, region: &'r Region, frame: &Frame, spare: &[i32], live: &Live) -> Option<&'r Compaction> {
        let compaction = region.compaction.as_ref().filter(|_| spare.len() >= frame.size())?;
        let packed = padded_len::<S>(live.count.div_ceil(LANES));
        let cost = ((compaction.inputs.len() + compaction.outputs.len()) * live.len) as u64 * COMPACTION_COST;
        (packed < live.len
            && 4 * packed <= 3 * padded_len::<S>(live.len)
            && (live.len - packed) as u64 * compaction.saving > cost)
            .then_some(compaction)
    }

    /// Runs a region in a frame of its own, where its live lanes lie side by side.
    #[inline(never)]
    fn compacted(
        &mut self,
        region: &Region,
        is_loop: bool,
        compaction: &Compaction,
        frame: &mut Frame,
        spare: &mut [i32],
        live: &Live,
    ) -> Result<(), Halt> {
        let (words, spare) = spare.split_at_mut(frame.size());
        let (mut packed, mut all) = (Frame { words, places: self.homes, width: frame.width }, Live::first(live.count));
        frame.compress(self.l, &compaction.inputs, live, &mut packed);
        if is_loop {
            self.repeat(region, &mut packed, spare, all)
        } else {
            self.run(&region.code, &mut packed, spare, &mut all)
        }?;
        frame.expand(self.l, &compaction.outputs, live, &mut packed);
        Ok(())
    }
}
