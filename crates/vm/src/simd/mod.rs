//! Sixteen lanes on any processor.

mod lanes;

#[cfg(target_arch = "x86_64")]
mod x86;

use std::cell::Cell;
use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, i32x16, mask32x16};
pub use lanes::Wide;

use crate::code::LANES;

pub type Floats<S> = f32x16<S>;
pub type Ints<S> = i32x16<S>;
pub type Mask<S> = mask32x16<S>;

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

/// What differs between instruction sets. The defaults are right everywhere, and an override gives the same bits.
pub trait Machine: Simd {
    /// How many chunks its registers can hold with room to spare.
    const GROUP: usize;
    /// Whether `min` and `max` give their second operand for NaN and for ties, as the language wants.
    const ORDERED_MIN: bool = cfg!(target_arch = "x86_64");

    /// The floor of a coordinate. For NaN or a huge one, any number that lies outside every image, on either side.
    #[inline(always)]
    fn floor_or_far(self, a: Floats<Self>) -> Ints<Self> {
        Wide(self).bounded_floor(a)
    }

    /// One byte of each word.
    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        words >> (8 * u32::from(byte)) & 0xff
    }

    /// The four bytes at each offset, which must lie inside `bytes`. Lanes outside `wanted` may hold anything.
    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: &Chunk, _wanted: u16) -> Ints<Self> {
        Wide(self).pick_words(bytes, offsets)
    }

    /// The two words at each offset.
    #[inline(always)]
    fn gather_pairs(self, bytes: &[u8], offsets: &Chunk, _wanted: u16) -> [Ints<Self>; 2] {
        Wide(self).pick_pairs(bytes, offsets)
    }

    /// Four levels of at most 255.0 as the bytes of a word, rounded to even. NaN and negative ones become 0.
    #[inline(always)]
    fn pack_levels(self, levels: [Floats<Self>; 4]) -> Ints<Self> {
        let l = Wide(self);
        l.level(levels[0]) | l.level(levels[1]) << 8 | l.level(levels[2]) << 16 | l.level(levels[3]) << 24
    }

    /// Hints that the cache line at `offset` will be wanted soon.
    #[inline(always)]
    fn prefetch(self, _bytes: &[u8], _offset: usize) {}
}

#[cfg(target_arch = "aarch64")]
impl Machine for fearless_simd::Neon {
    const GROUP: usize = 4;
}

/// Something to run on whichever [`Machine`] is chosen.
pub trait Task {
    type Output;

    fn run<S: Machine>(self, simd: S) -> Self::Output;
}

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SimdLevel {
    /// SSE2 or NEON.
    Baseline,
    /// AVX2.
    Avx2,
    /// AVX-512, as on Ice Lake, Zen 4 and later.
    Avx512,
}

impl SimdLevel {
    const ALL: [Self; 3] = [Self::Baseline, Self::Avx2, Self::Avx512];

    /// Those that this processor has, from the lowest.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let count = 1 + usize::from(Level::new().as_avx2().is_some()) + usize::from(Level::new().as_avx512().is_some());
        #[cfg(not(target_arch = "x86_64"))]
        let count = 1;
        Self::ALL.into_iter().take(count)
    }

    /// The best that is available, and no higher than the one that `PIXELBEND_SIMD` names.
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<SimdLevel> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let named = std::env::var("PIXELBEND_SIMD").unwrap_or_default();
            let mut available = Self::available();
            let asked = available.find(|level| level.name().eq_ignore_ascii_case(&named));
            asked.or(Self::available().last()).unwrap_or(Self::Baseline)
        })
    }

    /// Its name in `PIXELBEND_SIMD`.
    pub fn name(self) -> &'static str {
        ["baseline", "avx2", "avx512"][self as usize]
    }

    /// Runs plain loops with this instruction set switched on. The closure and all that it calls must be forced inline.
    pub fn vectorize<R>(self, loops: impl FnOnce() -> R) -> R {
        struct Loops<F>(F);
        impl<R, F: FnOnce() -> R> Task for Loops<F> {
            type Output = R;
            fn run<S: Machine>(self, simd: S) -> R {
                simd.vectorize(self.0)
            }
        }
        self.dispatch(Loops(loops))
    }

    pub(crate) fn dispatch<T: Task>(self, task: T) -> T::Output {
        let found = Level::new();
        #[cfg(target_arch = "x86_64")]
        return match (found.as_avx512(), found.as_avx2()) {
            (Some(avx512), _) if self >= Self::Avx512 => task.run(avx512),
            (_, Some(avx2)) if self >= Self::Avx2 => task.run(avx2),
            _ => task.run(found.as_sse2().expect("every x86-64 processor has SSE2")),
        };
        #[cfg(target_arch = "aarch64")]
        return task.run(found.as_neon().expect("every AArch64 processor has NEON"));
    }
}

/// Runs a block with the instruction set of a [`Wide`] switched on. All that it calls must be forced inline.
macro_rules! vectorized {
    ($l:expr, $body:block) => {
        $l.0.vectorize(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use vectorized;
