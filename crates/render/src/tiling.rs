//! Lets several threads draw into one buffer, each in a tile of its own.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicUsize, Ordering};

use pixelbend_ir::image::{Layout, Rect};
use pixelbend_vm::Canvas;
use smallvec::SmallVec;

/// Buffers, and the tiles of them that are still to be handed out.
pub struct Tiling<M> {
    /// Untouched while `targets` points into it.
    memory: Vec<M>,
    targets: Vec<(*mut u8, Layout)>,
    window: Rect,
    size: [usize; 2],
    claimed: AtomicUsize,
}

// SAFETY: the pointers lead into `memory`, which moves with them.
unsafe impl<M: Send> Send for Tiling<M> {}
// SAFETY: a shared `Tiling` never touches `memory`, and gives out each of its bytes once at most.
unsafe impl<M: Send> Sync for Tiling<M> {}

/// The right to draw one tile of one buffer.
pub struct Tile<'a> {
    target: &'a (*mut u8, Layout),
    rect: Rect,
}

impl<M: AsMut<[u8]>> Tiling<M> {
    /// Cuts `window`, which every layout must hold, into tiles.
    pub fn new(mut memory: Vec<M>, layouts: impl Iterator<Item = Layout>, window: Rect, size: [usize; 2]) -> Self {
        let target = |(memory, layout): (&mut M, Layout)| {
            let bytes = memory.as_mut();
            assert!(
                layout.rect.contains(window) && layout.stride >= layout.row_len() && bytes.len() >= layout.byte_len()
            );
            (bytes.as_mut_ptr(), layout)
        };
        let targets = memory.iter_mut().zip(layouts).map(target).collect();
        Self { memory, targets, window, size, claimed: AtomicUsize::new(0) }
    }

    pub fn count(&self) -> usize {
        self.window.tile_count(self.size)
    }

    /// The next tile, with a canvas for each buffer.
    pub fn claim(&self) -> Option<(Rect, SmallVec<[Tile<'_>; 4]>)> {
        let index = self.claimed.fetch_add(1, Ordering::Relaxed);
        let rect = (index < self.count()).then(|| self.window.tile(self.size, index))?;
        Some((rect, self.targets.iter().map(|target| Tile { target, rect }).collect()))
    }

    pub fn into_memory(self) -> Vec<M> {
        self.memory
    }
}

impl Canvas for Tile<'_> {
    fn layout(&self) -> Layout {
        self.target.1
    }

    #[inline]
    fn pixels(&mut self, [x, y]: [i32; 2], count: usize) -> &mut [u8] {
        let (&(bytes, layout), Rect { start, end }) = (self.target, self.rect);
        assert!((start[1]..end[1]).contains(&y) && (start[0]..end[0]).contains(&x) && count <= (end[0] - x) as usize);
        // SAFETY: these pixels lie in this tile. `Tiling::new` checked that the buffer holds them and that rows do
        // not overlap, and `claim` gives out each tile once, so nothing else refers to these bytes.
        unsafe { std::slice::from_raw_parts_mut(bytes.add(layout.offset([x, y])), count * layout.format.size()) }
    }
}
