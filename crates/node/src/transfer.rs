//! Pixels into textures, and out of them.

use napi::Env;
use napi_derive::napi;
use pixelbend_ir::image::{Edge, Format, PixelType};
use pixelbend_render::{Encoding, Matrix, Video, VideoFormat};

use crate::fault::{Result, invalid, thrown};
use crate::lock;
use crate::memory::{TypedArray, View};
use crate::raster::{Raster, numbers, rect};
use crate::texture::{GONE, Texture};

fn matrix(shares: &[f64]) -> Matrix {
    Matrix([shares[0] as f32, shares[1] as f32])
}

#[napi]
impl Texture {
    #[napi(factory, catch_unwind)]
    pub fn copy_of(env: &Env, raster: Raster, is_bgr: bool, is_premultiplied: bool) -> Result<Self> {
        let copy = pixelbend_render::Texture::decoded(
            raster.check()?.image(Edge::default()),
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

    /// Four floats for each pixel, to draw into.
    #[napi(factory, catch_unwind)]
    pub fn offscreen(env: &Env, place: Vec<i32>) -> Result<Self> {
        Self::counted(env, pixelbend_render::Texture::blank(Format::RGBA32F, rect(&place)?).map_err(thrown)?)
    }

    /// RGBA for a frame of which every pixel is about to be drawn.
    #[napi(factory, catch_unwind)]
    pub fn for_frame(
        env: &Env,
        place: Vec<i32>,
        #[napi(ts_arg_type = "'u8' | 'u16' | 'i16' | 'f32'")] pixel_type: String,
    ) -> Result<Self> {
        let pixel_type = match pixel_type.as_str() {
            "u8" => PixelType::U8,
            "u16" => PixelType::U16,
            "i16" => PixelType::I16,
            _ => PixelType::F32,
        };
        let texture = pixelbend_render::Texture::to_overwrite(Format { pixel_type, channels: 4 }, rect(&place)?);
        Self::counted(env, texture.map_err(thrown)?)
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
    pub fn write(&self, patch: Raster, is_bgr: bool, is_premultiplied: bool) -> Result<Vec<i32>> {
        let patch = patch.check()?;
        let Some(texture) = &mut *lock(&self.slot) else { return invalid(GONE) };
        texture.write(patch.image(Edge::default()), Encoding { is_bgr, is_premultiplied }).map(numbers).map_err(thrown)
    }
}
