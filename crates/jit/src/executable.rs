//! Pages of machine code. They are written, then made executable, and never both.
#![allow(unsafe_code)]

use memmap2::{Mmap, MmapMut};

use crate::instruction::Routine;

/// The routines of one variant. The pages go back to the system with it.
pub struct Executable {
    pages: Mmap,
    entries: [usize; 4],
}

impl Executable {
    /// Fails where the system refuses executable pages.
    pub fn new(code: &[u8], entries: [usize; 4]) -> std::io::Result<Self> {
        let mut pages = MmapMut::map_anon(code.len())?;
        pages.copy_from_slice(code);
        Ok(Self { pages: pages.make_exec()?, entries })
    }

    /// Gives false if the routine ran out of fuel or of tape.
    ///
    /// # Safety
    ///
    /// The processor has the code's instruction set. `frame` is laid out as the code expects, and each pointer and
    /// bound in it that the routine reads describes memory that is valid for the call.
    pub unsafe fn run(&self, routine: Routine, frame: *mut u8) -> bool {
        let entry = self.pages[self.entries[routine as usize]..].as_ptr();
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a routine of this signature begins there, and the caller vouches for its frame. It calls nothing, so
        // nothing unwinds through it.
        return unsafe { std::mem::transmute::<*const u8, extern "sysv64" fn(*mut u8) -> bool>(entry)(frame) };
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("no code is generated for this processor: {entry:?}, {frame:?}")
    }
}
