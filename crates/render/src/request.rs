//! The arguments of a call.

use std::sync::Arc;

use pixelbend_ir::image::{Edge, Image, Layout, Rect};
use pixelbend_ir::{Halt, Role, Watchdog};
use pixelbend_simd::SimdLevel;
use smallvec::SmallVec;

use crate::plan::cut_nodes;
use crate::{Atlases, Binding, Error, Geometry, Pipeline, Plan, Settings};

/// An input image, in memory that any thread may read.
#[derive(Clone)]
pub struct Input {
    /// At least [`Layout::byte_len`] bytes.
    pub bytes: Arc<dyn AsRef<[u8]> + Send + Sync>,
    /// How to read them.
    pub layout: Layout,
    /// The width and height of a pixel.
    pub pixel_size: [f32; 2],
    /// Where its atlases are kept from call to call, if it is a texture.
    pub atlases: Option<Atlases>,
}

/// All the arguments of a call, but for where it draws.
#[derive(Clone)]
pub struct Request {
    /// What to run.
    pub pipeline: Arc<Pipeline>,
    /// The components of all parameters, end to end.
    pub parameters: Vec<f64>,
    /// One for each input.
    pub inputs: Vec<Input>,
    /// What lies outside each image.
    pub edge: Edge,
    /// The whole output.
    pub frame: Geometry,
    /// The part of it that will be drawn.
    pub span: Rect,
    /// The most loop iterations for one pixel.
    pub most_iterations: u64,
    /// The most pixels in one intermediate image.
    pub most_pixels: usize,
    /// Whether a shader's persistent buffers are drawn whole, for the next frame.
    pub keeps_state: bool,
    /// Whether another thread may write to an input meanwhile.
    pub has_shared_input: bool,
}

impl Request {
    /// Computes all that depends on the parameters alone.
    pub fn bind(&self, watchdog: &Watchdog) -> Result<Binding, Halt> {
        let inputs = self.inputs.iter().map(|input| Geometry { rect: input.layout.rect, pixel_size: input.pixel_size });
        Binding::new(self.pipeline.clone(), &self.parameters, inputs.collect(), self.frame, watchdog)
    }

    /// Plans it, given what [`Self::bind`] gave.
    pub fn plan(&self, binding: &Binding, watchdog: &Watchdog) -> Result<Plan, Error> {
        Plan::new(binding, self.settings(), watchdog)
    }

    /// For each node but the last, whether its plan would cut it to the frame.
    pub fn cut_nodes(&self, watchdog: &Watchdog) -> Result<Vec<bool>, Halt> {
        cut_nodes(&self.bind(watchdog)?, &self.settings(), watchdog)
    }

    fn settings(&self) -> Settings {
        let Self { edge, span, most_pixels, keeps_state, has_shared_input, .. } = *self;
        let input_types = self.inputs.iter().map(|input| input.layout.format.pixel_type).collect();
        let has_atlases = self.pipeline.nodes.iter().any(|node| node.role == Role::Levels);
        Settings {
            input_types,
            atlases: self.inputs.iter().filter(|_| has_atlases).map(|input| input.atlases.clone()).collect(),
            edge,
            frame: self.frame.rect,
            span,
            most_pixels,
            keeps_state,
            has_shared_input,
            level: SimdLevel::chosen(),
        }
    }

    /// The inputs, as a plan reads them.
    pub fn images(&self) -> SmallVec<[Image<'_>; 8]> {
        self.inputs
            .iter()
            .map(|input| Image { bytes: (*input.bytes).as_ref(), layout: input.layout, edge: self.edge })
            .collect()
    }
}
