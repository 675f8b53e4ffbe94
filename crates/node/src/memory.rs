//! JavaScript's memory as Rust's slices. The addon has no other unsafe code, but for one call of it in `call.rs`.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use napi::bindgen_prelude::{FromNapiValue, TypeName, ValidateNapiValue};
use napi::{Env, ValueType, check_status, sys};
use pixelbend_ir::image::PixelType;

use crate::fault::{Result, internal, invalid};
use crate::lock;

/// A typed array argument, whose memory has not been looked at.
///
/// Converting arguments can run scripts: a getter, a prototype's trap, `Symbol.hasInstance`. So no conversion takes a
/// pointer. That waits for the function's body, which calls nothing of the engine's that could run one.
pub struct TypedArray<'call> {
    env: sys::napi_env,
    value: sys::napi_value,
    call: PhantomData<&'call ()>,
}

/// The memory of a typed array. It stays as it is until the call returns, since no script runs before that.
pub struct View<'call> {
    array: TypedArray<'call>,
    bytes: NonNull<[u8]>,
    /// None for doubles.
    pub pixel_type: Option<PixelType>,
    /// Whether it lies in a `SharedArrayBuffer`, which can neither be detached nor shrink.
    is_shared: bool,
}

impl TypeName for TypedArray<'_> {
    fn type_name() -> &'static str {
        "TypedArray"
    }

    fn value_type() -> ValueType {
        ValueType::Object
    }
}

impl ValidateNapiValue for TypedArray<'_> {
    /// Unlike `instanceof`, this asks no prototype.
    unsafe fn validate(env: sys::napi_env, value: sys::napi_value) -> napi::Result<sys::napi_value> {
        let mut is_typed_array = false;
        // SAFETY: the caller gives a live value of this environment.
        check_status!(unsafe { sys::napi_is_typedarray(env, value, &mut is_typed_array) })?;
        if is_typed_array { Ok(ptr::null_mut()) } else { Err(napi::Error::from_reason("this is no typed array")) }
    }
}

impl FromNapiValue for TypedArray<'_> {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        Ok(Self { env, value, call: PhantomData })
    }
}

impl<'call> TypedArray<'call> {
    pub fn view(self) -> Result<View<'call>> {
        use sys::TypedarrayType as Kind;
        let (mut kind, mut len, mut data, mut buffer, mut is_plain) = (0, 0, ptr::null_mut(), ptr::null_mut(), false);
        // SAFETY: the value is alive for the whole call, and each pointer is to a local or null.
        unsafe {
            let status = sys::napi_get_typedarray_info(
                self.env,
                self.value,
                &mut kind,
                &mut len,
                &mut data,
                &mut buffer,
                ptr::null_mut(),
            );
            check_status!(status).map_err(internal)?;
            check_status!(sys::napi_is_arraybuffer(self.env, buffer, &mut is_plain)).map_err(internal)?;
        }
        let pixel_type = match kind {
            Kind::uint8_array | Kind::uint8_clamped_array => Some(PixelType::U8),
            Kind::uint16_array => Some(PixelType::U16),
            Kind::int16_array => Some(PixelType::I16),
            Kind::float32_array => Some(PixelType::F32),
            Kind::float64_array => None,
            _ => return invalid("this kind of typed array holds no pixels"),
        };
        let size = pixel_type.map_or(size_of::<f64>(), PixelType::size);
        let (data, len) = NonNull::new(data.cast()).map_or((NonNull::dangling(), 0), |data| (data, len * size));
        Ok(View { array: self, bytes: NonNull::slice_from_raw_parts(data, len), pixel_type, is_shared: !is_plain })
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

    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// Keeps shared memory for other threads to read.
    pub fn lend_shared(&self, returns: &Arc<Returns>) -> Result<Loan> {
        if !self.is_shared {
            return invalid("only shared memory can be read without a copy");
        }
        // SAFETY: no script can detach or shrink shared memory.
        unsafe { self.lend(returns) }
    }

    /// Keeps the memory for other threads to write.
    ///
    /// # Safety
    ///
    /// Until the loan is dropped no script can reach the array's buffer, and there is no other view or loan of it.
    pub unsafe fn lend_for_writing(self, returns: &Arc<Returns>) -> Result<OutputLoan> {
        // SAFETY: what no script can reach, none can detach or shrink.
        unsafe { self.lend(returns) }.map(OutputLoan)
    }

    /// # Safety
    ///
    /// The buffer is neither detached nor shrunk until the loan is dropped.
    unsafe fn lend(&self, returns: &Arc<Returns>) -> Result<Loan> {
        let mut reference = ptr::null_mut();
        // SAFETY: this is the value's own thread, and the call that passed it has not returned.
        let status = unsafe { sys::napi_create_reference(self.array.env, self.array.value, 1, &mut reference) };
        check_status!(status).map_err(internal)?;
        Ok(Loan { bytes: self.bytes, pin: Some(Pin(reference)), returns: returns.clone() })
    }
}

/// A reference that keeps a JavaScript value from being collected.
struct Pin(sys::napi_ref);

// SAFETY: other threads only carry it. `release` needs an `Env`, which exists on JavaScript's thread alone.
unsafe impl Send for Pin {}

/// Pins that are done with, and wait for JavaScript's thread to release them.
#[derive(Default)]
pub struct Returns(Mutex<Vec<Pin>>);

impl Returns {
    pub fn release(&self, env: &Env) {
        for Pin(reference) in std::mem::take(&mut *lock(&self.0)) {
            // SAFETY: a pin comes back to the environment that made it, and this consumes it.
            unsafe { sys::napi_delete_reference(env.raw(), reference) };
        }
    }
}

/// JavaScript's memory in the hands of a job, which may only read it.
pub struct Loan {
    bytes: NonNull<[u8]>,
    pin: Option<Pin>,
    returns: Arc<Returns>,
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

impl Loan {
    /// One word of shared memory, which scripts write with `Atomics`.
    pub fn word(&self, index: usize) -> Option<&AtomicU32> {
        let word = self.bytes.cast::<u32>().as_ptr().wrapping_add(index);
        // SAFETY: the word is aligned, and lies in pinned memory that all sides use atomically.
        (index < self.bytes.len() / 4 && word.is_aligned()).then(|| unsafe { AtomicU32::from_ptr(word) })
    }
}

/// The same, for a job that is the only one to know of the memory.
pub struct OutputLoan(Loan);

impl AsMut<[u8]> for OutputLoan {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: only `lend_for_writing` makes one, and its caller vouches that nothing else reaches these bytes.
        unsafe { self.0.bytes.as_mut() }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        lock(&self.returns.0).extend(self.pin.take());
    }
}
