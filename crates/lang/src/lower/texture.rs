//! Where a shader's pixel lies, and how it reads images. Its y points up, and its coordinates run from 0 to 1.

use pixelbend_ir::image::Filter;
use pixelbend_ir::sampling::{Filtering, Layers};
use pixelbend_ir::{Expr, Op, Type, Value, slots};

use super::Lowering;
use super::shader::{Sampler, Size};

/// What is being drawn.
#[derive(Default)]
pub struct Viewport {
    /// Its left and its bottom edge, as ints.
    pub corner: Option<[Value; 2]>,
    pub size: Option<[Value; 2]>,
    /// Those of an ISF shader's buffers.
    pub buffer_sizes: Vec<[Value; 2]>,
}

impl Lowering<'_, '_> {
    /// The pixel's distance from the viewport's corner: from 0 upward along x, and from -1 downward along y.
    fn distance(&mut self, axis: usize) -> Value {
        let (corner, position) = (self.viewport.corner, self.b.expr(Type::Int, [Expr::Column, Expr::Row][axis]));
        corner.map_or(position, |corner| self.b.op(Op::ISub, &[position, corner[axis]]))
    }

    /// The difference within the pixel's block of 2 x 2.
    pub(super) fn derivative(&mut self, value: Value, axis: usize) -> Value {
        let (distance, other) = (self.distance(axis), self.b.expr(Type::Float, Expr::Neighbour(value, axis as u8)));
        let parity = self.b.with_int(Op::And, distance, 1);
        let is_first = self.b.with_int(Op::IEq, parity, axis as i32);
        let [first, second] =
            [[value, other], [other, value]].map(|[yes, no]| self.b.op(Op::Select, &[is_first, yes, no]));
        self.b.op(Op::Sub, &[second, first])
    }

    /// The left, top, right and bottom edge of an image, in its own pixels.
    fn edges(&mut self, image: u32) -> [Value; 4] {
        let (bounds, pixel) =
            (self.b.floats_at::<4>(slots::domain(image)), self.b.floats_at::<2>(slots::pixel_size(image)));
        std::array::from_fn(|i| {
            let pixels = self.b.op(Op::Div, &[bounds[i], pixel[i % 2]]);
            self.b.op(Op::Round, &[pixels])
        })
    }

    fn extent(&mut self, edges: [Value; 4]) -> [Value; 2] {
        [0, 1].map(|axis| self.b.op(Op::Sub, &[edges[axis + 2], edges[axis]]))
    }

    pub(super) fn frame_size(&mut self) -> [Value; 2] {
        let bounds = self.b.floats_at::<4>(slots::FRAME);
        self.extent(bounds)
    }

    /// While functions are checked, an image may be none in particular.
    fn sampler(&self, image: u32) -> Sampler {
        self.globals.samplers.get(image as usize).copied().unwrap_or_default()
    }

    pub(super) fn texture_size(&mut self, image: u32) -> [Value; 2] {
        match self.sampler(image).size {
            Size::Buffer(index) if index < self.viewport.buffer_sizes.len() => self.viewport.buffer_sizes[index],
            Size::Frame => self.frame_size(),
            Size::Fixed(size) => size.map(|length| self.b.float(length)),
            Size::Own | Size::Buffer(_) => {
                let edges = self.edges(image);
                self.extent(edges)
            }
        }
    }

    /// The size of each layer, and their number.
    pub(super) fn layered_size(&mut self, image: u32) -> Vec<Value> {
        let [width, all] = self.texture_size(image);
        let [_, top, ..] = self.edges(image);
        let height = match self.sampler(image).layers {
            Layers::Flat => all,
            Layers::Cube => width,
            Layers::Volume => self.b.op(Op::Neg, &[top]),
        };
        let least = self.b.with_float(Op::Max, height, 1.0);
        vec![width, height, self.b.op(Op::Div, &[all, least])]
    }

    pub(super) fn traits(&mut self, image: u32) -> Vec<Value> {
        let Sampler { filter, edge, is_top_down, .. } = self.sampler(image);
        [filter as i32, edge as i32, is_top_down.into()].map(|number| self.b.int(number)).to_vec()
    }

    /// What the host makes of a sample.
    fn presented(&mut self, image: u32, [red, green, blue, alpha]: [Value; 4]) -> Vec<Value> {
        let Sampler { is_red, is_black_if_empty, .. } = self.sampler(image);
        let [zero, one] = [0.0, 1.0].map(|number| self.b.float(number));
        let mut rgba = if is_red { vec![red, zero, zero, alpha] } else { vec![red, green, blue, alpha] };
        if is_black_if_empty {
            let [left, _, right, _] = self.edges(image);
            let has_pixels = self.b.less(left, right);
            rgba[3] = self.b.op(Op::Select, &[has_pixels, alpha, one]);
        }
        rgba
    }

    /// Samples so many pixels from the corner where u and v are 0.
    fn sample_from_corner(&mut self, image: u32, filter: Filter, [across, along]: [Value; 2]) -> [Value; 4] {
        let [left, top, _, bottom] = self.edges(image);
        let x = self.b.op(Op::Add, &[left, across]);
        let is_top_down = self.sampler(image).is_top_down;
        let y = if is_top_down { self.b.op(Op::Add, &[top, along]) } else { self.b.op(Op::Sub, &[bottom, along]) };
        self.b.sample(image, filter, [x, y])
    }

    /// Of the first level.
    pub(super) fn texture(&mut self, image: u32, at: &[Value]) -> Vec<Value> {
        let edges = self.edges(image);
        let size = self.extent(edges);
        let pixels = [0, 1].map(|axis| self.b.op(Op::Mul, &[at[axis], size[axis]]));
        let rgba = if self.sampler(image).filter == Filtering::Nearest {
            let corner = pixels.map(|coordinate| self.b.op(Op::Floor, &[coordinate]));
            let centre = corner.map(|coordinate| self.b.with_float(Op::Add, coordinate, 0.5));
            self.sample_from_corner(image, Filter::Nearest, centre)
        } else {
            self.sample_from_corner(image, Filter::Linear, pixels)
        };
        self.presented(image, rgba)
    }

    /// At a place in the pixels of an image's atlas.
    pub(super) fn in_atlas(&mut self, image: u32, at: &[Value]) -> Vec<Value> {
        let Sampler { atlas, filter, .. } = self.sampler(image);
        let filter = if filter == Filtering::Nearest { Filter::Nearest } else { Filter::Linear };
        let rgba = self.b.sample(atlas.unwrap_or(image), filter, [at[0], at[1]]);
        self.presented(image, rgba)
    }

    /// Zeros outside the image, whatever its edge.
    pub(super) fn texel(&mut self, image: u32, at: &[Value]) -> Vec<Value> {
        let (edges, zero) = (self.edges(image), self.b.float(0.0));
        let size = self.extent(edges);
        let centre = [0, 1].map(|axis| {
            let corner = self.b.op(Op::ToFloat, &[at[axis]]);
            self.b.with_float(Op::Add, corner, 0.5)
        });
        let tests = [0, 1].map(|axis| [self.b.less(zero, centre[axis]), self.b.less(centre[axis], size[axis])]);
        let is_inside = self.b.reduce(Op::And, tests.as_flattened());
        let channels = self.sample_from_corner(image, Filter::Nearest, centre);
        let rgba = channels.map(|channel| self.b.op(Op::Select, &[is_inside, channel, zero]));
        self.presented(image, rgba)
    }
}
