//! Memory for pixels, whose allocation may fail without ending the process.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};

use crate::Error;

/// Bytes on the heap.
#[derive(Debug, Default)]
pub struct Buffer(Vec<u8>);

impl Buffer {
    /// Zeros, which the system supplies only as they are touched.
    pub fn zeroed(len: usize) -> Result<Self, Error> {
        let bytes = bytemuck::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory(len))?;
        Self::prefer_huge_pages(&bytes);
        Ok(Self(bytes))
    }

    /// A copy of `len` bytes, which come in pieces.
    pub fn gathered<'a>(len: usize, pieces: impl IntoIterator<Item = &'a [u8]>) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len).map_err(|_| Error::OutOfMemory(len))?;
        Self::prefer_huge_pages(bytes.spare_capacity_mut());
        pieces.into_iter().for_each(|piece| bytes.extend_from_slice(piece));
        Ok(Self(bytes))
    }

    /// Asks for memory that is about to be filled to come in large pages. A fault for every 4 KiB of a new image
    /// takes longer than a simple kernel does.
    pub fn prefer_huge_pages<T>(memory: &[T]) {
        #[cfg(target_os = "linux")]
        {
            const HUGE_PAGE: usize = 2 << 20;
            let address = memory.as_ptr().addr();
            let (start, end) =
                (address.next_multiple_of(HUGE_PAGE), (address + size_of_val(memory)) / HUGE_PAGE * HUGE_PAGE);
            if start < end {
                // SAFETY: the range lies inside `memory`, and this advice changes none of its contents.
                unsafe {
                    libc::madvise(memory.as_ptr().with_addr(start).cast_mut().cast(), end - start, libc::MADV_HUGEPAGE)
                };
            }
        }
        #[cfg(not(target_os = "linux"))]
        let _ = memory;
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl AsMut<[u8]> for Buffer {
    fn as_mut(&mut self) -> &mut [u8] {
        self
    }
}
