//! Covers a rectangle with blocks, and runs each.

mod block;
mod encode;
mod frame;
mod group;
mod micro;
mod pixels;
mod prefetch;
mod routines;
mod sample;

use std::cell::Cell;

pub use micro::Micro;
use pixelbend_ir::image::{Image, Layout, Rect};
use pixelbend_ir::{Halt, Watch};

use crate::code::{LANES, MAX_CHUNKS, Program};
use crate::simd::{Chunk, Machine, SimdLevel, Task, Wide};
use block::{Inputs, Interpreter};
use encode::Encoder;
use frame::{Frame, Live};
use prefetch::Prefetcher;
use routines::Arrays;
use sample::Rows;

/// Each compaction at least quarters off the lanes, so few frames are ever needed.
const FRAMES: usize = 8;
/// With more registers than this, there is one frame and no compaction.
pub(crate) const MOST_COMPACTED_REGISTERS: usize = 1024;
/// After this many iterations a block is given up, and its pixels are tried in smaller groups. An endless loop then
/// reaches its limit on sixteen lanes and not on hundreds.
const SUSPICIOUS_ITERATIONS: u64 = 1 << 17;

/// Somewhere to draw.
pub trait Canvas {
    /// How its pixels are stored.
    fn layout(&self) -> Layout;

    /// The bytes of `count` pixels of one row, from the one at `[x, y]`.
    fn pixels(&mut self, at: [i32; 2], count: usize) -> &mut [u8];

    /// Fills a rectangle from rows that lie `stride` bytes apart.
    fn put(&mut self, rect: Rect, rows: &[u8], stride: usize) {
        for (y, row) in (rect.start[1]..rect.end[1]).zip(rows.chunks(stride)) {
            match self.pixels([rect.start[0], y], rect.width()) {
                // A list of numbers is often one pixel wide, and a call of `memcpy` would take longer than the rest.
                word @ [_, _, _, _] => word.copy_from_slice(&row[..4]),
                pixels => pixels.copy_from_slice(&row[..pixels.len()]),
            }
        }
    }
}

/// The plain [`Canvas`].
pub struct Surface<'a> {
    /// At least [`Layout::byte_len`] bytes.
    pub bytes: &'a mut [u8],
    /// How to write them.
    pub layout: Layout,
}

impl Canvas for Surface<'_> {
    fn layout(&self) -> Layout {
        self.layout
    }

    #[inline]
    fn pixels(&mut self, at: [i32; 2], count: usize) -> &mut [u8] {
        &mut self.bytes[self.layout.offset(at)..][..count * self.layout.format.size()]
    }
}

/// The memory that one thread draws with. It grows to fit, and is worth keeping.
#[derive(Default)]
pub struct Scratch {
    scalars: Vec<u32>,
    places: Vec<u32>,
    lines: Vec<CacheLine>,
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine(Chunk);

impl Scratch {
    /// Lets go of the memory if an unusual program made it large.
    pub fn trim(&mut self) {
        if size_of_val(&self.lines[..]) + size_of_val(&self.scalars[..]) > 4 << 20 {
            *self = Self::default();
        }
    }
}

/// One rectangle's worth of work.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// What to run.
    pub program: &'a Program,
    /// What [`Program::bind`] gave for these uniforms.
    pub bound: &'a [u32],
    /// The call's slots.
    pub uniforms: &'a [u32],
    /// Of the types that the program was compiled for.
    pub images: &'a [Image<'a>],
    /// When to stop.
    pub watch: Watch<'a>,
    /// Lowered to what the processor has.
    pub level: SimdLevel,
}

impl Program {
    /// Computes all that depends on the uniforms alone.
    pub fn bind(&self, uniforms: &[u32]) -> Vec<u32> {
        let mut scalars = vec![0; self.scalars];
        Inputs { uniforms, images: &[] }.run(&self.per_call, &mut scalars, 0);
        scalars
    }
}

impl Call<'_> {
    /// Draws a rectangle that lies inside every canvas. There is one canvas for each output.
    pub fn draw<C: Canvas>(&self, rect: Rect, canvases: &mut [C], scratch: &mut Scratch) -> Result<(), Halt> {
        self.dispatch(rect, &mut Erased(canvases), scratch)
    }

    #[inline(never)]
    fn dispatch(&self, rect: Rect, canvases: &mut dyn Canvases, scratch: &mut Scratch) -> Result<(), Halt> {
        self.level.dispatch(Drawing { call: self, rect, canvases, scratch })
    }
}

/// Keeps the interpreter from being compiled again for each kind of canvas.
trait Canvases {
    fn get(&mut self, output: usize) -> &mut dyn Canvas;
}

struct Erased<'a, C>(&'a mut [C]);

impl<C: Canvas> Canvases for Erased<'_, C> {
    fn get(&mut self, output: usize) -> &mut dyn Canvas {
        &mut self.0[output]
    }
}

struct Drawing<'a> {
    call: &'a Call<'a>,
    rect: Rect,
    canvases: &'a mut dyn Canvases,
    scratch: &'a mut Scratch,
}

