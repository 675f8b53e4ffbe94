//! Lanes in memory.

use std::cell::Cell;

use pixelbend_ir::Halt;

/// Lanes in a chunk, which is the widest vector of any processor.
pub const LANES: usize = 16;

/// The stored form of sixteen lanes.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Chunk(pub [i32; LANES]);

impl Chunk {
    /// The `N` chunks from the word at `first` on. One loop may read and write several such, even if they overlap.
    #[inline(always)]
    #[expect(unsafe_code, reason = "the standard library splits a cell into cells, but does not join them")]
    pub fn cells<const N: usize>(words: &[Cell<i32>], first: usize) -> &[Cell<Self>; N] {
        let words = &words[first..first + N * LANES];
        // SAFETY: a cell has the layout of its value, so both types are `N * LANES` words, all of them mutable through
        // a shared reference, and every pattern of bits is valid for either.
        unsafe { &*words.as_ptr().cast() }
    }

    /// The `N` bytes at each lane's offset, or the last ones for an offset that is out of range.
    ///
    /// Plain loads, since the gather instructions are slow on many processors.
    #[inline(always)]
    #[expect(unsafe_code, reason = "the compiler cannot see that `min` makes the bounds check needless")]
    pub fn pick<const N: usize>(&self, bytes: &[u8]) -> [[u8; N]; LANES] {
        let last = bytes.len().checked_sub(N).expect("there is something to gather");
        let mut picked = [[0; N]; LANES];
        for (picked, &offset) in picked.iter_mut().zip(&self.0) {
            let offset = (offset as u32 as usize).min(last);
            // SAFETY: `offset + N` is at most the length.
            *picked = unsafe { bytes.as_ptr().add(offset).cast::<[u8; N]>().read() };
        }
        picked
    }
}

/// So many chunks, each in a cache line of its own. `words` grows to hold them.
pub fn aligned_chunks(words: &mut Vec<i32>, count: usize) -> Result<&mut [Chunk], Halt> {
    if words.len() < (count + 1) * LANES {
        // Fresh zeros cost nothing until they are touched, and most spare frames never are.
        *words = Vec::new();
        *words = bytemuck::try_zeroed_vec((count + 1) * LANES)
            .map_err(|()| Halt::OutOfMemory(count * size_of::<Chunk>()))?;
    }
    let skipped = words.as_ptr().addr().wrapping_neg() % size_of::<Chunk>() / size_of::<i32>();
    Ok(bytemuck::cast_slice_mut(&mut words[skipped..][..count * LANES]))
}
