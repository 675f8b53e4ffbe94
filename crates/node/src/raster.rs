//! Images as `ts/` describes them.

use napi::bindgen_prelude::{ClassInstance, Either};
use napi_derive::napi;
use pixelbend_ir::image::{Edge, Format, Image, Layout, MAX_COORDINATE, PixelType, Rect};

use crate::fault::{Result, invalid};
use crate::memory::{TypedArray, View};
use crate::texture::Texture;

/// Whole pixels: `[x, y, width, height]`.
pub fn rect(numbers: &[i32]) -> Result<Rect> {
    let fits =
        |start: i32, len: i32| len >= 0 && start >= -MAX_COORDINATE && start.saturating_add(len) <= MAX_COORDINATE;
    match *numbers {
        [x, y, width, height] if fits(x, width) && fits(y, height) => {
            Ok(Rect::new(x, y, width as usize, height as usize))
        }
        _ => invalid("the rectangle lies too far from the origin"),
    }
}

pub fn numbers(rect: Rect) -> Vec<i32> {
    vec![rect.start[0], rect.start[1], rect.width() as i32, rect.height() as i32]
}

/// Where a raster's pixels are.
pub type Data<'call> = Either<TypedArray<'call>, ClassInstance<'call, Texture>>;

#[napi(object, object_to_js = false)]
pub struct Raster<'call> {
    #[napi(ts_type = "Texture | Uint8Array | Uint8ClampedArray | Uint16Array | Int16Array | Float32Array")]
    pub data: Data<'call>,
    pub rect: Vec<i32>,
    pub channels: u8,
    /// In elements.
    pub stride: u32,
    pub pixel_size: Vec<f64>,
}

pub fn edge(name: &str) -> Edge {
    match name {
        "clamp" => Edge::Clamp,
        "repeat" => Edge::Repeat,
        _ => Edge::Transparent,
    }
}

pub fn pixel_size(numbers: &[f64]) -> [f32; 2] {
    [0, 1].map(|axis| numbers.get(axis).map_or(1.0, |&size| size as f32))
}

/// A raster whose memory has been found to hold it.
pub enum Checked<'call> {
    Texture(pixelbend_render::Texture),
    Array(View<'call>, Layout),
}

impl<'call> Raster<'call> {
    pub fn check(self) -> Result<Checked<'call>> {
        Checked::of(self.data, |pixel_type| {
            let format = Format { pixel_type, channels: self.channels };
            Ok(Layout { format, rect: rect(&self.rect)?, stride: self.stride as usize * pixel_type.size() })
        })
    }
}

impl<'call> Checked<'call> {
    /// A texture has a layout of its own, and `layout_of` gives that of an array.
    pub fn of(data: Data<'call>, layout_of: impl FnOnce(PixelType) -> Result<Layout>) -> Result<Self> {
        let mut view = match data {
            Either::B(texture) => return texture.snapshot().map(Self::Texture),
            Either::A(array) => array.view()?,
        };
        let Some(pixel_type) = view.pixel_type else { return invalid("doubles are no pixels") };
        let layout = layout_of(pixel_type)?;
        if !(1..=4).contains(&layout.format.channels)
            || layout.stride < layout.row_len()
            || view.bytes().len() < layout.byte_len()
        {
            return invalid("an image's data is too short for its size, as when its buffer was detached or has shrunk");
        }
        view.truncate(layout.byte_len());
        Ok(Self::Array(view, layout))
    }

    pub fn layout(&self) -> Layout {
        self.image(Edge::default()).layout
    }

    pub fn view(&self) -> Option<&View<'call>> {
        if let Self::Array(view, _) = self { Some(view) } else { None }
    }

    pub fn image(&self, edge: Edge) -> Image<'_> {
        match self {
            Self::Texture(texture) => Image { bytes: texture.bytes(), layout: texture.layout(), edge },
            Self::Array(view, layout) => Image { bytes: view.bytes(), layout: *layout, edge },
        }
    }
}
