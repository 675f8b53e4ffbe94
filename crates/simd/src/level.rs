//! Chooses the instruction set.

use std::sync::OnceLock;

use fearless_simd::Level;

use crate::machine::Machine;

/// Something to run on whichever [`Machine`] is chosen.
pub trait Task {
    /// What it gives.
    type Output;

    /// Does it.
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

    /// Runs a task at this level, or at the best one below it that the processor has.
    pub fn dispatch<T: Task>(self, task: T) -> T::Output {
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
