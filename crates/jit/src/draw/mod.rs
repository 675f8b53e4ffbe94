//! Covers a rectangle with strips, and each strip with lines.

mod frame;
mod output;
mod rows;
mod taps;
mod unpack;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use frame::{Frame, Line, Refusal};
use output::{Output, ROOM};
use pixelbend_ir::canvas::{Canvas, Rest};
use pixelbend_ir::image::{Format, Image, PixelType, Rect};
use pixelbend_ir::{Halt, Watchdog};
use pixelbend_simd::{Chunk, SimdLevel, aligned_chunks};
use smallvec::SmallVec;
use taps::{TapCache, Taps};

use crate::generate::Setup;
use crate::layout::TALL_ROWS;
use crate::program::{Bound, Entry, Program};
use crate::variant::{Isa, Variant};

/// The instructions that the loops of one group may take, which is some milliseconds' worth. A group that needs more
/// is left to the interpreter, which counts each pixel's iterations and looks at the watchdog as it goes.
const MOST_FUEL: i64 = 1 << 25;
/// The watchdog and the clock are read after about so many instructions.
const UNWATCHED: i64 = 1 << 16;
/// Offsets are 32-bit lanes.
const MOST_IMAGE_BYTES: usize = 1 << 30;
const MOST_KEPT_BYTES: usize = 16 << 20;

/// The memory that one thread draws with. It grows to fit, and is worth keeping.
#[derive(Default)]
pub struct Scratch {
    frame: Vec<i32>,
    room: Vec<i32>,
    taps: TapCache,
}

/// One rectangle's worth of work.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// What to run.
    pub program: &'a Program,
    /// Shared by all draws with these uniforms.
    pub bound: &'a Bound,
    /// The call's slots.
    pub uniforms: &'a [u32],
    /// Of the types that the program was made for.
    pub images: &'a [Image<'a>],
    /// When to stop.
    pub watchdog: Watchdog<'a>,
    /// When to stop between two groups, and give back the rest.
    pub pause: Option<Instant>,
    /// Lowered to what the processor has.
    pub level: SimdLevel,
}

/// What generated code has drawn.
pub struct Drawn {
    /// What a pause has left.
    pub rest: Rest,
    variant: Entry,
}

impl Drawn {
    fn proof(&self) -> Option<&AtomicBool> {
        Some(&self.variant.get()?.as_ref()?.is_proven)
    }

    /// Whether the variant that drew it has been seen to give the right pixels.
    pub fn is_proven(&self) -> bool {
        self.proof().is_some_and(|proof| proof.load(Relaxed))
    }

    /// Notes that it has.
    pub fn prove(&self) {
        self.proof().inspect(|proof| proof.store(true, Relaxed));
    }
}

struct Drawing<'a, C> {
    call: &'a Call<'a>,
    code: &'a Setup,
    canvases: &'a mut [C],
    room: &'a mut [Chunk],
    /// The instructions that are left until the watchdog is asked.
    quota: i64,
}

impl Call<'_> {
    /// Draws a rectangle that lies inside every canvas. Gives nothing if the interpreter has to draw it.
    pub fn draw<C: Canvas>(
        &self,
        rect: Rect,
        canvases: &mut [C],
        scratch: &mut Scratch,
    ) -> Result<Option<Drawn>, Halt> {
        let is_sound = |(image, &stored): (&Image, &PixelType)| {
            image.bytes.len() < MOST_IMAGE_BYTES
                && (image.layout.rect.is_empty() || image.layout.format.pixel_type == stored)
        };
        let inputs = &self.program.analysed.inputs;
        let can_read = self.images.len() == inputs.len() && self.images.iter().zip(inputs).all(is_sound);
        let Some(isa) = Isa::at(self.level).filter(|_| can_read) else { return Ok(None) };
        while let Some(modes) = self.bound.modes(self.program.analysed.sites.len()) {
            let variant = Variant::new(isa, self.images, canvases.iter().map(|canvas| canvas.layout().format), modes);
            let entry = self.program.code(&variant, &self.watchdog)?;
            let Some(Some(code)) = entry.get() else { break };
            let room = aligned_chunks(&mut scratch.room, ROOM)?;
            let mut drawing = Drawing { call: self, code: &code.setup, canvases, room, quota: UNWATCHED };
            let drawn = Frame::new(code, self.uniforms, self.images, &mut scratch.frame)
                .and_then(|mut frame| drawing.cover(rect, &mut frame, &variant, &mut scratch.taps));
            if size_of_val(&scratch.frame[..]) > MOST_KEPT_BYTES {
                scratch.frame = Vec::new();
            }
            match drawn {
                Ok(rest) => return Ok(Some(Drawn { rest, variant: entry })),
                Err(Refusal::Halted(halt)) => return Err(halt),
                Err(Refusal::Modes(modes)) => self.bound.revise(&modes),
                Err(Refusal::Beyond) => self.bound.give_up(),
            }
        }
        Ok(None)
    }
}

