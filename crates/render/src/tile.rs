//! Draws one tile of a pass, and on the way the pieces of earlier passes that it reads.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use pixelbend_ir::canvas::{Canvas, Rest, Surface};
use pixelbend_ir::image::{Format, Image, Layout, Rect};
use pixelbend_ir::{Halt, Range, Source, Watchdog};
use smallvec::SmallVec;

use crate::engine::{Draw, Scratch};
use crate::joined_rows::JoinedRows;
use crate::pipeline::Compiled;
use crate::{Buffer, Error, Plan};

/// The most bytes of intermediates that a thread holds on to between tiles.
const MOST_SPARE_BYTES: usize = 16 << 20;

thread_local! {
    // After its first tile, a thread allocates no more.
    static SCRATCH: RefCell<(Scratch, Vec<Range>)> = RefCell::default();
    static SPARE: RefCell<Spare> = RefCell::default();
}

#[derive(Default)]
struct Spare {
    buffers: Vec<Buffer>,
    rects: Vec<Rect>,
    lists: Vec<Vec<Buffer>>,
}

/// What one tile needs of each pass up to its own, and the outputs of those that are drawn and still to be read.
pub(crate) struct Pieces {
    pub rects: Vec<Rect>,
    pub buffers: Vec<Vec<Buffer>>,
}

impl Drop for Pieces {
    fn drop(&mut self) {
        _ = SPARE.try_with(|spare| {
            let spare = &mut *spare.borrow_mut();
            self.buffers.iter_mut().for_each(|outputs| spare.buffers.append(outputs));
            if spare.buffers.iter().map(|buffer| buffer.len()).sum::<usize>() > MOST_SPARE_BYTES {
                spare.buffers.clear();
            }
            (spare.rects, spare.lists) = (std::mem::take(&mut self.rects), std::mem::take(&mut self.buffers));
        });
    }
}

/// What one thread draws with, for one stretch of time.
#[derive(Clone, Copy)]
pub(crate) struct Turn<'a> {
    pub plan: &'a Plan,
    pub images: &'a [Image<'a>],
    pub watchdog: Watchdog<'a>,
    /// When to give back what is not drawn yet.
    pub end: Option<Instant>,
}

/// Where a tile stood when its turn ended.
pub(crate) struct Paused {
    pub pass: usize,
    pub rest: Rest,
    /// What each pixel of that pass has taken.
    pub pace: Duration,
}

impl Plan {
    /// Draws part of the span on this thread. There is one image for each input, and one surface for each output.
    pub fn draw(
        &self,
        window: Rect,
        images: &[Image],
        outputs: &mut [Surface],
        watchdog: &Watchdog,
    ) -> Result<(), Error> {
        let turn = Turn { plan: self, images, watchdog: *watchdog, end: None };
        if let [pass] = &self.passes[..]
            && pass.compiled.is_colour_map
            && let Some(JoinedRows { row, images, mut outputs }) = JoinedRows::of(window, images, outputs)
        {
            let turn = Turn { images: &images, ..turn };
            let mut tiles = row.tiles([pass.tile_size[0] * pass.tile_size[1], 1]);
            return tiles.try_for_each(|tile| turn.draw_from(0, &mut turn.pieces(0, tile)?, &mut outputs).map(drop));
        }
        let cover = |pass: usize, rect: Rect, surfaces: &mut [Surface]| {
            rect.tiles(self.passes[pass].tile_size)
                .try_for_each(|tile| turn.draw_from(0, &mut turn.pieces(pass, tile)?, surfaces).map(drop))
        };
        while let Some(index) = self.next_to_keep() {
            let (layout, mut buffers) = self.buffers_to_keep(index)?;
            cover(index, layout.rect, &mut surfaces(&mut buffers, layout))?;
            self.keep(index, buffers);
        }
        cover(self.passes.len() - 1, window, outputs)
    }

    /// The first pass that is to be kept and has not been drawn.
    pub(crate) fn next_to_keep(&self) -> Option<usize> {
        self.passes.iter().position(|pass| pass.kept.as_ref().is_some_and(|kept| kept.get().is_none()))
    }

    pub(crate) fn buffers_to_keep(&self, index: usize) -> Result<(Layout, Vec<Buffer>), Error> {
        let layout = self.intermediate(self.passes[index].rect)?;
        let buffers = (0..self.passes[index].outputs).map(|_| Buffer::zeroed(layout.byte_len()));
        Ok((layout, buffers.collect::<Result<_, _>>()?))
    }

    pub(crate) fn keep(&self, index: usize, buffers: Vec<Buffer>) {
        let pass = &self.passes[index];
        let kept = pass.kept.as_ref().expect("the pass is one to keep");
        let outputs = kept.get_or_init(|| buffers.into_iter().map(Into::into).collect());
        if let Some((atlases, kernel)) = &pass.shelf {
            atlases.insert(kernel.clone(), outputs[0].clone());
        }
    }

