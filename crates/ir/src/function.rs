//! The IR's data structures, and the rules that they obey.

use std::collections::BTreeSet;

use crate::image::Filter;
use crate::{Op, Span};

/// A function in SSA form with structured control flow. It takes no arguments: all that it knows comes from
/// [`Expr::Uniform`], the pixel's position and the input images.
///
/// The rules, which [`validate`](crate::validate()) checks:
///
/// - Every value is one 32-bit scalar, apart from a [`Type::Texel`]. Vectors and matrices exist only in front ends.
/// - A value is defined once, and is visible from there to the end of its block. It leaves an `If` only through a
///   [`Merge`], and a `Loop` only through an [`Stmt::Exit`].
/// - An `Exit` stands directly in the body of the loop that it leaves. Front ends turn nested jumps into flags, so
///   the live lanes at any point follow from the nesting alone.
/// - An [`Expr`] is pure and total: it may be moved, repeated or run for a dead lane.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// The type and the definition of each [`Value`].
    pub values: Vec<(Type, Expr)>,
    /// Private memory, for [`Stmt::Load`] and [`Stmt::Store`].
    pub arrays: Vec<Array>,
    /// What the function does.
    pub body: Block,
    /// What it gives back.
    pub results: Vec<Value>,
}

/// A name for one result in a [`Function`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

/// What the 32 bits of a value mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// IEEE binary32.
    Float,
    /// Two's complement, wrapping.
    Int,
    /// All ones or all zeros.
    Bool,
    /// The four floats of a sample. Only [`Expr::Channel`] reads it.
    Texel,
}

/// How a value is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// These bits.
    Const(u32),
    /// The word in this slot of the call's uniforms: see [`slots`](crate::slots).
    Uniform(u32),
    /// The whole x coordinate of the pixel.
    Column,
    /// The whole y coordinate of the pixel.
    Row,
    /// An operation on the first [`Op::arity`] values. The rest are `Value::default()`.
    Op(Op, [Value; 3]),
    /// The element of a table at an index, or zero if it has none there.
    Lookup(Table, Value),
    /// An input image at `[x, y]`, measured in that image's pixels.
    Sample(u32, Filter, [Value; 2]),
    /// Red, green, blue or alpha of a texel.
    Channel(Value, u8),
    /// What a value is for the other pixel of its pair along x (axis 0) or y (axis 1). No back end sees this: a front
    /// end that writes it calls [`resolve_neighbours`](crate::resolve_neighbours).
    Neighbour(Value, u8),
    /// Given by the statement that defines it: a merge, a loop or a load.
    Bound,
}

/// Evenly spaced uniform slots: one component of a parameter or dependent array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    /// The slot of element 0.
    pub first: u32,
    /// Slots from one element to the next.
    pub stride: u32,
    /// The number of elements.
    pub len: u32,
}

/// Words that each evaluation has to itself.
#[derive(Clone, Copy, Debug)]
pub struct Array {
    /// The number of elements.
    pub len: u32,
    /// The uniforms that receive the final contents. This is how dependents reach the pixels.
    pub published_to: Option<Table>,
}

/// Statements that run in order.
pub type Block = Vec<Stmt>;

/// One step of a block.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each variant's text covers its fields")]
pub enum Stmt {
    /// Computes the value's expression.
    Let(Value),
    /// Runs `arms[0]` if `condition` holds, else `arms[1]`.
    If { condition: Value, arms: [Block; 2], merges: Vec<Merge> },
    /// Repeats `body` until an `Exit` defines `results`. Each pass that reaches the end counts as an iteration.
    /// `origin` is its place in the source, for a back end that has to refuse it.
    Loop { carried: Vec<Carried>, body: Block, results: Vec<Value>, origin: Span },
    /// Leaves the loop if `condition` holds, with `values` as its results.
    Exit { condition: Value, values: Vec<Value> },
    /// Reads an array element, or zero if `index` is out of range.
    Load { result: Value, array: u32, index: Value },
    /// Writes an array element, or nothing if `index` is out of range.
    Store { array: u32, index: Value, value: Value },
    /// Zeroes an array. It comes before the array's other uses.
    Clear { array: u32 },
}

/// A value that depends on which arm of an `If` ran.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    /// Defined after the `If`.
    pub result: Value,
    /// What it is after each arm.
    pub from: [Value; 2],
}

/// A value that changes from one pass of a loop to the next.
#[derive(Clone, Copy, Debug)]
pub struct Carried {
    /// Defined at the top of the body.
    pub current: Value,
    /// What it is in the first pass.
    pub initial: Value,
    /// What it is in the following pass.
    pub next: Value,
}

impl Value {
    /// Its place in a table with one entry per value.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Table {
    /// The slot of an element, if the table has it.
    pub fn slot(self, index: i32) -> Option<usize> {
        ((index as u32) < self.len).then(|| self.first as usize + index as usize * self.stride as usize)
    }
}

