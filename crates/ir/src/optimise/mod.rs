//! The optimiser. It never changes a bit of a result, NaN payloads aside, nor the number of loop iterations.
//!
//! One forward pass copies the function through [`simplify`], which folds, shares and hoists as it goes. One
//! backward pass then drops what nothing reads.

mod align;
mod dead_code;
mod fuse;
mod premultiply;
mod resample;
mod simplify;
mod supersample;
mod unroll;

pub use align::align_samples;
pub use dead_code::prune;
pub use fuse::{Feed, Part, Reading, fuse};
pub(crate) use premultiply::{premultiplied_size, premultiply};
pub use resample::wrap_edges;
use simplify::Simplifier;
pub use supersample::supersample;
pub use unroll::unroll;

use crate::image::{Filter, Rect};
use crate::{Block, Carried, Expr, Function, Interrupt, Merge, Op, Range, Span, Stmt, Value};

/// The most work that is done for lanes that do not want it, to save a branch.
const SPECULATION_COST: u32 = 8;

/// What is known about every call that the optimised function will serve.
#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// Uniform slots, with their words.
    pub uniforms: Vec<(u32, u32)>,
    /// The slots, in rising order, whose floats are neither infinite nor NaN.
    pub finite: Vec<u32>,
    /// What the channels of each input can be. Inputs past the end can be anything.
    pub samples: Vec<Range>,
    /// Whether all pixels lie in [`Assumptions::NEAR`].
    pub near: bool,
}

impl Assumptions {
    /// The pixels whose centres, and those of their neighbours far around, are exact as floats.
    pub const NEAR: Rect = Rect { start: [-(1 << 22); 2], end: [1 << 22; 2] };
}

/// A faster function with the same results.
pub fn optimise(function: &Function, assumptions: &Assumptions) -> Function {
    optimise_until(function, assumptions, &Interrupt::never())
}

/// The same, unless it is interrupted.
pub fn optimise_until(function: &Function, assumptions: &Assumptions, interrupt: &Interrupt) -> Function {
    // The second round profits from the branches and carried values that the first found dead.
    let once = |function: &Function| {
        let mut out = Simplifier::new(assumptions, interrupt);
        let results = Copier::copy(function, &mut out, &mut |_, _| None);
        dead_code::remove(out.emitter.finish(results))
    };
    let optimised = once(function);
    if optimised.body.iter().all(|stmt| stmt.blocks().is_empty()) { optimised } else { once(&optimised) }
}

/// Gives a value to stand for an expression whose operands are already copied, or changes the expression.
type Substitute<'a, 'b> = &'b mut dyn FnMut(&mut Simplifier<'a>, &mut Expr) -> Option<Value>;

struct Copier<'a, 'b> {
    source: &'b Function,
    out: &'b mut Simplifier<'a>,
    substitute: Substitute<'a, 'b>,
    copies: Vec<Value>,
    first_array: u32,
}

impl<'a, 'b> Copier<'a, 'b> {
    /// Appends a function's body to `out`, and gives its results.
    fn copy(source: &'b Function, out: &'b mut Simplifier<'a>, substitute: Substitute<'a, 'b>) -> Vec<Value> {
        let first_array = out.emitter.function.arrays.len() as u32;
        out.emitter.function.arrays.extend(&source.arrays);
        let copies = vec![Value::default(); source.values.len()];
        let mut copier = Self { source, out, substitute, copies, first_array };
        copier.block(&source.body);
        copier.all(&source.results)
    }

    fn get(&self, value: Value) -> Value {
        self.copies[value.index()]
    }

    fn all(&self, values: &[Value]) -> Vec<Value> {
        values.iter().map(|&value| self.get(value)).collect()
    }

    fn bind(&mut self, value: Value, range: Option<Range>) -> Value {
        let ty = self.source.type_of(value);
        self.copies[value.index()] = self.out.bound(ty, range.unwrap_or(Range::any(ty)));
        self.get(value)
    }