impl Task for Drawing<'_> {
    type Output = Result<(), Halt>;

    fn run<S: Machine>(self, simd: S) -> Self::Output {
        let Call { program, bound, uniforms, images, watch, .. } = *self.call;
        let width = program.chunks;
        let frames = if program.vectors <= MOST_COMPACTED_REGISTERS { FRAMES } else { 1 };
        let (staging, elements, size) = (8 * width, program.elements * width, program.vectors * width * LANES);
        let rows = if program.has_stencil { Rows::size(width) } else { 0 };
        let needed = staging + elements + (frames * size + rows) / LANES;
        let Scratch { scalars, places, lines } = self.scratch;
        bound.clone_into(scalars);
        lines.resize(lines.len().max(needed), CacheLine::default());
        places.clear();
        places.extend((0..2).flat_map(|_| (0..size as u32).step_by(width * LANES)));

        let (places, homes) = Cell::from_mut(&mut places[..]).as_slice_of_cells().split_at(program.vectors);
        let (staging, chunks) = bytemuck::cast_slice_mut(&mut lines[..needed]).split_at_mut(staging);
        let (elements, chunks) = chunks.split_at_mut(elements);
        let (words, spare) = bytemuck::cast_slice_mut::<Chunk, i32>(chunks).split_at_mut(size + rows);
        let (inputs, arrays) = (Inputs { uniforms, images }, Arrays { chunks: elements, width });
        let interpreter = Interpreter {
            l: Wide(simd),
            inputs,
            scalars,
            arrays,
            rows: Rows::new(size, width),
            prefetcher: Prefetcher::default(),
            homes,
            tested: [0; MAX_CHUNKS],
            staging,
            corner: [0; 2],
            log_width: 0,
            goes_down: false,
            watch,
            iterations: 0,
        };
        let frame = Frame { words, places, width };
        let mut painter = Painter {
            program,
            interpreter,
            frame,
            spare,
            canvases: self.canvases,
            limit: watch.iterations,
            trusts_loops: false,
        };
        painter.cover(self.rect, width * LANES)
    }
}

struct Painter<'a, S> {
    program: &'a Program,
    interpreter: Interpreter<'a, S>,
    frame: Frame<'a>,
    spare: &'a mut [i32],
    canvases: &'a mut dyn Canvases,
    /// The iterations that one pixel may take.
    limit: u64,
    /// Whether a suspicious block has turned out to end.
    trusts_loops: bool,
}

impl<S: Machine> Painter<'_, S> {
    /// Draws a rectangle in blocks of at most `lanes` pixels, a power of two.
    fn cover(&mut self, rect: Rect, lanes: usize) -> Result<(), Halt> {
        if rect.is_empty() {
            return Ok(());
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
            }
            line[1 - axis] += size[1 - axis] as i32;
        }
        Ok(())
    }

    /// Draws one block. Gives false if it had to be cut up, which leaves the strip's registers stale.
    fn block(&mut self, block: Rect, live: &mut Live, lanes: usize) -> Result<bool, Halt> {
        let is_wary = lanes > LANES && !self.trusts_loops && self.limit > SUSPICIOUS_ITERATIONS;
        self.interpreter.watch.check()?;
        self.interpreter.watch.iterations = if is_wary { SUSPICIOUS_ITERATIONS } else { self.limit };
        self.interpreter.iterations = 0;
        self.interpreter.rows.next_block();
        match self.interpreter.run(&self.program.per_block, &mut self.frame, self.spare, live) {
            // A block's count is only a bound on that of each pixel.
            Err(Halt::Iterations(_)) if is_wary || lanes > 1 && !self.program.counts_exactly => {
                self.cover(block, if lanes > LANES { LANES } else { 1 })?;
                self.trusts_loops = true;
                Ok(false)
            }
            outcome => outcome.map(|()| self.write(block, live.len)).map(|()| true),
        }
    }

    fn write(&mut self, block: Rect, chunks: usize) {
        let Interpreter { l, log_width, goes_down, .. } = self.interpreter;
        self.interpreter.prefetcher.finish(l);
        for (output, &sources) in self.program.outputs.iter().enumerate() {
            let canvas = self.canvases.get(output);
            let Layout { format, stride, .. } = canvas.layout();
            let encoder = Encoder { l, frame: &self.frame, scalars: self.interpreter.scalars, sources, format };
            let (room, staging) = self.interpreter.staging.split_at_mut(4 * self.frame.width);
            let (room, staging): (_, &mut [u8]) = (bytemuck::cast_slice_mut(room), bytemuck::cast_slice_mut(staging));
            if block.height() == 1 && block.width() == chunks * LANES {
                let bytes = canvas.pixels(block.start, block.width());
                encoder.encode(bytes, if goes_down { 2 * stride } else { bytes.len() }, room);
            } else {
                encoder.encode(&mut staging[..chunks * LANES * format.size()], 0, room);
                canvas.put(block, staging, format.size() << log_width);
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
