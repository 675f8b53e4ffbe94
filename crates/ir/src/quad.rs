//! Derivatives without lanes that look at each other: each pixel computes its whole block of 2 x 2 for itself.
//!
//! So the result cannot depend on tiles, slices or the width of a vector. What no derivative needs of the other three
//! pixels is dropped afterwards.

use crate::emitter::Emitter;
use crate::{Block, Carried, Expr, Function, Merge, Op, Span, Stmt, Type, Value, prune};

/// A value for the pixel itself, and for its neighbours along x, along y and along both.
type Four = [Value; 4];

const PIXELS: [usize; 4] = [0, 1, 2, 3];

/// A function with no [`Expr::Neighbour`]. Pairs of pixels start an even distance from `origin`, two ints that are
/// defined before the function first asks for a pixel's position.
pub fn resolve_neighbours(function: Function, origin: [Value; 2]) -> Function {
    let function = prune(function, &origin);
    if !has_neighbour(&function, &function.body) {
        return function;
    }
    let copies = vec![Four::default(); function.values.len()];
    let mut quad = Quad { source: &function, out: Emitter::new(false), copies, origin };
    quad.out.function.arrays = function.arrays.repeat(4);
    let mut live = [quad.out.expr(Type::Bool, Expr::Const(u32::MAX)); 4];
    quad.in_step(&function.body, &mut live, &mut []);
    let results = function.results.iter().map(|&result| quad.get(result, 0)).collect();
    prune(quad.out.finish(results), &[])
}

fn has_neighbour(function: &Function, block: &[Stmt]) -> bool {
    block.iter().any(|stmt| match *stmt {
        Stmt::Let(value) => matches!(function.expr(value), Expr::Neighbour(..)),
        _ => stmt.blocks().iter().any(|block| has_neighbour(function, block)),
    })
}

struct Quad<'a> {
    source: &'a Function,
    out: Emitter,
    copies: Vec<Four>,
    origin: [Value; 2],
}

