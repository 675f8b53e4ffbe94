//! Holds generated code to the interpreter while it draws for a user.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pixelbend_ir::canvas::{Canvas, Rest};
use pixelbend_ir::image::Rect;
use pixelbend_simd::SimdLevel;

use crate::lock;

static MISMATCHES: Mutex<Vec<Mismatch>> = Mutex::new(Vec::new());

/// A program whose generated code gave other bytes than the interpreter.
#[derive(Clone, Debug)]
pub struct Mismatch {
    /// The program's name.
    pub name: String,
    /// The instruction set of the code.
    pub level: SimdLevel,
}

impl Mismatch {
    /// Those that have been found since the last time.
    pub fn take_all() -> Vec<Self> {
        std::mem::take(&mut lock(&MISMATCHES))
    }
}

/// Whether one program may still run generated code. All its passes share it.
pub(crate) struct Guard {
    name: String,
    is_retired: AtomicBool,
}

impl Guard {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), is_retired: false.into() }
    }

    pub fn is_retired(&self) -> bool {
        self.is_retired.load(Relaxed)
    }

    pub fn retire(&self, level: SimdLevel) {
        if !self.is_retired.swap(true, Relaxed) {
            lock(&MISMATCHES).push(Mismatch { name: self.name.clone(), level });
        }
    }
}

/// A hash of the pixels in `rect`, but for the `rest`, which reaches to the right of all that was drawn beside it.
pub(crate) fn fingerprint(canvases: &mut [impl Canvas], rect: Rect, rest: Rest) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
    for y in rect.start[1]..rect.end[1] {
        let undrawn = rest.iter().filter(|part| !part.is_empty() && (part.start[1]..part.end[1]).contains(&y));
        let end = undrawn.map(|part| part.start[0]).min().unwrap_or(rect.end[0]);
        for canvas in canvases.iter_mut().filter(|_| end > rect.start[0]) {
            hasher.update(canvas.pixels([rect.start[0], y], (end - rect.start[0]) as usize));
        }
    }
    hasher.digest()
}
