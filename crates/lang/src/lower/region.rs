//! Arithmetic on regions, which are the four floats `[x0, y0, x1, y1]`.

use pixelbend_ir::{Builder, Op, Value};

pub fn everywhere(b: &mut Builder) -> Vec<Value> {
    [f32::NEG_INFINITY, f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY].map(|bound| b.float(bound)).to_vec()
}

pub fn is_empty(b: &mut Builder, region: &[Value]) -> Value {
    let has_extent = [0, 1].map(|axis| b.less(region[axis], region[axis + 2]));
    let has_area = b.op(Op::And, &has_extent);
    b.op(Op::Not, &[has_area])
}

/// `instead` if `region` is empty, else `usual`.
fn unless_empty(b: &mut Builder, region: &[Value], instead: &[Value], usual: &[Value]) -> Vec<Value> {
    let empty = is_empty(b, region);
    (0..4).map(|i| b.op(Op::Select, &[empty, instead[i], usual[i]])).collect()
}

/// Applies one operation to the lower bounds and another to the upper ones.
fn pairwise(b: &mut Builder, first: &[Value], second: &[Value], ops: [Op; 2]) -> Vec<Value> {
    (0..4).map(|i| b.op(ops[i / 2], &[first[i], second[i % second.len()]])).collect()
}

pub fn union(b: &mut Builder, first: &[Value], second: &[Value]) -> Vec<Value> {
    let around = pairwise(b, first, second, [Op::Min, Op::Max]);
    let around = unless_empty(b, second, first, &around);
    unless_empty(b, first, second, &around)
}

pub fn intersect(b: &mut Builder, first: &[Value], second: &[Value]) -> Vec<Value> {
    let (common, nowhere) = (pairwise(b, first, second, [Op::Max, Op::Min]), [b.float(0.0); 4]);
    unless_empty(b, &common, &nowhere, &common)
}

pub fn resize(b: &mut Builder, region: &[Value], by: &[Value], ops: [Op; 2]) -> Vec<Value> {
    let resized = pairwise(b, region, by, ops);
    unless_empty(b, region, region, &resized)
}

/// The bounds of a region under a 2x2 or an affine 3x3 matrix.
pub fn transform(b: &mut Builder, matrix: &[Value], region: &[Value]) -> Vec<Value> {
    let (size, zero) = (matrix.len().isqrt(), b.float(0.0));
    let bound = |i: usize| {
        let (row, extreme) = (i % 2, [Op::Min, Op::Max][i / 2]);
        let mut terms = [0, 1]
            .map(|axis| {
                let factor = matrix[axis * size + row];
                let ends = [region[axis], region[axis + 2]].map(|end| b.op(Op::Mul, &[factor, end]));
                // A zero factor must cancel even an infinite bound.
                let (cancels, term) = (b.equal(factor, zero), b.op(extreme, &ends));
                b.op(Op::Select, &[cancels, zero, term])
            })
            .to_vec();
        terms.extend(matrix.get(2 * size + row));
        b.reduce(Op::Add, &terms)
    };
    let moved: Vec<_> = (0..4).map(bound).collect();
    unless_empty(b, region, region, &moved)
}
