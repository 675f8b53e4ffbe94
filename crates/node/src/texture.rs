//! Textures as objects whose memory V8 knows of.

use std::sync::{Arc, Mutex};

use napi::Env;
use napi::bindgen_prelude::ObjectFinalize;
use napi_derive::napi;
use pixelbend_ir::image::{Edge, Format};
use pixelbend_render::{Encoding, Matrix, Video, VideoFormat};

use crate::fault::{Result, internal, invalid, thrown};
use crate::lock;
use crate::memory::{TypedArray, View};
use crate::picture::{Picture, numbers, rect};

/// Empty once disposed, and while a job draws into it.
type Slot = Arc<Mutex<Option<pixelbend_render::Texture>>>;

#[napi(custom_finalize)]
pub struct Texture {
    slot: Slot,
    counted_bytes: i64,
}

const GONE: &str = "the texture has been disposed";

fn matrix(shares: &[f64]) -> Matrix {
    Matrix([shares[0] as f32, shares[1] as f32])
}

#[napi]
impl Texture {
    pub(crate) fn counted(env: &Env, texture: pixelbend_render::Texture) -> Result<Self> {
        let counted_bytes = texture.bytes().len() as i64;
        env.adjust_external_memory(counted_bytes).map_err(internal)?;
        Ok(Self { slot: Arc::new(Mutex::new(Some(texture))), counted_bytes })
    }

    #[napi(factory, catch_unwind)]
    pub fn copy_of(env: &Env, picture: Picture, is_bgr: bool, is_premultiplied: bool) -> Result<Self> {
        let copy = pixelbend_render::Texture::copy_of(
            picture.check()?.image(Edge::default()),
            Encoding { is_bgr, is_premultiplied },
        );
        Self::counted(env, copy.map_err(thrown)?)
    }

    #[napi(factory, catch_unwind)]
    pub fn of_video(
        env: &Env,
        #[napi(ts_arg_type = "Uint8Array | Uint8ClampedArray")] bytes: TypedArray,
        is_planar: bool,
        place: Vec<i32>,
        stride: u32,
        shares: Vec<f64>,
    ) -> Result<Self> {
        let bytes = bytes.view()?;
        let format = if is_planar { VideoFormat::I420 } else { VideoFormat::Yuy2 };
        let video = Video {
            bytes: bytes.bytes(),
            format,
            rect: rect(&place)?,
            stride: stride as usize,
            matrix: matrix(&shares),
        };
        if video.bytes.len() < video.byte_len() {
            return invalid(format!(
                "the frame needs {} bytes, and its data has {}",
                video.byte_len(),
                video.bytes.len()
            ));
        }
        Self::counted(env, video.decode().map_err(thrown)?)
    }

    /// Four floats for each pixel, or else four bytes, to draw into.
    #[napi(factory, catch_unwind)]
    pub fn offscreen(env: &Env, place: Vec<i32>, has_bytes: Option<bool>) -> Result<Self> {
        let format = if has_bytes == Some(true) { Format::RGBA8 } else { Format::RGBA32F };
        Self::counted(env, pixelbend_render::Texture::blank(format, rect(&place)?).map_err(thrown)?)
    }

    /// Lays it on a background of levels from 0 to 255, and writes it as I420.
    #[napi(catch_unwind)]
    pub fn to_video(
        &self,
        #[napi(ts_arg_type = "Uint8Array")] frame: TypedArray,
        shares: Vec<f64>,
        background: Vec<f64>,
    ) -> Result<()> {
        let (texture, mut frame) = (self.snapshot()?, frame.view()?);
        let (layout, mut written) = (texture.layout(), View::split(&[], vec![&mut frame]).unwrap_or_default());
        let is_even = layout.rect.width() % 2 == 0 && layout.rect.height() % 2 == 0 && !layout.rect.is_empty();
        let Some(frame) = written.pop().filter(|frame| is_even && 2 * frame.len() == 3 * layout.rect.area()) else {
            return invalid("the frame does not have the texture's size, or that is odd");
        };
        let background = std::array::from_fn(|channel| background[channel] as f32);
        matrix(&shares).encode(&texture.bytes()[..4 * layout.rect.area()], layout.rect.width(), background, frame);
        Ok(())
    }

    /// Gives the rectangle that changed.
    #[napi(catch_unwind)]
    pub fn write(&self, patch: Picture, is_bgr: bool, is_premultiplied: bool) -> Result<Vec<i32>> {
        let patch = patch.check()?;
        let Some(texture) = &mut *lock(&self.slot) else { return invalid(GONE) };
        texture.write(patch.image(Edge::default()), Encoding { is_bgr, is_premultiplied }).map(numbers).map_err(thrown)
    }

    /// Another texture that shares these pixels until either is written to.
    #[napi(catch_unwind)]
    pub fn share(&self) -> Result<Texture> {
        Ok(Self { slot: Arc::new(Mutex::new(Some(self.snapshot()?))), counted_bytes: 0 })
    }

    #[napi(catch_unwind)]
    pub fn dispose(&mut self, env: &Env) -> napi::Result<()> {
        self.slot = Slot::default();
        env.adjust_external_memory(-std::mem::take(&mut self.counted_bytes)).map(drop)
    }

    pub(crate) fn snapshot(&self) -> Result<pixelbend_render::Texture> {
        lock(&self.slot).clone().map_or_else(|| invalid(GONE), Ok)
    }

    /// Hands the pixels to a job, to draw into.
    pub(crate) fn lend(&self) -> Result<TextureLoan> {
        let Some(texture) = lock(&self.slot).take() else { return invalid(GONE) };
        let mut loan = TextureLoan { texture, home: self.slot.clone() };
        loan.texture.bytes_mut().map_err(thrown)?;
        Ok(loan)
    }
}

impl ObjectFinalize for Texture {
    fn finalize(mut self, env: Env) -> napi::Result<()> {
        self.dispose(&env)
    }
}

/// Pixels that go back to their texture when dropped.
pub(crate) struct TextureLoan {
    pub texture: pixelbend_render::Texture,
    home: Slot,
}

impl AsMut<[u8]> for TextureLoan {
    fn as_mut(&mut self) -> &mut [u8] {
        self.texture.bytes_mut().expect("nothing shares a texture that is lent")
    }
}

impl Drop for TextureLoan {
    fn drop(&mut self) {
        *lock(&self.home) = Some(self.texture.clone());
    }
}