impl Expr {
    /// An operation on exactly its operands.
    pub fn op(op: Op, operands: &[Value]) -> Self {
        let mut padded = [Value::default(); 3];
        padded[..op.arity()].copy_from_slice(operands);
        Self::Op(op, padded)
    }

    /// The values that it reads.
    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Op(op, operands) => &operands[..op.arity()],
            Self::Sample(_, _, at) => at,
            Self::Lookup(_, value) | Self::Channel(value, _) | Self::Neighbour(value, _) => std::slice::from_ref(value),
            Self::Const(_) | Self::Uniform(_) | Self::Column | Self::Row | Self::Bound => &[],
        }
    }

    /// The same expression on other operands.
    pub fn map(mut self, replace: impl Fn(Value) -> Value) -> Self {
        let operands = match &mut self {
            Self::Op(op, operands) => &mut operands[..op.arity()],
            Self::Sample(_, _, at) => at,
            Self::Lookup(_, value) | Self::Channel(value, _) | Self::Neighbour(value, _) => std::slice::from_mut(value),
            Self::Const(_) | Self::Uniform(_) | Self::Column | Self::Row | Self::Bound => &mut [],
        };
        operands.iter_mut().for_each(|operand| *operand = replace(*operand));
        self
    }

    /// Roughly the processor cycles that it takes for sixteen lanes.
    pub fn cost(&self) -> u32 {
        match self {
            Self::Op(op, _) => op.cost(),
            Self::Sample(_, Filter::Nearest, _) => 16,
            Self::Sample(_, Filter::Linear, _) => 60,
            Self::Lookup(..) => 8,
            Self::Channel(..) | Self::Neighbour(..) => 2,
            Self::Const(_) | Self::Uniform(_) | Self::Column | Self::Row | Self::Bound => 0,
        }
    }
}

impl Function {
    /// The type of a value.
    pub fn type_of(&self, value: Value) -> Type {
        self.values[value.index()].0
    }

    /// The definition of a value.
    pub fn expr(&self, value: Value) -> &Expr {
        &self.values[value.index()].1
    }

    /// The bits of a constant.
    pub fn constant(&self, value: Value) -> Option<u32> {
        match *self.expr(value) {
            Expr::Const(bits) => Some(bits),
            _ => None,
        }
    }

    /// Calls `visit` on every statement, outer ones first.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Stmt)) {
        let mut open = vec![self.body.iter()];
        while let Some(block) = open.last_mut() {
            let Some(stmt) = block.next() else {
                open.pop();
                continue;
            };
            visit(stmt);
            open.extend(stmt.blocks().iter().rev().map(|block| block.iter()));
        }
    }

    /// Whether the function reads an input image.
    pub fn samples(&self, image: usize) -> bool {
        let mut found = false;
        self.walk(|stmt| {
            found |=
                matches!(stmt, Stmt::Let(v) if matches!(*self.expr(*v), Expr::Sample(i, ..) if i as usize == image));
        });
        found
    }

    /// Whether it has a loop.
    pub fn has_loop(&self) -> bool {
        let mut found = false;
        self.walk(|stmt| found |= matches!(stmt, Stmt::Loop { .. }));
        found
    }

    /// The elements of all its arrays.
    pub fn array_elements(&self) -> usize {
        self.arrays.iter().map(|array| array.len as usize).sum()
    }

    /// The uniform slots that it reads as floats, in rising order. Those of tables are left out.
    pub fn float_slots(&self) -> Vec<u32> {
        let slot = |value: &_| if let (Type::Float, Expr::Uniform(slot)) = *value { Some(slot) } else { None };
        self.values.iter().filter_map(slot).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The values that a statement reads itself, leaving out those of its blocks.
    pub fn reads(&self, stmt: &Stmt, mut visit: impl FnMut(Value)) {
        match stmt {
            Stmt::Let(value) => self.expr(*value).operands().iter().copied().for_each(visit),
            Stmt::If { condition, merges, .. } => {
                visit(*condition);
                merges.iter().flat_map(|merge| merge.from).for_each(visit);
            }
            Stmt::Loop { carried, .. } => carried.iter().flat_map(|c| [c.initial, c.next]).for_each(visit),
            Stmt::Exit { condition, values } => [condition].into_iter().chain(values).copied().for_each(visit),
            Stmt::Load { index, .. } => visit(*index),
            Stmt::Store { index, value, .. } => [*index, *value].into_iter().for_each(visit),
            Stmt::Clear { .. } => {}
        }
    }
}

impl Stmt {
    /// The blocks directly inside it.
    pub fn blocks(&self) -> &[Block] {
        match self {
            Self::If { arms, .. } => arms,
            Self::Loop { body, .. } => std::slice::from_ref(body),
            _ => &[],
        }
    }
}
