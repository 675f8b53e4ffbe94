//! An allocator that puts buffers between pages which fault. No sanitizer can see what generated code touches.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

const PAGE: usize = 4096;

/// Whether a buffer begins at a guard page, or else ends at one.
pub static GUARDS_STARTS: AtomicBool = AtomicBool::new(false);

/// Guards pixels, uniforms, frames and rows: all that holds bytes or words, and is asked for as zeros.
pub struct Guarded;

/// Where all guarded buffers lie, since `dealloc` is not told how one was made.
const ARENA: std::ops::Range<usize> = 0x2000_0000_0000..0x3000_0000_0000;
static NEXT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(ARENA.start);

// SAFETY: each guarded buffer has fresh pages of its own, and the others are the system's.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises hold for this call too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let len = layout.size().next_multiple_of(PAGE);
        // The pages between two buffers are never mapped.
        let start = ARENA.start + NEXT.fetch_add(len + 16 * PAGE, Relaxed) % ARENA.len();
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED_NOREPLACE;
        // SAFETY: this replaces no mapping.
        let pages = unsafe { libc::mmap(start as *mut _, len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        let skipped = if GUARDS_STARTS.load(Relaxed) { 0 } else { (len - layout.size()) / layout.align() * layout.align() };
        if pages == libc::MAP_FAILED { std::ptr::null_mut() } else { pages.cast::<u8>().wrapping_add(skipped) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the buffer came from whichever of the two its address says.
        unsafe {
            if ARENA.contains(&pointer.addr()) {
                libc::munmap(pointer.map_addr(|address| address / PAGE * PAGE).cast(), layout.size().next_multiple_of(PAGE));
            } else {
                System.dealloc(pointer, layout)
            }
        }
    }
}
