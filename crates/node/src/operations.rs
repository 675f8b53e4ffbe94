//! Native operations other than kernels.

use std::sync::atomic::Ordering;

use napi_derive::napi;
use pixelbend_queue::{Context, Failure};
use pixelbend_render::Buffer;
use sha1::{Digest, Sha1};

use crate::bridge::{Queue, Scheduling, Work};
use crate::fault::{Result, thrown};
use crate::memory::TypedArray;

fn hex(bytes: &[u8]) -> String {
    let digits = |byte: &u8| [byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    String::from_utf8(bytes.iter().map(digits).collect::<Vec<_>>().into_flattened()).expect("digits are ASCII")
}

#[napi(catch_unwind)]
pub fn sha1(#[napi(ts_arg_type = "Uint8Array")] bytes: TypedArray) -> Result<String> {
    Ok(hex(&Sha1::digest(bytes.view()?.bytes())))
}

fn hash(bytes: impl AsRef<[u8]> + Send + 'static) -> impl Work {
    move |context: &Context| {
        let mut hasher = Sha1::new();
        for piece in bytes.as_ref().chunks(1 << 20) {
            if context.cancelled().load(Ordering::Relaxed) {
                return Err(Failure::Cancelled);
            }
            hasher.update(piece);
        }
        Ok(hex(&hasher.finalize()))
    }
}

#[napi(catch_unwind)]
pub fn submit_sha1(
    queue: u32,
    id: u32,
    scheduling: Option<Scheduling>,
    #[napi(ts_arg_type = "Uint8Array")] bytes: TypedArray,
) -> Result<()> {
    let bytes = Buffer::copy_of(bytes.view()?.bytes()).map_err(thrown)?;
    Queue::numbered(queue).map(|queue| queue.compute(id, scheduling, bytes.len(), hash(bytes)))
}

#[napi(catch_unwind)]
pub fn submit_all_sha1(queue: u32, #[napi(ts_arg_type = "Uint8Array")] batch: TypedArray) -> Result<()> {
    let batch = batch.view()?;
    Queue::numbered(queue).map(|queue| queue.compute_all(batch.bytes(), hash))
}

/// A job that panics. No input is known to cause that, and the way back to JavaScript still has to be tested.
#[napi(catch_unwind)]
pub fn submit_panic(queue: u32, id: u32) -> Result<()> {
    Queue::numbered(queue).map(|queue| queue.compute(id, None, 0, |_: &Context| panic!("this job was asked to panic")))
}
