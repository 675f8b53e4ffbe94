//! One function of the IR as a loop over pixels, with masked control flow.

use std::cell::RefCell;

use pixelbend_ir::image::Filter;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::{Carried, Expr, Function, Merge, Op, Stmt, Table, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use wasm_encoder::BlockType::Empty;
use wasm_encoder::Instruction::*;
use wasm_encoder::ValType::{I32, V128};

use crate::body::{Body, Vector, at};
use crate::module::{DRAIN, Helper, Module, POLL, ZEROS};
use crate::sample::{Image, field};
use crate::storage::Storage;

const MOST_VALUES: usize = 45_000;
/// Operations that cost this much are called and not inlined.
const CALLED_COST: u32 = 14;
/// The most loop passes between two looks at the limit and the clock.
const PASSES_PER_POLL: usize = 4096;
/// There are fewer where they would come to more than about this many values.
const VALUES_PER_POLL: usize = 1 << 19;

const NO_LOOP: (&[Value], bool) = (&[], false);

const UNIFORMS: u32 = 0;
const IMAGES: u32 = 1;
const OUTPUTS: u32 = 2;
const ARRAYS: u32 = 3;
const LEFT: u32 = 4;
const ROW: u32 = 5;
const WIDTH: u32 = 6;
const ROWS_LEFT: u32 = 7;
const ITERATIONS: u32 = 8;

/// An exported function.
pub struct Routine {
    /// Its name is this number.
    pub export: u32,
    /// The room that it needs at `arrays`.
    pub array_bytes: u32,
    /// The arrays to copy into uniforms afterwards, by their offsets in that room. Elements are 16 bytes apart.
    pub published: Vec<(u32, Table)>,
}

/// Engines refuse a function with more than 50,000 locals.
#[derive(Debug, thiserror::Error)]
#[error("the kernel has more than {} instructions, which is too many for WebAssembly", MOST_VALUES)]
pub struct TooLarge;

struct Generator<'a> {
    b: &'a Body<'a>,
    function: &'a Function,
    storage: Storage,
    /// The inputs whose samples are recorded.
    tracked: &'a [bool],
    /// The other values are the same in all four lanes, dead ones too.
    varying: Vec<bool>,
    homes: RefCell<FxHashMap<Value, Vector<'a>>>,
    texels: RefCell<FxHashMap<Value, [Vector<'a>; 4]>>,
    array_offsets: Vec<u32>,
    column: u32,
    /// The loop passes of each pixel, and those of any until the next poll.
    passes: Vector<'a>,
    countdown: u32,
}

pub fn emit(module: &Module, function: &Function, storage: Storage, tracked: &[bool]) -> Result<Routine, TooLarge> {
    let b = &Body::looping(module, vec![I32; 9]);
    let mut array_bytes = 0;
    let array_offsets = function.arrays.iter().map(|array| {
        array_bytes += 16 * array.len;
        array_bytes - 16 * array.len
    });
    let (homes, texels) = Default::default();
    let generator = Generator {
        b,
        function,
        storage,
        tracked,
        varying: function.varying(false),
        homes,
        texels,
        array_offsets: array_offsets.collect(),
        column: b.local(I32),
        passes: b.variable(),
        countdown: b.local(I32),
    };
    generator.pixels();
    if b.local(I32) as usize > MOST_VALUES {
        return Err(TooLarge);
    }
    let published = generator
        .array_offsets
        .iter()
        .zip(&function.arrays)
        .filter_map(|(&offset, array)| Some((offset, array.published_to?)));
    Ok(Routine { export: b.finish(vec![I32], true), array_bytes, published: published.collect() })
}

impl<'a> Generator<'a> {
    fn get(&self, value: Value) -> Vector<'a> {
        *self.homes.borrow_mut().entry(value).or_insert_with(|| match self.function.constant(value) {
            Some(bits) => self.b.int(bits.cast_signed()),
            None => self.b.variable(),
        })
    }

    fn pixels(&self) {
        let (b, live) = (self.b, self.b.variable());
        // What depends on neither coordinate is computed once, and what depends on the row alone once for each.
        let (mut fixed, mut rest): (FxHashSet<Value>, Vec<&Stmt>) =
            (FxHashSet::default(), self.function.body.iter().collect());
        let mut hoist = |knows_row: bool| {
            rest.retain(|stmt| {
                let &&Stmt::Let(value) = stmt else { return true };
                let is_fixed = match self.function.expr(value) {
                    Expr::Column | Expr::Sample(..) => false,
                    Expr::Row => knows_row,
                    expr => expr.operands().iter().all(|operand| fixed.contains(operand)),
                };
                if is_fixed {
                    fixed.insert(value);
                    self.statement(stmt, live, NO_LOOP);
                }
                !is_fixed
            });
        };
        let (written, right) = (b.local(I32), b.local(I32));
        hoist(false);
        b.emit([LocalGet(LEFT), LocalGet(WIDTH), I32Add, LocalSet(right), Loop(Empty)]);
        hoist(true);
        b.emit([LocalGet(LEFT), LocalSet(self.column), Loop(Empty)]);
        live.set(b.ilt(b.iadd(b.splat(self.column), b.iota()), b.splat(right)));
        self.passes.set(b.int(0));
        rest.iter().for_each(|stmt| self.statement(stmt, live, NO_LOOP));
        if self.function.has_loop() {
            self.check_passes();
        }
        for (output, rgba) in (0..).zip(self.function.results.as_chunks::<4>().0) {
            for (offset, vector) in (0..).step_by(16).zip(self.encode(rgba.map(|channel| self.get(channel)))) {
                b.emit([LocalGet(OUTPUTS), I32Load(at(4 * output)), LocalGet(written), I32Add]);
                vector.push();
                b.emit([V128Store(at(offset))]);
            }
            b.end_statement();
        }
        b.emit([LocalGet(written), I32Const(4 << self.storage.shift()), I32Add, LocalSet(written)]);
        b.emit([
            LocalGet(self.column),
            I32Const(4),
            I32Add,
            LocalTee(self.column),
            LocalGet(right),
            I32LtS,
            BrIf(0),
            End,
        ]);
        b.emit([LocalGet(ROW), I32Const(1), I32Add, LocalSet(ROW)]);
        b.emit([LocalGet(ROWS_LEFT), I32Const(1), I32Sub, LocalTee(ROWS_LEFT), BrIf(0), End, I32Const(0)]);
    }

    /// The bytes of four pixels, held to `Format::write`.
    fn encode(&self, rgba: [Vector<'a>; 4]) -> Vec<Vector<'a>> {
        let b = self.b;
        if self.storage == Storage::Floats {
            return b.transpose(rgba.map(|value| b.select(b.eq(value, value), value, b.float(f32::NAN)))).to_vec();
        }
        // Adding 2^23 rounds to even, and leaves the level in the low byte.
        let [red, green, blue, alpha] =
            rgba.map(|value| b.min(b.max(value, b.float(0.0)), b.float(1.0)) * 255.0 + 8_388_608.0);
        vec![red & b.int(0xff) | b.shl(green, 8) | b.shl(blue, 16) | b.shl(alpha, 24)]
    }

    fn check_passes(&self) {
        self.b.if_any(self.b.ilt(self.b.splat(ITERATIONS), self.passes), || self.b.emit([I32Const(1), Return]));
    }

    /// `results` are those of the loop that the statement stands in, and `diverges` whether its lanes leave one by one.
    fn statement(&self, stmt: &Stmt, live: Vector<'a>, (results, diverges): (&[Value], bool)) {
        let b = self.b;
        b.end_statement();
        match *stmt {
            Stmt::Let(value) => self.expression(value, live),
            Stmt::If { condition, ref arms, ref merges } if !self.varying[condition.index()] => {
                let arm = |index: usize| {
                    arms[index].iter().for_each(|stmt| self.statement(stmt, live, NO_LOOP));
                    merges.iter().for_each(|merge| self.get(merge.result).set(self.get(merge.from[index])));
                };
                self.get(condition).push();
                b.emit([V128AnyTrue]);
                b.branch(|| arm(0), || arm(1));
            }
            Stmt::If { condition, ref arms, ref merges } if arms[1].is_empty() => {
                // Where no lane enters, as is common, there is nothing to merge either.
                let (condition, in_arm) = (self.get(condition), b.variable());
                in_arm.set(live & condition);
                merges.iter().for_each(|merge| self.get(merge.result).set(self.get(merge.from[1])));
                b.if_any(in_arm, || {
                    arms[0].iter().for_each(|stmt| self.statement(stmt, in_arm, NO_LOOP));
                    self.merge(condition, merges);
                });
            }
            Stmt::If { condition, ref arms, ref merges } => {
                let (condition, in_arm) = (self.get(condition), b.variable());
                for (index, arm) in arms.iter().enumerate().filter(|(_, arm)| !arm.is_empty()) {
                    in_arm.set(live & if index == 0 { condition } else { !condition });
                    b.if_any(in_arm, || arm.iter().for_each(|stmt| self.statement(stmt, in_arm, NO_LOOP)));
                }
                self.merge(condition, merges);
            }
            Stmt::Loop { ref carried, ref body, ref results, .. } => self.repeat(carried, body, results, live),
            Stmt::Exit { condition, ref values } if !diverges => {
                b.if_any(self.get(condition), || {
                    results.iter().zip(values).for_each(|(&result, &value)| self.get(result).set(self.get(value)));
                    b.emit([Br(2)]);
                });
            }
            Stmt::Exit { condition, ref values } => {
                let leaving = live & self.get(condition);
                b.if_any(leaving, || {
                    for (&result, &value) in results.iter().zip(values) {
                        let (old, new) = (self.get(result), self.get(value));
                        old.set(if self.varying[result.index()] { b.select(leaving, new, old) } else { new });
                    }
                    live.set(live ^ leaving);
                    live.push();
                    b.emit([V128AnyTrue, I32Eqz, BrIf(2)]);
                });
            }
            Stmt::Load { result, array, index } => {
                self.get(result).set(b.gather(self.elements(array, index, live, ZEROS), 0))
            }
            Stmt::Store { array, index, value } => {
                let addresses = self.elements(array, index, live, DRAIN);
                for lane in 0..4 {
                    addresses.push();
                    b.emit([I32x4ExtractLane(lane)]);
                    self.get(value).push();
                    b.emit([V128Store32Lane { memarg: at(0), lane }]);
                }
            }
            Stmt::Clear { array } => {
                let (offset, len) =
                    (self.array_offsets[array as usize] as i32, self.function.arrays[array as usize].len as i32);
                b.emit([LocalGet(ARRAYS), I32Const(offset), I32Add, I32Const(0), I32Const(16 * len), MemoryFill(0)]);
            }
        }
    }

    fn merge(&self, condition: Vector<'a>, merges: &[Merge]) {
        for merge in merges {
            self.get(merge.result).set(self.b.select(condition, self.get(merge.from[0]), self.get(merge.from[1])));
            self.b.end_statement();
        }
    }

    /// The address of each live lane's element, or else `fallback`.
    fn elements(&self, array: u32, index: Value, live: Vector<'a>, fallback: i32) -> Vector<'a> {
        let (b, index, len) = (self.b, self.get(index), self.function.arrays[array as usize].len);
        let first =
            b.iadd(b.splat(ARRAYS), b.iadd(b.int(self.array_offsets[array as usize] as i32), b.shl(b.iota(), 2)));
        b.select(live & b.below(index, b.int(len as i32)), b.iadd(first, b.shl(index, 4)), b.int(fallback))
    }

    fn repeat(&self, carried: &[Carried], body: &[Stmt], results: &[Value], outer: Vector<'a>) {
        let (b, live) = (self.b, self.b.variable());
        live.set(outer);
        carried.iter().for_each(|c| self.get(c.current).set(self.get(c.initial)));
        b.emit([Block(Empty), Loop(Empty)]);
        let diverges =
            body.iter().any(|stmt| matches!(stmt, Stmt::Exit { condition, .. } if self.varying[condition.index()]));
        body.iter().for_each(|stmt| self.statement(stmt, live, (results, diverges)));
        carried.iter().for_each(|c| self.get(c.next).push());
        carried.iter().rev().for_each(|c| self.get(c.current).pop());
        self.passes.set(b.isub(self.passes, live));
        let pass_size = (self.function.values.len() + self.function.array_elements()).next_power_of_two();
        let passes_per_poll = (VALUES_PER_POLL / pass_size).clamp(1, PASSES_PER_POLL);
        b.emit([
            LocalGet(self.countdown),
            I32Const(1),
            I32Add,
            LocalTee(self.countdown),
            I32Const(passes_per_poll as i32 - 1),
            I32And,
            BrIf(0),
        ]);
        self.check_passes();
        b.emit([Call(POLL), Br(0), End, End]);
    }

    fn expression(&self, value: Value, live: Vector<'a>) {
        let b = self.b;
        let result = match *self.function.expr(value) {
            Expr::Const(_) | Expr::Bound | Expr::Neighbour(..) => return,
            Expr::Uniform(slot) => b.compute(&[], [LocalGet(UNIFORMS), V128Load32Splat(at(4 * slot))]),
            Expr::Column => b.iadd(b.splat(self.column), b.iota()),
            Expr::Row => b.splat(ROW),
            Expr::Op(op @ (Op::Shl | Op::Shr), [a, by, _]) if self.function.constant(by).is_some() => {
                let by = self.function.constant(by).unwrap_or(0);
                if op == Op::Shl { b.shl(self.get(a), by & 31) } else { b.shr(self.get(a), by & 31) }
            }
            ref expr @ Expr::Op(op, _) => {
                self.operation(op, &expr.operands().iter().map(|&operand| self.get(operand)).collect::<Vec<_>>())
            }
            Expr::Lookup(table, index) if !self.varying[index.index()] => {
                let extract = || {
                    self.get(index).push();
                    b.emit([I32x4ExtractLane(0)]);
                };
                extract();
                b.emit([
                    I32Const(4 * table.stride as i32),
                    I32Mul,
                    LocalGet(UNIFORMS),
                    I32Add,
                    I32Const(4 * table.first as i32),
                    I32Add,
                    I32Const(ZEROS),
                ]);
                extract();
                b.compute(&[], [I32Const(table.len as i32), I32LtU, Select, V128Load32Splat(at(0))])
            }
            Expr::Lookup(table, index) => {
                let offsets =
                    b.iadd(b.imul(self.get(index), b.int(4 * table.stride as i32)), b.int(4 * table.first as i32));
                b.gather(b.iadd(offsets, b.splat(UNIFORMS)) & b.below(self.get(index), b.int(table.len as i32)), 0)
            }
            Expr::Channel(texel, channel) => {
                self.homes.borrow_mut().insert(value, self.texels.borrow()[&texel][usize::from(channel)]);
                return;
            }
            Expr::Sample(image, filter, point) => {
                let channels = self.sample(image, filter, point, live).map(|channel| (b.variable(), channel));
                channels.iter().for_each(|&(home, channel)| home.set(channel));
                self.texels.borrow_mut().insert(value, channels.map(|(home, _)| home));
                return;
            }
        };
        self.get(value).set(result);
    }

    fn operation(&self, op: Op, operands: &[Vector<'a>]) -> Vector<'a> {
        let module = self.b.module;
        if op.cost() < CALLED_COST {
            return op.apply(self.b, std::array::from_fn(|i| operands[i % operands.len()]));
        }
        let function = module.helper(Helper::Op(op), || {
            let b = &Body::new(module, vec![V128; op.arity()]);
            op.apply(b, [0, 1, 2].map(|i| b.vector(i % op.arity() as u32))).push();
            b.finish(vec![V128], false)
        });
        self.b.compute(operands, [Call(function)])
    }

    fn sample(&self, index: u32, filter: Filter, [x, y]: [Value; 2], live: Vector<'a>) -> [Vector<'a>; 4] {
        let (image, point) = (
            Image { b: self.b, local: IMAGES, offset: index * field::SIZE, storage: self.storage },
            [self.get(x), self.get(y)],
        );
        if self.tracked.get(index as usize) == Some(&true) {
            image.track(point, live);
        }
        match (
            self.storage,
            filter,
            self.function.pixel_offset(x, Expr::Column),
            self.function.pixel_offset(y, Expr::Row),
        ) {
            (Storage::Bytes, Filter::Nearest, Some(right), Some(down)) => {
                image.beside([self.column, ROW], [right, down], point)
            }
            _ => image.sample(filter, point),
        }
    }
}
