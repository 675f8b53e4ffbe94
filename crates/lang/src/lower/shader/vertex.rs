//! A vertex shader runs at the four corners of the frame, which is uniform work. Each pixel blends what it has set.

use pixelbend_ir::{Builder, Op, Scalar, Type, Value};
use rustc_hash::FxHashMap;

use super::Module;
use super::pass::{Given, floats};
use crate::ast::{Name, Role};
use crate::lower::{Checked, Lowering, Typed};
use crate::types::Ty;

/// Their texture coordinates.
const CORNERS: [[f32; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
const TRIANGLES: [[usize; 3]; 2] = [[0, 1, 2], [3, 2, 1]];
/// Rounding must not open a crack between the triangles.
const SLACK: f32 = -1e-6;

/// What a vertex shader has left at one corner.
struct Corner<'a> {
    position: Vec<Value>,
    varyings: Vec<Typed<'a>>,
}

/// What a pixel gets from the vertex shader.
pub(super) struct Interpolated<'a> {
    pub varyings: Given<'a>,
    /// Its place on the quad.
    pub uv: [Value; 2],
    pub is_outside: Value,
}

fn clip_position([u, v]: [f32; 2]) -> [f32; 4] {
    [2.0 * u - 1.0, 2.0 * v - 1.0, 0.0, 1.0]
}

/// What the name of an attribute says that it is.
fn attribute(name: &str, corner @ [u, v]: [f32; 2]) -> Option<[f32; 4]> {
    let name = name.to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    if has(&["colo"]) {
        Some([1.0; 4])
    } else if has(&["normal"]) {
        Some([0.0, 0.0, 1.0, 0.0])
    } else if has(&["uv"]) || name.replace("vertex", "").contains("tex") {
        Some([u, v, 0.0, 1.0])
    } else {
        has(&["pos", "vert", "coord", "point", "xy"]).then(|| clip_position(corner))
    }
}

fn between(b: &mut Builder, from: Value, to: Value, share: Value) -> Value {
    if b.type_of(from) != Type::Float {
        return from;
    }
    let way = b.op(Op::Sub, &[to, from]);
    let gone = b.op(Op::Mul, &[way, share]);
    b.op(Op::Add, &[from, gone])
}

impl<'a, 'g> Lowering<'a, 'g> {
    fn at_corner(
        &mut self,
        vertex: &'g Module<'a>,
        outputs: &[Name<'a>],
        mut given: Given<'a>,
        corner: [f32; 2],
    ) -> Checked<Corner<'a>> {
        (self.globals, self.writable) = (&vertex.globals, FxHashMap::default());
        given.insert("gl_Uv", floats(&corner.map(|coordinate| self.b.float(coordinate))));
        given.insert("gl_Position", floats(&clip_position(corner).map(|coordinate| self.b.float(coordinate))));
        for &(_, ty, declaration) in vertex.variables.iter().filter(|(role, ..)| *role == Role::Input) {
            let name = declaration.name;
            match attribute(name.text, corner)
                .filter(|_| ty.size() <= 4 && ty == Ty::vector(Scalar::Float, ty.size() as u8))
            {
                Some(value) => {
                    _ = given.insert(name.text, floats(&value.map(|number| self.b.float(number))[..ty.size()]))
                }
                None => self
                    .report
                    .warn(name.span, format!("`{}` is no position or texture coordinate, so it is zero", name.text)),
            }
        }
        self.initialise(vertex, given)?;
        self.call_host("gl_main", Vec::new())?;
        let position = self.call_host("gl_position", Vec::new())?;
        let read = |name: &Name| self.whole(self.writable[name.text].clone(), name.span).map(|place| self.read(&place));
        Some(Corner { position, varyings: outputs.iter().map(read).collect::<Option<_>>()? })
    }

    /// Where a pixel lies on a quad whose corners have moved, with perspective, and whether it misses it.
    fn on_quad(&mut self, corners: &[Corner], uv: [Value; 2]) -> ([Value; 2], Value) {
        let b = &mut self.b;
        let [zero, one] = [0.0, 1.0].map(|number| b.float(number));
        let [x, y] = uv.map(|share| b.with_float(Op::Mul, share, 2.0)).map(|twice| b.op(Op::Sub, &[twice, one]));
        let (mut found, mut is_outside) = ([zero; 2], b.bool(true));
        for triangle in TRIANGLES {
            let points = triangle.map(|corner| [0, 1, 3].map(|i| corners[corner].position[i]));
            let sides = [0, 1, 2].map(|i| b.cross(&points[(i + 1) % 3], &points[(i + 2) % 3]));
            let volume = b.dot(&sides[0], &points[0]);
            let weights = sides.map(|side| b.dot(&side, &[x, y, one])).map(|weight| b.op(Op::Div, &[weight, volume]));
            let total = b.reduce(Op::Add, &weights);
            let weights = weights.map(|weight| b.op(Op::Div, &[weight, total]));
            let least = b.float(SLACK);
            let mut tests = weights.map(|weight| b.less(least, weight)).to_vec();
            tests.push(b.less(zero, total));
            let is_inside = b.reduce(Op::And, &tests);
            for (axis, found) in found.iter_mut().enumerate() {
                let values = triangle.map(|corner| b.float(CORNERS[corner][axis]));
                let blend = b.dot(&weights, &values);
                *found = b.op(Op::Select, &[is_inside, blend, *found]);
            }
            let misses = b.op(Op::Not, &[is_inside]);
            is_outside = b.op(Op::And, &[is_outside, misses]);
        }
        (found, is_outside)
    }

    pub(super) fn interpolated(
        &mut self,
        vertex: &'g Module<'a>,
        given: &Given<'a>,
        uv: [Value; 2],
    ) -> Checked<Interpolated<'a>> {
        let outputs = vertex.variables.iter().filter(|(role, ..)| matches!(role, Role::Varying | Role::Output));
        let outputs: Vec<_> = outputs.map(|(.., declaration)| declaration.name).collect();
        let corners = CORNERS.into_iter().map(|corner| self.at_corner(vertex, &outputs, given.clone(), corner));
        let corners = corners.collect::<Option<Vec<_>>>()?;
        let stays = |(found, corner): (&Corner, [f32; 2])| {
            [0, 1, 3]
                .iter()
                .all(|&i| self.b.constant(found.position[i]).map(f32::from_bits) == Some(clip_position(corner)[i]))
        };
        let (uv @ [u, v], is_outside) =
            if corners.iter().zip(CORNERS).all(stays) { (uv, self.b.bool(false)) } else { self.on_quad(&corners, uv) };

        let b = &mut self.b;
        let blend = |(index, name): (usize, &Name<'a>)| {
            let part = |i| {
                let [first, second, third, fourth] =
                    [0, 1, 2, 3].map(|corner| corners[corner].varyings[index].parts[i]);
                let (left, right) = (between(b, first, third, v), between(b, second, fourth, v));
                between(b, left, right, u)
            };
            let Typed { ty, parts } = &corners[0].varyings[index];
            (name.text, Typed { ty: *ty, parts: (0..parts.len()).map(part).collect() })
        };
        Some(Interpolated { varyings: outputs.iter().enumerate().map(blend).collect(), uv, is_outside })
    }
}
