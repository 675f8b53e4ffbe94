//! JavaScript's memory as Rust's slices. This is the addon's only unsafe code.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use napi::bindgen_prelude::{FromNapiValue, TypeName, ValidateNapiValue};
use napi::{Env, ValueType, check_status, sys};
use pixelbend_ir::image::PixelType;

use crate::mailbox::Mailbox;

/// A typed array argument. It stays as it is until the call returns, since no JavaScript runs before that.
pub struct View<'call> {
    env: sys::napi_env,
    value: sys::napi_value,
    bytes: NonNull<[u8]>,
    pub pixel_type: PixelType,
    /// Whether it lies in a `SharedArrayBuffer`, which can neither be detached nor shrink.
    pub is_shared: bool,
    call: PhantomData<&'call ()>,
}

impl TypeName for View<'_> {
    fn type_name() -> &'static str {
        "TypedArray"
    }

    fn value_type() -> ValueType {
        ValueType::Object
    }
}

impl ValidateNapiValue for View<'_> {}

impl FromNapiValue for View<'_> {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        let (mut kind, mut len, mut data, mut buffer, mut is_plain) = (0, 0, ptr::null_mut(), ptr::null_mut(), false);
        // SAFETY: the caller gives a live value of this environment, and each pointer is to a local or null.
        unsafe {
            check_status!(sys::napi_get_typedarray_info(
                env,
                value,
                &mut kind,
                &mut len,
                &mut data,
                &mut buffer,
                ptr::null_mut()
            ))?;
            check_status!(sys::napi_is_arraybuffer(env, buffer, &mut is_plain))?;
        }
        let pixel_type = match kind {
            sys::TypedarrayType::uint8_array | sys::TypedarrayType::uint8_clamped_array => PixelType::U8,
            sys::TypedarrayType::uint16_array => PixelType::U16,
            sys::TypedarrayType::int16_array => PixelType::I16,
            sys::TypedarrayType::float32_array => PixelType::F32,
            _ => return Err(napi::Error::from_reason("this kind of typed array holds no pixels")),
        };
        let (data, len) =
            NonNull::new(data.cast()).map_or((NonNull::dangling(), 0), |data| (data, len * pixel_type.size()));
        Ok(Self {
            env,
            value,
            bytes: NonNull::slice_from_raw_parts(data, len),
            pixel_type,
            is_shared: !is_plain,
            call: PhantomData,
        })
    }
}

impl<'call> View<'call> {
    /// Another thread may write to shared memory meanwhile. That garbles pixels, but no address depends on them.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the engine gave this range for a value that is alive and unchanged for the whole call.
        unsafe { self.bytes.as_ref() }
    }

    fn overlaps(&self, other: &View) -> bool {
        let (own, theirs) = (self.bytes().as_ptr_range(), other.bytes().as_ptr_range());
        own.start.max(theirs.start) < own.end.min(theirs.end)
    }

    pub fn prefer_huge_pages(&self) {
        pixelbend_render::Buffer::prefer_huge_pages(self.bytes());
    }

    /// Drops all but the first `len` bytes.
    pub fn truncate(&mut self, len: usize) {
        self.bytes = NonNull::slice_from_raw_parts(self.bytes.cast(), len.min(self.bytes.len()));
    }

    /// The bytes of the views to write, unless one of them overlaps another view.
    pub fn split<'a>(read: &[&'a Self], written: Vec<&'a mut Self>) -> Option<Vec<&'a mut [u8]>> {
        let clashes = |(i, view): (usize, &&mut Self)| {
            read.iter().copied().chain(written[..i].iter().map(|other| &**other)).any(|other| view.overlaps(other))
        };
        // SAFETY: as for `bytes`, and nothing else that this call touches overlaps these.
        (!written.iter().enumerate().any(clashes))
            .then(|| written.into_iter().map(|view| unsafe { view.bytes.as_mut() }).collect())
    }

    /// Keeps the memory for other threads. It must be shared, or an array that no script can reach until the job ends.
    pub fn lend(&self, mailbox: &Arc<Mailbox>) -> napi::Result<Loan> {
        let mut reference = ptr::null_mut();
        // SAFETY: this is the value's own thread, and the call that passed it has not returned.
        check_status!(unsafe { sys::napi_create_reference(self.env, self.value, 1, &mut reference) })?;
        Ok(Loan { bytes: self.bytes, pin: Some(Pin(reference)), mailbox: mailbox.clone() })
    }
}

/// A reference that keeps a JavaScript value from being collected.
pub struct Pin(sys::napi_ref);

// SAFETY: other threads only carry it. `release` needs an `Env`, which exists on JavaScript's thread alone.
unsafe impl Send for Pin {}

impl Pin {
    pub fn release(self, env: &Env) {
        // SAFETY: a pin goes back through the mailbox of the environment that made it, and this consumes it.
        unsafe { sys::napi_delete_reference(env.raw(), self.0) };
    }
}

/// JavaScript's memory in the hands of a job.
pub struct Loan {
    bytes: NonNull<[u8]>,
    pin: Option<Pin>,
    mailbox: Arc<Mailbox>,
}

// SAFETY: the pin keeps the memory in place, and the bridge waits for every job before its environment ends.
unsafe impl Send for Loan {}
// SAFETY: a shared loan only reads.
unsafe impl Sync for Loan {}

impl AsRef<[u8]> for Loan {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: pinned memory that is shared or out of every script's reach can neither move nor be freed.
        unsafe { self.bytes.as_ref() }
    }
}

impl AsMut<[u8]> for Loan {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and only a new array that one job alone knows of is lent for writing.
        unsafe { self.bytes.as_mut() }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.pin.take().into_iter().for_each(|pin| self.mailbox.give_back(pin));
    }
}
