//! Covers a rectangle with blocks, and runs and writes each.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use pixelbend_ir::Halt;
use pixelbend_ir::canvas::{Canvases, Rest};
use pixelbend_ir::image::{Layout, Rect};
use pixelbend_simd::{Channel, Encoder, LANES, Machine};

use super::block::Interpreter;
use super::frame::{Frame, Live};
use crate::code::{MAX_CHUNKS, Program, Source};
use crate::operand::Operand;

/// After this many iterations a block is given up, and its pixels are tried in smaller groups. An endless loop then
/// reaches its limit on sixteen lanes and not on hundreds.
const SUSPICIOUS_ITERATIONS: u64 = 1 << 16;

/// The clock is read after about so many cycles, since it takes a twentieth of the time of a cheap block.
const UNTIMED_CYCLES: u64 = 1 << 17;

pub struct Rasterizer<'a, S> {
    pub program: &'a Program,
    pub interpreter: Interpreter<'a, S>,
    pub frame: Frame<'a>,
    pub spare: &'a mut [i32],
    pub canvases: &'a mut dyn Canvases,
    /// The iterations that one pixel may take.
    pub limit: u64,
    /// Whether a suspicious block has turned out to end.
    pub trusts_loops: &'a AtomicBool,
    /// An upper bound on the work since the clock was last read.
    pub untimed_cycles: u64,
}

impl<S: Machine> Rasterizer<'_, S> {
    /// Draws a rectangle in blocks of at most `lanes` pixels, a power of two. A pause leaves the rest of a line of
    /// blocks, and the lines after it.
    pub fn cover(&mut self, rect: Rect, lanes: usize, pause: Option<Instant>) -> Result<Rest, Halt> {
        if rect.is_empty() {
            return Ok(Rest::default());
        }
        let width = match self.program.is_tall {
            true => {
                (lanes / rect.height().next_power_of_two()).max(LANES).min(rect.width().next_power_of_two()).min(lanes)
            }
            false => lanes,
        };
        let size = [width, lanes / width];
        let goes_down = self.program.shares_down() || self.program.is_tall;
        let (axis, mut line) = (usize::from(goes_down), rect.start);
        (self.interpreter.log_width, self.interpreter.goes_down) = (width.ilog2(), goes_down);
        // The lanes of a whole block, and of the last one that was cut short.
        let (mut whole, mut short) = (Live::first(lanes), ([0; 2], Live::first(0)));
        while line[1 - axis] < rect.end[1 - axis] {
            let (mut start, mut is_ready) = (line, false);
            while start[axis] < rect.end[axis] {
                let block = Rect { start, end: [0, 1].map(|axis| rect.end[axis].min(start[axis] + size[axis] as i32)) };
                let extent = [block.width(), block.height()];
                if extent != size && extent != short.0 {
                    short = (extent, lanes_of(block, width));
                }
                let live = if extent == size { &mut whole } else { &mut short.1 };
                self.interpreter.corner = start;
                if !is_ready && !self.program.per_strip.is_empty() {
                    self.interpreter.run(&self.program.per_strip, &mut self.frame, self.spare, live)?;
                }
                is_ready = self.block(block, live, lanes)?;
                (self.interpreter.log_width, start[axis]) = (width.ilog2(), block.end[axis]);
                if pause.is_some_and(|pause| self.has_passed(pause)) {
                    let (mut own, mut later) = (Rect { start, end: block.end }, rect);
                    (own.end[axis], later.start[1 - axis]) = (rect.end[axis], block.end[1 - axis]);
                    return Ok([own, later]);
                }
            }
            line[1 - axis] += size[1 - axis] as i32;
        }
        Ok(Rest::default())
    }

    /// Asked after each block.
    fn has_passed(&mut self, pause: Instant) -> bool {
        let cycles = (self.program.cost * self.program.chunks as u64).saturating_mul(1 + self.interpreter.iterations);
        self.untimed_cycles = self.untimed_cycles.saturating_add(cycles);
        self.untimed_cycles >= UNTIMED_CYCLES && {
            self.untimed_cycles = 0;
            Instant::now() >= pause
        }
    }

    /// Draws one block. Gives false if it had to be cut up, which leaves the strip's registers stale.
    fn block(&mut self, block: Rect, live: &mut Live, lanes: usize) -> Result<bool, Halt> {
        let is_wary = lanes > LANES && !self.trusts_loops.load(Relaxed) && self.limit > SUSPICIOUS_ITERATIONS;
        self.interpreter.watchdog.check()?;
        self.interpreter.watchdog.iterations = if is_wary { SUSPICIOUS_ITERATIONS } else { self.limit };
        self.interpreter.iterations = 0;
        self.interpreter.unwatched = 0;
        self.interpreter.rows.next_block();
        match self.interpreter.run(&self.program.per_block, &mut self.frame, self.spare, live) {
            // A block's count is only a bound on that of each pixel.
            Err(Halt::Iterations(_)) if is_wary || lanes > 1 && !self.program.counts_exactly => {
                self.cover(block, if lanes > LANES { LANES } else { 1 }, None)?;
                self.trusts_loops.store(true, Relaxed);
                self.untimed_cycles = UNTIMED_CYCLES;
                Ok(false)
            }
            outcome => outcome.map(|()| self.write(block, live.len)).map(|()| true),
        }
    }

    fn write(&mut self, block: Rect, chunks: usize) {
        let Interpreter { l, log_width, goes_down, .. } = self.interpreter;
        self.interpreter.prefetcher.finish(l);
        // These chunks go straight to their row, and the others by way of a copy.
        let whole = if block.height() == 1 { block.width() / LANES } else { 0 };
        for (output, &sources) in self.program.outputs.iter().enumerate() {
            let canvas = self.canvases.get(output);
            let Layout { format, stride, .. } = canvas.layout();
            let (frame, scalars) = (&self.frame, &*self.interpreter.scalars);
            let encoder = |first: usize| {
                let channels = sources.map(|source| match source {
                    Source::Float(Operand::Vector(register)) => {
                        Channel::Floats(&frame.register(register, chunks)[first..])
                    }
                    Source::Float(Operand::Scalar(register)) => {
                        Channel::Same(f32::from_bits(scalars[register.0 as usize]))
                    }
                    Source::Byte(register, byte) => Channel::Bytes(&frame.register(register, chunks)[first..], byte),
                });
                Encoder { l, channels, format }
            };
            let (room, staging) = self.interpreter.staging.split_at_mut(4 * self.frame.width);
            let (room, staging): (_, &mut [u8]) = (bytemuck::cast_slice_mut(room), bytemuck::cast_slice_mut(staging));
            if whole > 0 {
                let bytes = canvas.pixels(block.start, whole * LANES);
                encoder(0).encode(bytes, if goes_down { 2 * stride } else { bytes.len() }, room);
            }
            if whole < chunks {
                let staged = &mut staging[..(chunks - whole) * LANES * format.size()];
                encoder(whole).encode(staged, 0, room);
                let rest = Rect { start: [block.start[0] + (whole * LANES) as i32, block.start[1]], ..block };
                canvas.put(rest, staged, format.size() << log_width);
            }
        }
    }
}

/// The lanes that the pixels of a block take, when each row has `width` of them.
fn lanes_of(block: Rect, width: usize) -> Live {
    if block.height() == 1 || block.width() == width {
        return Live::first(block.area());
    }
    let mut masks = [0; MAX_CHUNKS];
    for lane in (0..block.height()).flat_map(|row| row * width..row * width + block.width()) {
        masks[lane / LANES] |= 1 << (lane % LANES);
    }
    Live::of(masks)
}
