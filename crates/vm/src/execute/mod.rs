//! Runs a program: chooses the instruction set, and lays out the memory.

mod block;
mod frame;
mod group;
mod prefetch;
mod rasterizer;
mod routines;
mod run;
mod sample;

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use pixelbend_ir::canvas::{Canvas, Canvases, Erased, Rest};
use pixelbend_ir::image::{Image, Rect};
use pixelbend_ir::{Halt, Watchdog};
use pixelbend_simd::{Chunk, LANES, Machine, SimdLevel, Task, Wide, aligned_chunks};

use crate::code::{MAX_CHUNKS, Program};
use block::{Inputs, Interpreter};
use frame::Frame;
use prefetch::Prefetcher;
use rasterizer::Rasterizer;
use routines::Arrays;
use sample::Rows;

/// Each compaction at least quarters off the lanes, so few frames are ever needed.
const FRAMES: usize = 8;
/// With more registers than this, there is one frame and no compaction.
pub(crate) const MOST_COMPACTED_REGISTERS: usize = 1024;
const MOST_KEPT_BYTES: usize = 16 << 20;

/// The memory that one thread draws with. It grows to fit, and is worth keeping.
#[derive(Default)]
pub struct Scratch {
    scalars: Vec<u32>,
    places: Vec<u32>,
    words: Vec<i32>,
}

impl Scratch {
    /// Lets go of the memory if an unusual program made it large.
    pub fn trim(&mut self) {
        if size_of_val(&self.words[..]) + size_of_val(&self.scalars[..]) > MOST_KEPT_BYTES {
            *self = Self::default();
        }
    }
}

/// What the draws of one call share.
pub struct Bound {
    scalars: Vec<u32>,
    /// Whether a block that looked endless has turned out to end.
    trusts_loops: AtomicBool,
}

/// One rectangle's worth of work.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// What to run.
    pub program: &'a Program,
    /// What [`Program::bind`] gave for these uniforms.
    pub bound: &'a Bound,
    /// The call's slots.
    pub uniforms: &'a [u32],
    /// Of the types that the program was compiled for.
    pub images: &'a [Image<'a>],
    /// When to stop.
    pub watchdog: Watchdog<'a>,
    /// When to stop between two blocks, and give back the rest.
    pub pause: Option<Instant>,
    /// Lowered to what the processor has.
    pub level: SimdLevel,
}

impl Program {
    /// Computes all that depends on the uniforms alone.
    pub fn bind(&self, uniforms: &[u32]) -> Bound {
        let mut scalars = vec![0; self.scalars];
        Inputs { uniforms, images: &[] }.run(&self.per_call, &mut scalars, 0);
        Bound { scalars, trusts_loops: false.into() }
    }
}

impl Call<'_> {
    /// Draws a rectangle that lies inside every canvas. There is one canvas for each output.
    pub fn draw<C: Canvas>(&self, rect: Rect, canvases: &mut [C], scratch: &mut Scratch) -> Result<Rest, Halt> {
        self.dispatch(rect, &mut Erased(canvases), scratch)
    }

    #[inline(never)]
    fn dispatch(&self, rect: Rect, canvases: &mut dyn Canvases, scratch: &mut Scratch) -> Result<Rest, Halt> {
        self.level.dispatch(Drawing { call: self, rect, canvases, scratch })
    }
}

struct Drawing<'a> {
    call: &'a Call<'a>,
    rect: Rect,
    canvases: &'a mut dyn Canvases,
    scratch: &'a mut Scratch,
}

impl Task for Drawing<'_> {
    type Output = Result<Rest, Halt>;

    fn run<S: Machine>(self, simd: S) -> Self::Output {
        let Call { program, bound, uniforms, images, watchdog, pause, .. } = *self.call;
        let width = program.chunks;
        let frames = if program.vectors <= MOST_COMPACTED_REGISTERS { FRAMES } else { 1 };
        let (staging, elements, size) = (8 * width, program.elements * width, program.vectors * width * LANES);
        let rows = if program.has_stencil { Rows::size(width) } else { 0 };
        let needed = staging + elements + (frames * size + rows) / LANES;
        let Scratch { scalars, places, words } = self.scratch;
        bound.scalars.clone_into(scalars);
        places.clear();
        places.extend((0..2).flat_map(|_| (0..size as u32).step_by(width * LANES)));

        let (places, homes) = Cell::from_mut(&mut places[..]).as_slice_of_cells().split_at(program.vectors);
        let (staging, chunks) = aligned_chunks(words, needed)?.split_at_mut(staging);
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
            watchdog,
            iterations: 0,
            unwatched: 0,
        };
        let frame = Frame { words, places, width };
        let mut rasterizer = Rasterizer {
            program,
            interpreter,
            frame,
            spare,
            canvases: self.canvases,
            limit: watchdog.iterations,
            trusts_loops: &bound.trusts_loops,
            untimed_cycles: 0,
        };
        rasterizer.cover(self.rect, width * LANES, pause)
    }
}