impl Quad<'_> {
    fn get(&self, value: Value, pixel: usize) -> Value {
        self.copies[value.index()][pixel]
    }

    fn op(&mut self, op: Op, operands: &[Value]) -> Value {
        self.out.expr(self.out.result_type(op, operands), Expr::op(op, operands))
    }

    fn like(&mut self, value: Value) -> Value {
        self.out.bound(self.source.type_of(value), self.out.depth())
    }

    fn bind(&mut self, value: Value, pixel: usize) -> Value {
        self.copies[value.index()][pixel] = self.like(value);
        self.get(value, pixel)
    }

    fn zero(&mut self, like: Value) -> Value {
        self.out.expr(self.source.type_of(like), Expr::Const(0))
    }

    fn any(&mut self, truths: Four) -> Value {
        truths[1..].iter().fold(truths[0], |any, &truth| self.op(Op::Or, &[any, truth]))
    }

    /// Copies a statement for one pixel, with its own control flow. Unless `live`, it neither loops nor stores.
    fn alone(&mut self, stmt: &Stmt, pixel: usize, live: Value) {
        let own = |array: u32| array + (pixel * self.source.arrays.len()) as u32;
        let copy = match *stmt {
            Stmt::Let(value) => {
                let expr = self.source.expr(value).map(|operand| self.get(operand, pixel));
                let mut copy = self.out.expr(self.source.type_of(value), expr);
                if let Some(axis) = [Expr::Column, Expr::Row].iter().position(|&axis| axis == expr)
                    && pixel >> axis & 1 == 1
                {
                    let (origin, one) = (self.get(self.origin[axis], 0), self.out.expr(Type::Int, Expr::Const(1)));
                    let distance = self.op(Op::ISub, &[copy, origin]);
                    let partner = self.op(Op::Xor, &[distance, one]);
                    copy = self.op(Op::IAdd, &[partner, origin]);
                }
                self.copies[value.index()][pixel] = copy;
                return;
            }
            Stmt::If { condition, ref arms, ref merges } => {
                let arms = arms.each_ref().map(|arm| {
                    self.out.open(false);
                    arm.iter().for_each(|stmt| self.alone(stmt, pixel, live));
                    self.out.close()
                });
                let merge = |m: &Merge| Merge {
                    from: m.from.map(|from| self.get(from, pixel)),
                    result: self.bind(m.result, pixel),
                };
                let merges = merges.iter().map(merge).collect();
                Stmt::If { condition: self.get(condition, pixel), arms, merges }
            }
            Stmt::Loop { ref carried, ref body, ref results, origin } => {
                self.out.open(true);
                carried.iter().for_each(|c| _ = self.bind(c.current, pixel));
                let (condition, values) =
                    (self.op(Op::Not, &[live]), results.iter().map(|&result| self.zero(result)).collect());
                self.out.push(Stmt::Exit { condition, values });
                body.iter().for_each(|stmt| self.alone(stmt, pixel, live));
                let (body, carried) = (self.out.close(), carried.iter().map(|c| self.carried(c, pixel)).collect());
                Stmt::Loop {
                    carried,
                    body,
                    results: results.iter().map(|&result| self.bind(result, pixel)).collect(),
                    origin,
                }
            }
            Stmt::Exit { condition, ref values } => {
                let values = values.iter().map(|&value| self.get(value, pixel)).collect();
                Stmt::Exit { condition: self.get(condition, pixel), values }
            }
            Stmt::Load { result, array, index } => {
                Stmt::Load { array: own(array), index: self.get(index, pixel), result: self.bind(result, pixel) }
            }
            Stmt::Store { array, index, value } => {
                let (array, nowhere) = (own(array), self.out.expr(Type::Int, Expr::Const(u32::MAX)));
                let index = self.op(Op::Select, &[live, self.get(index, pixel), nowhere]);
                Stmt::Store { array, index, value: self.get(value, pixel) }
            }
            Stmt::Clear { array } => Stmt::Clear { array: own(array) },
        };
        self.out.push(copy);
    }

    fn carried(&self, c: &Carried, pixel: usize) -> Carried {
        let [current, initial, next] = [c.current, c.initial, c.next].map(|value| self.get(value, pixel));
        Carried { current, initial, next }
    }

    /// Copies a block for all four pixels at once. `results` is what those that have left its loop left with.
    fn in_step(&mut self, block: &[Stmt], live: &mut Four, results: &mut [Four]) {
        for stmt in block {
            let is_shared = has_neighbour(self.source, std::slice::from_ref(stmt));
            match *stmt {
                Stmt::Let(value) if is_shared => {
                    let Expr::Neighbour(of, axis) = *self.source.expr(value) else {
                        unreachable!("it has a neighbour")
                    };
                    self.copies[value.index()] = PIXELS.map(|pixel| self.get(of, pixel ^ 1 << axis));
                }
                Stmt::If { condition, ref arms, ref merges } if is_shared => {
                    self.branch(condition, arms, merges, *live)
                }
                Stmt::Loop { ref carried, ref body, ref results, origin } if is_shared => {
                    self.repeat(carried, body, results, origin, *live)
                }
                Stmt::Exit { condition, ref values } => {
                    for pixel in PIXELS {
                        let leaves = self.op(Op::And, &[live[pixel], self.get(condition, pixel)]);
                        live[pixel] = self.op(Op::Xor, &[live[pixel], leaves]);
                        for (result, &value) in results.iter_mut().zip(values) {
                            result[pixel] = self.op(Op::Select, &[leaves, self.get(value, pixel), result[pixel]]);
                        }
                    }
                    let stays = self.any(*live);
                    let condition = self.op(Op::Not, &[stays]);
                    self.out.push(Stmt::Exit { condition, values: results.concat() });
                }
                _ => PIXELS.into_iter().for_each(|pixel| self.alone(stmt, pixel, live[pixel])),
            }
        }
    }

    /// As on a GPU, all four run each arm that one of them takes.
    fn branch(&mut self, condition: Value, arms: &[Block; 2], merges: &[Merge], live: Four) {
        let holds = self.copies[condition.index()];
        let [yes, no] = [0, 1].map(|arm| {
            let mut live = PIXELS.map(|pixel| {
                let takes = if arm == 0 { holds[pixel] } else { self.op(Op::Not, &[holds[pixel]]) };
                self.op(Op::And, &[live[pixel], takes])
            });
            let condition = self.any(live);
            self.out.open(false);
            self.in_step(&arms[arm], &mut live, &mut []);
            let arms = [self.out.close(), Block::new()];
            let mut merge = |m: &Merge, pixel| Merge {
                from: [self.get(m.from[arm], pixel), self.zero(m.result)],
                result: self.like(m.result),
            };
            let merges: Vec<_> = merges.iter().flat_map(|m| PIXELS.map(|pixel| merge(m, pixel))).collect();
            self.out.push(Stmt::If { condition, arms, merges: merges.clone() });
            merges
        });
        for (i, merge) in merges.iter().enumerate() {
            self.copies[merge.result.index()] = PIXELS
                .map(|pixel| self.op(Op::Select, &[holds[pixel], yes[4 * i + pixel].result, no[4 * i + pixel].result]));
        }
    }

    /// All four go round until the last has left.
    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value], origin: Span, outer: Four) {
        self.out.open(true);
        carried.iter().for_each(|c| PIXELS.into_iter().for_each(|pixel| _ = self.bind(c.current, pixel)));
        let live_at_top = PIXELS.map(|_| self.out.bound(Type::Bool, self.out.depth()));
        let left_at_top: Vec<_> = results.iter().map(|&result| PIXELS.map(|_| self.like(result))).collect();
        let (mut live, mut left) = (live_at_top, left_at_top.clone());
        self.in_step(body, &mut live, &mut left);
        let body = self.out.close();

        let mut all: Vec<_> = carried.iter().flat_map(|c| PIXELS.map(|pixel| self.carried(c, pixel))).collect();
        all.extend(PIXELS.map(|pixel| Carried {
            current: live_at_top[pixel],
            initial: outer[pixel],
            next: live[pixel],
        }));
        for ((&result, current), next) in results.iter().zip(left_at_top).zip(left) {
            let initial = self.zero(result);
            all.extend(PIXELS.map(|pixel| Carried { current: current[pixel], initial, next: next[pixel] }));
        }
        let results = results.iter().flat_map(|&result| PIXELS.map(|pixel| self.bind(result, pixel))).collect();
        self.out.push(Stmt::Loop { carried: all, body, results, origin });
    }
}
