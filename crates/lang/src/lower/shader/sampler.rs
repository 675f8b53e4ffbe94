//! What a shader's host has set up for each of its images.

use pixelbend_ir::sampling::{Filtering, Layers, Wrap};

/// How one image is read.
#[derive(Clone, Copy, Default)]
pub struct Sampler {
    pub layers: Layers,
    pub edge: Wrap,
    pub filter: Filtering,
    /// Whether its top row lies at v = 0.
    pub is_top_down: bool,
    /// Whether it has red alone, as a grey texture has in WebGL 2.
    pub is_red: bool,
    /// Whether it reads as opaque black while it has no pixels.
    pub is_black_if_empty: bool,
    pub size: Size,
    /// The input that holds its atlas, if it needs one.
    pub atlas: Option<u32>,
}

/// The size that a shader is told of. A buffer has one before it has any pixels.
#[derive(Clone, Copy, Default)]
pub enum Size {
    #[default]
    Own,
    Frame,
    Fixed([f32; 2]),
    /// That of an ISF shader's buffer.
    Buffer(usize),
}

/// Where an image comes from.
#[derive(Clone)]
pub enum Feed {
    /// The caller's with this name.
    Input(String),
    /// What was last drawn into a buffer, in this frame or the one before.
    Buffer(usize),
    /// The first if it is given, and else the second. `has_bytes` rounds the buffer as a canvas would.
    InputOrBuffer {
        name: String,
        buffer: usize,
        has_bytes: bool,
    },
    Nothing,
}

/// One image of a shader.
#[derive(Clone)]
pub struct Slot {
    pub sampler: Sampler,
    pub feed: Feed,
}

impl Sampler {
    pub fn needs_atlas(self) -> bool {
        self.layers != Layers::Flat || self.filter == Filtering::Mipmap
    }
}

impl Feed {
    /// The name that a caller knows it by.
    pub fn input(&self) -> Option<&str> {
        match self {
            Self::Input(name) | Self::InputOrBuffer { name, .. } => Some(name),
            Self::Buffer(_) | Self::Nothing => None,
        }
    }
}
