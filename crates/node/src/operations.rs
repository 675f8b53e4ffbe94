//! Native operations other than kernels.

use std::sync::atomic::Ordering;

use napi_derive::napi;
use pixelbend_queue::Failure;
use pixelbend_render::Buffer;
use sha1::{Digest, Sha1};

use crate::bridge::{Order, Queue};
use crate::fault::{Result, thrown};
use crate::memory::View;

fn hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len());
    text.extend(
        bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).filter_map(|digit| char::from_digit(digit.into(), 16)),
    );
    text
}

#[napi(catch_unwind)]
pub fn sha1(#[napi(ts_arg_type = "Uint8Array")] bytes: View) -> String {
    hex(&Sha1::digest(bytes.bytes()))
}

#[napi(catch_unwind)]
pub fn submit_sha1(
    queue: u32,
    id: u32,
    order: Option<Order>,
    #[napi(ts_arg_type = "Uint8Array")] bytes: View,
) -> Result<()> {
    let bytes = Buffer::gathered(bytes.bytes().len(), [bytes.bytes()]).map_err(thrown)?;
    Queue::numbered(queue)?.compute(id, order, bytes.len(), move |context| {
        let mut hasher = Sha1::new();
        for piece in bytes.chunks(1 << 20) {
            if context.cancelled().load(Ordering::Relaxed) {
                return Err(Failure::Cancelled);
            }
            hasher.update(piece);
        }
        Ok(hex(&hasher.finalize()))
    });
    Ok(())
}

/// A job that panics. No input is known to cause that, and the way back to JavaScript still has to be tested.
#[napi(catch_unwind)]
pub fn submit_panic(queue: u32, id: u32) -> Result<()> {
    Queue::numbered(queue).map(|queue| queue.compute(id, None, 0, |_| panic!("this job was asked to panic")))
}
