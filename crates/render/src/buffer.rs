//! Memory for pixels, whose allocation may fail without ending the process.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut, RangeInclusive};
use std::sync::Mutex;

use crate::{Error, lock};

/// The sizes of buffer that are kept for reuse. The allocator does well with smaller ones.
const REUSED_BYTES: RangeInclusive<usize> = 128 << 10..=MOST_KEPT_BYTES;
const MOST_KEPT_BYTES: usize = 64 << 20;

/// The memory of dropped copies, the oldest first. Filling it takes a third of the time that fresh pages do.
static KEPT: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

/// Bytes on the heap.
#[derive(Debug, Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    is_copy: bool,
}

impl Buffer {
    /// Zeros, which the system supplies only as they are touched.
    pub fn zeroed(len: usize) -> Result<Self, Error> {
        let bytes = bytemuck::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory(len))?;
        Self::prefer_huge_pages(&bytes);
        Ok(Self { bytes, is_copy: false })
    }

    /// Room for a copy, which until then may hold an earlier one.
    pub(crate) fn for_copy(len: usize) -> Result<Self, Error> {
        let take_kept = || {
            let mut kept = lock(&KEPT);
            let fitting = kept.iter().rposition(|bytes| (len..=len + len / 4).contains(&bytes.capacity()))?;
            Some(kept.remove(fitting))
        };
        let mut buffer = match REUSED_BYTES.contains(&len).then(take_kept).flatten() {
            Some(bytes) => Self { bytes, is_copy: true },
            None => Self::zeroed(len)?,
        };
        buffer.bytes.resize(len, 0);
        buffer.is_copy = true;
        Ok(buffer)
    }

    /// The same bytes.
    pub fn copy_of(bytes: &[u8]) -> Result<Self, Error> {
        let mut copy = Self::for_copy(bytes.len())?;
        copy.copy_from_slice(bytes);
        Ok(copy)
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

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.is_copy && REUSED_BYTES.contains(&self.bytes.capacity()) {
            let mut kept = lock(&KEPT);
            kept.push(std::mem::take(&mut self.bytes));
            while kept.iter().map(Vec::capacity).sum::<usize>() > MOST_KEPT_BYTES {
                kept.remove(0);
            }
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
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
