//! Draws one tile of a pass, and on the way the pieces of earlier passes that it reads.

use std::cell::RefCell;

use pixelbend_ir::image::{Format, Image, Layout, Rect};
use pixelbend_ir::{Range, Source, Watch};
use pixelbend_vm::{Call, Canvas, Scratch, Surface};
use smallvec::SmallVec;

use crate::plan::landing;
use crate::{Buffer, Error, Plan};

/// The most bytes of intermediates that a thread holds on to between tiles.
const MOST_SPARE_BYTES: usize = 16 << 20;

/// One thread's memory. After its first tile it allocates no more.
#[derive(Default)]
struct Workspace {
    scratch: Scratch,
    rects: Vec<Rect>,
    ranges: Vec<Range>,
    /// For each pass, the outputs that have been drawn for this tile and are still to be read.
    pieces: Vec<Vec<Buffer>>,
    spare: Vec<Buffer>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

impl Plan {
    /// Draws part of the span on this thread. There is one image for each input, and one surface for each output.
    pub fn draw(&self, window: Rect, images: &[Image], outputs: &mut [Surface], watch: &Watch) -> Result<(), Error> {
        while let Some(index) = self.next_to_keep() {
            let pass = &self.passes[index];
            let (layout, mut buffers) = self.buffers_to_keep(index)?;
            let mut surfaces: Vec<_> = buffers.iter_mut().map(|bytes| Surface { bytes, layout }).collect();
            pass.rect
                .tiles(pass.tile_size)
                .try_for_each(|tile| self.draw_tile(index, tile, images, &mut surfaces, watch))?;
            self.keep(index, buffers);
        }
        let last = self.passes.len() - 1;
        window
            .tiles(self.passes[last].tile_size)
            .try_for_each(|tile| self.draw_tile(last, tile, images, outputs, watch))
    }

    /// The first pass that is to be kept and has not been drawn.
    pub(crate) fn next_to_keep(&self) -> Option<usize> {
        self.passes.iter().position(|pass| pass.kept.as_ref().is_some_and(|kept| kept.get().is_none()))
    }

    pub(crate) fn buffers_to_keep(&self, index: usize) -> Result<(Layout, Vec<Buffer>), Error> {
        let layout = self.intermediate(self.passes[index].rect)?;
        Ok((
            layout,
            (0..self.passes[index].outputs).map(|_| Buffer::zeroed(layout.byte_len())).collect::<Result<_, _>>()?,
        ))
    }

    pub(crate) fn keep(&self, index: usize, buffers: Vec<Buffer>) {
        self.passes[index].kept.as_ref().expect("the pass is one to keep").get_or_init(|| buffers);
    }

    fn intermediate(&self, rect: Rect) -> Result<Layout, Error> {
        let most = self.settings.most_pixels;
        if rect.area() > most { Err(Error::TooManyPixels(most)) } else { Ok(Layout::packed(Format::RGBA32F, rect)) }
    }

    /// Finds the piece of each pass that one tile of `last` has to draw.
    pub(crate) fn trace(&self, last: usize, tile: Rect, rects: &mut Vec<Rect>, ranges: &mut Vec<Range>) {
        rects.clear();
        rects.resize(last, Rect::default());
        rects.push(tile);
        for (index, pass) in self.passes[..=last].iter().enumerate().rev() {
            if rects[index].is_empty() || !pass.inputs.iter().any(|&source| self.drawn_per_tile(source).is_some()) {
                continue;
            }
            let mut reads = SmallVec::<[_; 8]>::from_elem(Rect::default(), pass.inputs.len());
            pass.compiled.footprint.find(rects[index], &pass.uniforms, &pass.compiled.samples, ranges, &mut reads);
            for (&source, read) in pass.inputs.iter().zip(reads) {
                if let Some(writer) = self.drawn_per_tile(source) {
                    let landed = landing(read, self.passes[writer].domain, self.settings.edge);
                    rects[writer] = rects[writer].union(landed.intersect(self.passes[writer].rect));
                }
            }
        }
    }

    pub(crate) fn draw_tile(
        &self,
        last: usize,
        tile: Rect,
        images: &[Image],
        canvases: &mut [impl Canvas],
        watch: &Watch,
    ) -> Result<(), Error> {
        WORKSPACE.with_borrow_mut(|workspace| {
            let outcome = self.draw_pieces(last, tile, images, canvases, watch, workspace);
            let Workspace { scratch, pieces, spare, .. } = workspace;
            pieces.iter_mut().for_each(|piece| spare.append(piece));
            if spare.iter().map(|buffer| buffer.len()).sum::<usize>() > MOST_SPARE_BYTES {
                spare.clear();
            }
            scratch.trim();
            outcome
        })
    }

    fn draw_pieces(
        &self,
        last: usize,
        tile: Rect,
        images: &[Image],
        canvases: &mut [impl Canvas],
        watch: &Watch,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        let Workspace { scratch, rects, ranges, pieces, spare } = workspace;
        self.trace(last, tile, rects, ranges);
        pieces.resize_with(pieces.len().max(last + 1), Vec::new);
        for (index, pass) in self.passes[..=last].iter().enumerate().filter(|&(index, _)| !rects[index].is_empty()) {
            let (earlier, own) = pieces.split_at_mut(index);
            let image = |source: &Source| match *source {
                Source::Input(input) => images[input],
                Source::Node(writer, output) => {
                    let (buffers, rect) = match self.passes[writer].kept.as_ref().and_then(|kept| kept.get()) {
                        Some(kept) => (kept, self.passes[writer].rect),
                        None => (&earlier[writer], rects[writer]),
                    };
                    let layout = Layout::packed(Format::RGBA32F, rect);
                    Image {
                        bytes: buffers.get(output).map_or(&[], |buffer| &buffer[..layout.byte_len()]),
                        layout,
                        edge: self.settings.edge,
                    }
                }
            };
            let images: SmallVec<[_; 8]> = pass.inputs.iter().map(image).collect();
            let call = Call {
                program: &pass.compiled.program,
                bound: &pass.bound,
                uniforms: &pass.uniforms,
                images: &images,
                watch: *watch,
                level: self.settings.level,
            };
            if index == last {
                return Ok(call.draw(tile, canvases, scratch)?);
            }

            let layout = self.intermediate(rects[index])?;
            for _ in 0..pass.outputs {
                let reused = spare.pop().filter(|buffer| buffer.len() >= layout.byte_len());
                own[0].push(reused.map_or_else(|| Buffer::zeroed(layout.byte_len()), Ok)?);
            }
            call.draw(
                layout.rect,
                &mut own[0].iter_mut().map(|bytes| Surface { bytes, layout }).collect::<SmallVec<[_; 4]>>(),
                scratch,
            )?;
            drop(images);
            for writer in pass.inputs.iter().filter_map(|&source| self.drawn_per_tile(source)) {
                if self.passes[writer].last_reader == index {
                    spare.append(&mut earlier[writer]);
                }
            }
        }
        Ok(())
    }
}