    pub(crate) fn intermediate(&self, rect: Rect) -> Result<Layout, Error> {
        let most = self.settings.most_pixels;
        if rect.area() > most { Err(Error::TooManyPixels(most)) } else { Ok(Layout::packed(Format::RGBA32F, rect)) }
    }
}

fn surfaces(buffers: &mut [Buffer], layout: Layout) -> SmallVec<[Surface<'_>; 4]> {
    buffers.iter_mut().map(|bytes| Surface { bytes, layout }).collect()
}

impl Turn<'_> {
    /// Finds the piece of each pass that one tile of `last` has to draw.
    pub fn pieces(&self, last: usize, tile: Rect) -> Result<Pieces, Halt> {
        let mut pieces = SPARE.with_borrow_mut(|spare| Pieces {
            rects: std::mem::take(&mut spare.rects),
            buffers: std::mem::take(&mut spare.lists),
        });
        pieces.buffers.resize_with(pieces.buffers.len().max(last), Vec::new);
        pieces.rects.clear();
        pieces.rects.resize(last, Rect::default());
        pieces.rects.push(tile);
        SCRATCH.with_borrow_mut(|(_, ranges)| {
            (0..=last).rev().try_for_each(|index| self.plan.trace(index, &mut pieces.rects, &self.watchdog, ranges))
        })?;
        Ok(pieces)
    }

    /// Draws the pieces from pass `first` on, and then the tile itself.
    pub fn draw_from(
        &self,
        first: usize,
        pieces: &mut Pieces,
        canvases: &mut [impl Canvas],
    ) -> Result<Option<Paused>, Error> {
        let last = pieces.rects.len() - 1;
        for (index, pass) in self.plan.passes[..last].iter().enumerate().skip(first) {
            if pieces.rects[index].is_empty() {
                continue;
            }
            let layout = self.plan.intermediate(pieces.rects[index])?;
            let mut outputs = std::mem::take(&mut pieces.buffers[index]);
            for _ in 0..pass.outputs {
                let reused = SPARE.with_borrow_mut(|spare| spare.buffers.pop());
                let reused = reused.filter(|buffer| buffer.len() >= layout.byte_len());
                outputs.push(reused.map_or_else(|| Buffer::zeroed(layout.byte_len()), Ok)?);
            }
            let paused = self.draw(index, layout.rect, pieces, &mut surfaces(&mut outputs, layout));
            pieces.buffers[index] = outputs;
            if let Some(paused) = paused? {
                return Ok(Some(paused));
            }
            self.release_inputs(index, pieces);
        }
        Ok(self.draw(last, pieces.rects[last], pieces, canvases)?)
    }

    /// Frees the pieces that no pass after this one reads.
    pub fn release_inputs(&self, index: usize, pieces: &mut Pieces) {
        for writer in self.plan.passes[index].inputs.iter().filter_map(|&(source, _)| self.plan.drawn_per_tile(source))
        {
            if self.plan.passes[writer].last_reader == index {
                SPARE.with_borrow_mut(|spare| spare.buffers.append(&mut pieces.buffers[writer]));
            }
        }
    }

    /// Draws a rectangle of one pass, whose inputs are there.
    pub fn draw(
        &self,
        index: usize,
        rect: Rect,
        pieces: &Pieces,
        canvases: &mut [impl Canvas],
    ) -> Result<Option<Paused>, Halt> {
        let Plan { passes, settings } = self.plan;
        let image = |&(source, edge): &(Source, _)| match source {
            Source::Input(input) => Image { edge, ..self.images[input] },
            Source::Node(writer, output) => {
                let (buffer, rect) = match passes[writer].kept.as_ref().and_then(|kept| kept.get()) {
                    Some(kept) => (kept.get(output).map(|buffer| &**buffer), passes[writer].rect),
                    None => (pieces.buffers[writer].get(output), pieces.rects[writer]),
                };
                let layout = Layout::packed(Format::RGBA32F, rect);
                let bytes = buffer.map_or(&[][..], |buffer| &buffer[..layout.byte_len()]);
                Image { bytes, layout, edge }
            }
        };
        let (pass, start) = (&passes[index], self.end.map(|_| Instant::now()));
        let images: SmallVec<[_; 8]> = pass.inputs.iter().map(image).collect();
        let (Compiled { engine, footprint, .. }, watchdog, level) = (&*pass.compiled, self.watchdog, settings.level);
        let (function, bound, uniforms, images) = (footprint.function(), &pass.bound, &pass.uniforms, &images);
        let has_shared_input = settings.has_shared_input;
        let rest = SCRATCH.with_borrow_mut(|(scratch, _)| {
            Draw {
                engine,
                function,
                bound,
                uniforms,
                images,
                watchdog,
                level,
                has_shared_input,
                rect,
                canvases,
                scratch,
            }
            .until(self.end)
        })?;
        let left = rest[0].area() + rest[1].area();
        let paused =
            |start: Instant| Paused { pass: index, rest, pace: start.elapsed().div_f64((rect.area() - left) as f64) };
        Ok(start.filter(|_| left > 0).map(paused))
    }
}
