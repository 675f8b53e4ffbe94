//! Where a shader's pixel lies, and how it reads images. Its y points up, and its coordinates run from 0 to 1.

use pixelbend_ir::image::Filter;
use pixelbend_ir::{Expr, Op, Type, Value, slots};

use super::Lowering;

/// What is being drawn.
#[derive(Default)]
pub struct Viewport {
    /// Its left and its bottom edge, as ints.
    pub corner: Option<[Value; 2]>,
    /// The sizes of the last images, which are an ISF shader's buffers.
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

    pub(super) fn texture_size(&mut self, image: u32) -> [Value; 2] {
        let first_buffer = self.globals.interface.inputs.len() - self.viewport.buffer_sizes.len();
        let buffer =
            (image as usize).checked_sub(first_buffer).and_then(|buffer| self.viewport.buffer_sizes.get(buffer));
        buffer.copied().unwrap_or_else(|| {
            let edges = self.edges(image);
            self.extent(edges)
        })
    }

    /// Samples so many pixels from the bottom left corner.
    fn sample_from_corner(&mut self, image: u32, filter: Filter, [right, up]: [Value; 2]) -> [Value; 4] {
        let [left, _, _, bottom] = self.edges(image);
        let at = [self.b.op(Op::Add, &[left, right]), self.b.op(Op::Sub, &[bottom, up])];
        self.b.sample(image, filter, at)
    }

    pub(super) fn texture(&mut self, image: u32, at: &[Value]) -> Vec<Value> {
        let edges = self.edges(image);
        let size = self.extent(edges);
        let pixels = [0, 1].map(|axis| self.b.op(Op::Mul, &[at[axis], size[axis]]));
        self.sample_from_corner(image, Filter::Linear, pixels).to_vec()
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
        channels.map(|channel| self.b.op(Op::Select, &[is_inside, channel, zero])).to_vec()
    }
}