impl<C: Canvas> Drawing<'_, C> {
    /// A pause leaves the rest of a strip, and all that lies to its right.
    fn cover(
        &mut self,
        rect: Rect,
        frame: &mut Frame,
        variant: &Variant,
        cache: &mut TapCache,
    ) -> Result<Rest, Refusal> {
        let (Call { program, images, watchdog, level, .. }, code) = (*self.call, self.code);
        let (analysed, group) = (&program.analysed, code.layout.group());
        let rows = if analysed.variance.is_tall { TALL_ROWS } else { 1 };
        // No pixel has looped more often than its group has spent the cheapest pass's fuel.
        let fuel =
            watchdog.iterations.saturating_mul(code.cheapest_pass.unwrap_or(0).into()).min(MOST_FUEL as u64) as i64;
        watchdog.check()?;
        for strip in rect.tiles([code.layout.lanes / rows, rect.height().max(1)]) {
            let (left, width, lanes) = (strip.start[0], strip.width(), (strip.width() * rows).next_multiple_of(group));
            let taps =
                Taps { analysed, images, planes: &code.planes, modes: &variant.modes, level, left, width, lanes };
            frame.begin_strip([left, strip.end[0] - 1], lanes, rows > 1)?;
            taps.begin(cache);
            for top in (strip.start[1]..strip.end[1]).step_by(rows) {
                let mut line = frame.begin_line(top, fuel, &taps, cache)?;
                let whole = Rect { start: [left, top], end: [strip.end[0], strip.end[1].min(top + rows as i32)] };
                let cost = code.cost + fuel - line.fuel;
                if let Some([right, bottom]) = self.line(&mut line, whole, rows, cost)? {
                    return Ok([
                        Rect { start: [left, bottom], end: [right, rect.end[1]] },
                        Rect { start: [right, rect.start[1]], ..rect },
                    ]);
                }
            }
        }
        Ok(Rest::default())
    }

    /// Draws one row of groups, which each take `cost`. If it is time to pause, it gives the corner of what it has drawn.
    fn line(&mut self, line: &mut Line, mut rect: Rect, rows: usize, cost: i64) -> Result<Option<[i32; 2]>, Refusal> {
        let group = self.code.layout.group();
        // These lanes go straight into a canvas of RGBA bytes.
        let straight = if rows == 1 { rect.width() & !(group - 1) } else { 0 };
        let (mut next, mut has_paused) = (0, false);
        while next < line.lanes && !has_paused {
            let (is_straight, first) = (next < straight, next);
            let mut end = if is_straight { straight } else { line.lanes };
            if (end - first) as i64 * cost > 2 * UNWATCHED * group as i64 {
                end = first + group * (UNWATCHED / cost).max(1) as usize;
            }
            let mut own = SmallVec::<[_; 4]>::new();
            for canvas in self.canvases.iter_mut() {
                own.push(
                    (is_straight && canvas.layout().format == Format::RGBA8).then(|| canvas.pixels(rect.start, end)),
                );
            }
            (next, self.quota) = line.draw([first, end], self.quota, &mut own)?;
            self.quota -= cost * ((next - first) >> group.ilog2()) as i64;
            if self.quota < 0 {
                self.quota = UNWATCHED;
                self.call.watchdog.check()?;
                has_paused = self.call.pause.is_some_and(|pause| Instant::now() >= pause);
            }
        }
        if has_paused {
            rect.end[0] = rect.end[0].min(rect.start[0] + (next / rows) as i32);
        }
        for (output, canvas) in self.canvases.iter_mut().enumerate() {
            if straight < rect.width() || canvas.layout().format != Format::RGBA8 {
                let (planes, tall_group) =
                    (std::array::from_fn(|plane| line.frame.staged(output, plane)), (rows > 1).then_some(group));
                self.call.level.dispatch(Output { planes, canvas, rect, first: straight, tall_group, room: self.room });
            }
        }
        Ok(has_paused.then_some(rect.end))
    }
}
