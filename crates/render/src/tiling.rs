//! Lets several threads draw into one buffer, each in a tile of its own.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pixelbend_ir::canvas::{Canvas, Rest};
use pixelbend_ir::image::{Layout, Rect};
use smallvec::SmallVec;

/// The buffers that a pass draws into.
pub struct Targets<M> {
    /// Untouched while `pointers` lead into it.
    memory: Vec<M>,
    pointers: Vec<(*mut u8, Layout)>,
}

// SAFETY: the pointers lead into `memory`, which moves with them.
unsafe impl<M: Send> Send for Targets<M> {}
// SAFETY: shared `Targets` never touch `memory`, and no two tiles of them overlap.
unsafe impl<M: Send> Sync for Targets<M> {}

/// The sole right to draw a rectangle of some targets.
pub struct Tile<M> {
    targets: Arc<Targets<M>>,
    rect: Rect,
}

/// Parts of a tile, as smaller tiles that are still to be handed out.
pub struct Tiling<M> {
    targets: Arc<Targets<M>>,
    parts: [(Rect, [usize; 2]); 2],
    claimed: AtomicUsize,
}

/// One tile of one buffer.
pub struct TileCanvas<'a> {
    target: &'a (*mut u8, Layout),
    rect: Rect,
}

impl<M> Targets<M> {
    /// The buffers, once every tile of them has been dropped.
    pub fn into_memory(self: Arc<Self>) -> Vec<M> {
        Arc::into_inner(self).expect("a job's body is dropped before its dependents start").memory
    }
}

impl<M: AsMut<[u8]>> Tile<M> {
    /// All of `rect`, which every layout must hold.
    pub fn new(mut memory: Vec<M>, layouts: impl Iterator<Item = Layout>, rect: Rect) -> Self {
        let pointer = |(memory, layout): (&mut M, Layout)| {
            let bytes = memory.as_mut();
            assert!(
                layout.rect.contains(rect) && layout.stride >= layout.row_len() && bytes.len() >= layout.byte_len()
            );
            (bytes.as_mut_ptr(), layout)
        };
        let pointers = memory.iter_mut().zip(layouts).map(pointer).collect();
        Self { targets: Arc::new(Targets { memory, pointers }), rect }
    }
}

impl<M> Tile<M> {
    pub fn rect(&self) -> Rect {
        self.rect
    }

    pub fn targets(&self) -> Arc<Targets<M>> {
        self.targets.clone()
    }

    /// A canvas for each buffer.
    pub fn canvases(&mut self) -> SmallVec<[TileCanvas<'_>; 4]> {
        self.targets.pointers.iter().map(|target| TileCanvas { target, rect: self.rect }).collect()
    }

    /// Cuts two separate parts of it into tiles, of the size that `size` gives for each.
    pub fn cut(self, parts: Rest, size: impl Fn(Rect) -> [usize; 2]) -> Tiling<M> {
        assert!(parts.iter().all(|&part| self.rect.contains(part)) && parts[0].intersect(parts[1]).is_empty());
        Tiling { targets: self.targets, parts: parts.map(|part| (part, size(part))), claimed: AtomicUsize::new(0) }
    }
}

impl<M> Tiling<M> {
    pub fn count(&self) -> usize {
        self.parts.iter().map(|&(part, size)| part.tile_count(size)).sum()
    }

    /// The next tile.
    pub fn claim(&self) -> Option<Tile<M>> {
        let mut index = self.claimed.fetch_add(1, Ordering::Relaxed);
        for &(part, size) in &self.parts {
            match index.checked_sub(part.tile_count(size)) {
                Some(further) => index = further,
                None => return Some(Tile { targets: self.targets.clone(), rect: part.tile(size, index) }),
            }
        }
        None
    }
}

impl Canvas for TileCanvas<'_> {
    fn layout(&self) -> Layout {
        self.target.1
    }

    #[inline]
    fn pixels(&mut self, [x, y]: [i32; 2], count: usize) -> &mut [u8] {
        let (&(bytes, layout), Rect { start, end }) = (self.target, self.rect);
        assert!((start[1]..end[1]).contains(&y) && (start[0]..end[0]).contains(&x) && count <= (end[0] - x) as usize);
        // SAFETY: these pixels lie in a tile that is borrowed mutably. `Tile::new` checked that the buffer holds them
        // and that rows do not overlap. `cut` consumes its tile and `claim` gives out each part of it once, so nothing
        // else refers to these bytes.
        unsafe { std::slice::from_raw_parts_mut(bytes.add(layout.offset([x, y])), count * layout.format.size()) }
    }
}
