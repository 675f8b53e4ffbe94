//! Fetches the pixels of a later block a few at a time, between the steps of this one.
//!
//! The loop that copies a block's pixels is too quick to do it: so many requests at once stall the processor.

use pixelbend_simd::{Machine, Wide};

const LINE: usize = 64;
const LINES_AT_A_TIME: usize = 4;

#[derive(Default)]
pub struct Prefetcher<'a> {
    wanted: [&'a [u8]; 4],
    len: usize,
}

impl<'a> Prefetcher<'a> {
    /// Notes whatever part of the `len` bytes at `offset` exists.
    #[inline(always)]
    pub fn want(&mut self, bytes: &'a [u8], offset: usize, len: usize) {
        if let (Some(free), Some(rest)) = (self.wanted.get_mut(self.len), bytes.get(offset..)) {
            (*free, self.len) = (&rest[..len.min(rest.len())], self.len + 1);
        }
    }

    #[inline(always)]
    pub fn step<S: Machine>(&mut self, l: Wide<S>) {
        let Some(wanted) = self.wanted.get_mut(self.len.wrapping_sub(1)) else { return };
        for line in 0..LINES_AT_A_TIME {
            l.0.prefetch(wanted, line * LINE);
        }
        match wanted.get(LINES_AT_A_TIME * LINE..) {
            Some(rest @ [_, ..]) => *wanted = rest,
            _ => self.len -= 1,
        }
    }

    /// For a block that had too few steps.
    pub fn finish<S: Machine>(&mut self, l: Wide<S>) {
        while self.len > 0 {
            self.step(l);
        }
    }
}