    fn block(&mut self, block: &[Stmt]) {
        for stmt in block {
            self.out.interrupt.poll();
            let copy = match *stmt {
                Stmt::Let(value) => {
                    let mut expr = self.source.expr(value).map(|operand| self.get(operand));
                    if let Expr::Sample(image, Filter::Linear, at) = *self.source.expr(value) {
                        expr = Expr::Sample(image, Filter::Linear, [0, 1].map(|axis| self.aligned(at[axis], axis)));
                    }
                    let copy = (self.substitute)(self.out, &mut expr);
                    self.copies[value.index()] =
                        copy.unwrap_or_else(|| self.out.expr(self.source.type_of(value), expr));
                    None
                }
                Stmt::If { condition, ref arms, ref merges } => self.branch(self.get(condition), arms, merges),
                Stmt::Loop { ref carried, ref body, ref results, origin } if self.out.unrolling.is_some() => {
                    self.unroll(carried, body, results, origin);
                    None
                }
                Stmt::Loop { ref carried, ref body, ref results, origin } => {
                    Some(self.repeat(carried, body, results, origin))
                }
                Stmt::Exit { condition, ref values } => {
                    let condition = self.get(condition);
                    (self.out.constant(condition) != Some(0))
                        .then(|| Stmt::Exit { condition, values: self.all(values) })
                }
                Stmt::Load { result, array, index } => {
                    let (array, index) = (self.first_array + array, self.get(index));
                    Some(Stmt::Load { result: self.bind(result, None), array, index })
                }
                Stmt::Store { array, index, value } => Some(Stmt::Store {
                    array: self.first_array + array,
                    index: self.get(index),
                    value: self.get(value),
                }),
                Stmt::Clear { array } => Some(Stmt::Clear { array: self.first_array + array }),
            };
            copy.into_iter().for_each(|stmt| self.out.emitter.push(stmt));
        }
    }

    fn branch(&mut self, condition: Value, arms: &[Block; 2], merges: &[Merge]) -> Option<Stmt> {
        if let Some(bits) = self.out.constant(condition) {
            let taken = usize::from(bits == 0);
            self.block(&arms[taken]);
            merges.iter().for_each(|merge| self.copies[merge.result.index()] = self.get(merge.from[taken]));
            return None;
        }
        let copied = arms.each_ref().map(|arm| {
            self.out.emitter.open(false);
            self.block(arm);
            self.out.emitter.close()
        });

        let affordable = if self.out.emitter.is_uniform(condition) { 0 } else { SPECULATION_COST };
        if self.straight_cost(&copied).is_some_and(|cost| cost <= affordable) {
            let mut moved = rustc_hash::FxHashMap::default();
            for stmt in copied.iter().flatten() {
                let Stmt::Let(value) = *stmt else { unreachable!("the arms are straight") };
                let (ty, expr) = self.out.emitter.function.values[value.index()];
                let expr = expr.map(|operand| moved.get(&operand).copied().unwrap_or(operand));
                moved.insert(value, self.out.expr(ty, expr));
            }
            for merge in merges {
                let [yes, no] =
                    merge.from.map(|from| self.get(from)).map(|from| moved.get(&from).copied().unwrap_or(from));
                self.copies[merge.result.index()] = self.out.op(Op::Select, &[condition, yes, no]);
            }
            return None;
        }

        let mut kept = Vec::new();
        for merge in merges {
            let from = merge.from.map(|from| self.get(from));
            if from.iter().all(|&from| self.out.emitter.is_uniform(from)) || from[0] == from[1] {
                self.copies[merge.result.index()] = self.out.op(Op::Select, &[condition, from[0], from[1]]);
            } else {
                let range = self.out.range(from[0]).join(self.out.range(from[1]));
                kept.push(Merge { result: self.bind(merge.result, Some(range)), from });
            }
        }
        Some(Stmt::If { condition, arms: copied, merges: kept })
    }

    /// The cost of both arms, if they hold nothing but expressions.
    fn straight_cost(&self, arms: &[Block; 2]) -> Option<u32> {
        let cost = |stmt: &Stmt| match stmt {
            Stmt::Let(value) => Some(self.out.emitter.function.expr(*value).cost()),
            _ => None,
        };
        arms.iter().flatten().map(cost).sum()
    }

    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value], origin: Span) -> Stmt {
        self.out.emitter.open(true);
        let mut changing = Vec::new();
        for c in carried {
            if c.next == c.current || c.next == c.initial {
                self.copies[c.current.index()] = self.get(c.initial);
            } else {
                changing.push(Carried { current: self.bind(c.current, None), initial: self.get(c.initial), ..*c });
            }
        }
        self.block(body);
        changing.iter_mut().for_each(|c| c.next = self.get(c.next));
        let mut body = self.out.emitter.close();

        // A result that every exit takes from outside the loop needs no passing through it.
        let mut exits: Vec<_> = body
            .iter_mut()
            .filter_map(|stmt| {
                if let Stmt::Exit { values, .. } = stmt { Some((std::mem::take(values), values)) } else { None }
            })
            .collect();
        let mut kept = Vec::new();
        for (i, &result) in results.iter().enumerate() {
            let outer = exits.first().map(|(values, _)| values[i]).filter(|&first| {
                self.out.emitter.is_visible_at(first, self.out.emitter.depth())
                    && exits.iter().all(|(values, _)| values[i] == first)
            });
            if let Some(value) = outer {
                self.copies[result.index()] = value;
            } else {
                exits.iter_mut().for_each(|(all, needed)| needed.push(all[i]));
                kept.push(self.bind(result, None));
            }
        }
        Stmt::Loop { carried: changing, body, results: kept, origin }
    }
}
