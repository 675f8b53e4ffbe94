//! What the code generator needs to know about each value: where it varies, when it is computed, and who uses it.

use pixelbend_ir::image::{Filter, PixelType};
use pixelbend_ir::{Expr, Function, Op, Ramp, RowReads, Stmt, Target, Value, Variance};
use rustc_hash::FxHashMap;

use super::idioms::Idiom;
use crate::micro::Micro;

/// Expressions are inlined into their users to this depth, which bounds the generator's recursion.
const TREE_DEPTH: u8 = 32;
/// Inlining delays an expression, and keeps its operands live. So it stops after this many registers of samples.
const DELAYED_REGISTERS: usize = 12;
/// A guess at the passes of a loop.
pub const LOOP_PASSES: u64 = 12;

/// How often a value is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Call,
    Strip,
    #[default]
    Block,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// Whether it differs between the lanes of a block.
    pub is_vector: bool,
    pub stage: Stage,
    pub uses: u32,
    /// The position of the last statement that uses it, as [`Analysis::ends`] counts them.
    pub last_use: u32,
    /// Whether it is computed on the way to its only user, and never stored.
    pub is_inlined: bool,
    /// Whether it is computed once per strip and used by the blocks.
    pub is_pinned: bool,
    /// Expressions are inlined only within one of these straight stretches.
    stretch: u32,
    user: Option<Value>,
}

pub struct Analysis<'a> {
    pub function: &'a Function,
    pub target: &'a Target,
    pub facts: Vec<Facts>,
    pub variance: Variance,
    pub reads: RowReads,
    pub counts_exactly: bool,
    /// The values that read each texel.
    pub channels: FxHashMap<Value, Vec<(u8, Value)>>,
    /// For a sine, the cosine of the same angle that follows in its stretch, and the other way round.
    pub twins: FxHashMap<Value, Value>,
    /// For each merge's result, the position at which its `If` ends.
    pub ends: FxHashMap<Value, u32>,

    position: u32,
    stretch: u32,
    delayed: usize,
    loops: usize,
    lets: Vec<(Value, u32)>,
}

impl<'a> Analysis<'a> {
    pub fn of(function: &'a Function, target: &'a Target) -> Self {
        let (channels, twins, ends, lets) = Default::default();
        let variance = Variance::of(function, target.is_narrow);
        // Compaction moves lanes, so under a mask they may be neighbours no more.
        let reads = RowReads::of(function, &variance, target, false);
        let facts = |index| Facts { is_vector: variance.varies(Value(index)), ..Facts::default() };
        let facts = (0..function.values.len() as u32).map(facts).collect();
        let mut this = Self {
            function,
            target,
            facts,
            variance,
            reads,
            counts_exactly: true,

            channels,
            twins,
            ends,
            position: 0,
            stretch: 0,
            delayed: 0,
            loops: 0,
            lets,
        };
        this.find_stages();

        this.block(&function.body, false);
        this.counts_exactly |= this.loops == 1;
        for &result in &function.results {
            this.note_use(this.packed_channel(result).map_or(result, |(texel, _)| texel), u32::MAX, None);
        }
        this.count_uses();
        this.find_trees();
        this
    }

    pub fn is_vector(&self, value: Value) -> bool {
        self.facts[value.index()].is_vector
    }

    /// Whether a sample is kept as one word.
    pub fn is_packed(&self, texel: Value) -> bool {
        let is_bytes = |image: u32| self.target.inputs.get(image as usize) == Some(&PixelType::U8);
        self.is_vector(texel)
            && self.planes(texel).is_none()
            && matches!(*self.function.expr(texel), Expr::Sample(image, Filter::Nearest, _) if is_bytes(image))
    }

    pub fn packed_channel(&self, value: Value) -> Option<(Value, u8)> {
        match *self.function.expr(value) {
            Expr::Channel(texel, byte) if self.is_packed(texel) => Some((texel, byte)),
            _ => None,
        }
    }

    /// Whether a run can compute it.
    pub fn is_cheap(&self, value: Value) -> bool {
        let is_micro = matches!(*self.function.expr(value), Expr::Op(op, _) if Micro::can_do(op));
        self.is_vector(value) && (is_micro || self.packed_channel(value).is_some())
    }

    /// For one of a stencil's samples, the channels that any of them reads.
    pub fn planes(&self, texel: Value) -> Option<[bool; 4]> {
        let &Expr::Sample(image, ..) = self.function.expr(texel) else { return None };
        self.reads.stencils.get(image as usize)?.filter(|_| self.reads.ramps.contains_key(&texel))
    }

    /// Whether its register may point into a stencil's rows.
    pub fn is_view(&self, value: Value) -> bool {
        matches!(*self.function.expr(value), Expr::Channel(texel, _) if self.planes(texel).is_some())
    }

    /// A condition without its outer `Not`, and whether it had one.
    pub fn test(&self, condition: Value) -> (Value, bool) {
        match *self.function.expr(condition) {
            Expr::Op(Op::Not, [inner, ..]) => (inner, true),
            _ => (condition, false),
        }
    }

    fn find_stages(&mut self) {
        for stmt in &self.function.body {
            let &Stmt::Let(value) = stmt else { continue };
            self.facts[value.index()].stage = match self.function.expr(value) {
                Expr::Column => Stage::Strip,
                Expr::Row | Expr::Sample(..) => Stage::Block,
                expr => {
                    expr.operands().iter().map(|operand| self.facts[operand.index()].stage).max().unwrap_or(Stage::Call)
                }
            };
        }
    }

    fn note_use(&mut self, value: Value, position: u32, user: Option<Value>) {
        let stage = user.map_or(Stage::Block, |user| self.facts[user.index()].stage);
        let facts = &mut self.facts[value.index()];
        facts.uses += 1;
        facts.last_use = facts.last_use.max(position);
        facts.is_pinned |= facts.stage == Stage::Strip && stage == Stage::Block;
        facts.user = user;
    }

    fn new_stretch(&mut self) {
        (self.stretch, self.delayed) = (self.stretch + 1, 0);
    }

    /// Numbers the statements, and counts the uses that are not by expressions.
    fn block(&mut self, block: &[Stmt], is_masked: bool) {
        for stmt in block {
            self.position += 1;
            match stmt {
                &Stmt::Let(value) => self.expression(value),
                Stmt::If { condition, arms, merges } => {
                    self.note_use(self.test(*condition).0, self.position, None);
                    for arm in arms {
                        self.new_stretch();
                        self.block(arm, is_masked || self.is_vector(*condition));
                    }
                    self.position += 1;
                    for merge in merges {
                        self.ends.insert(merge.result, self.position);
                        merge.from.iter().for_each(|&from| self.note_use(from, self.position, None));
                    }
                }
                Stmt::Loop { body, .. } => {
                    let diverges = self.variance.diverges(body);
                    self.loops += 1;
                    self.counts_exactly &= !is_masked && !diverges;
                    self.new_stretch();
                    self.block(body, is_masked || diverges);
                    self.position += 1;
                    self.function.reads(stmt, |value| self.note_use(value, self.position, None));
                }
                Stmt::Exit { condition, values } => {
                    values
                        .iter()
                        .chain([&self.test(*condition).0])
                        .for_each(|&value| self.note_use(value, self.position, None));
                }
                _ => self.function.reads(stmt, |value| self.note_use(value, self.position, None)),
            }
            if matches!(stmt, Stmt::If { .. } | Stmt::Loop { .. } | Stmt::Exit { .. }) {
                self.new_stretch();
            }
        }
    }

    fn expression(&mut self, value: Value) {
        match *self.function.expr(value) {
            Expr::Channel(texel, channel) => self.channels.entry(texel).or_default().push((channel, value)),
            Expr::Sample(..) if self.is_vector(value) => {
                // Views take no room, but each has a home for when it cannot be one.
                let registers = if self.is_packed(value) || self.planes(value).is_some() { 1 } else { 4 };
                if self.delayed + registers > DELAYED_REGISTERS {
                    self.new_stretch();
                }
                self.delayed += registers;
            }
            _ => {}
        }
        self.facts[value.index()].stretch = self.stretch;
        self.lets.push((value, self.position));
    }

    /// Goes backward, so that an expression which nothing uses does not count as a use.
    fn count_uses(&mut self) {
        for index in (0..self.lets.len()).rev() {
            let (value, position) = self.lets[index];
            let operands = self.function.expr(value).operands();
            match self.reads.ramps.get(&value) {
                _ if self.facts[value.index()].uses == 0 => {}
                Some(&Ramp { scale, shift, .. }) => {
                    shift
                        .iter()
                        .map(|shift| shift.1)
                        .chain(scale)
                        .chain([operands[1]])
                        .for_each(|operand| self.note_use(operand, position, Some(value)));
                }
                None => self
                    .idiom(value)
                    .as_ref()
                    .map_or(operands, Idiom::operands)
                    .iter()
                    .for_each(|&operand| self.note_use(operand, position, Some(value))),
            }
        }
    }

    pub fn idiom(&self, value: Value) -> Option<Idiom> {
        Idiom::of(self.function, value, |value| self.is_vector(value))
    }

    fn find_trees(&mut self) {
        let (mut depths, mut angles) = (vec![0; self.facts.len()], FxHashMap::default());
        for (value, _) in std::mem::take(&mut self.lets) {
            let Facts { uses, user, stretch, stage, is_vector, .. } = self.facts[value.index()];
            let (expr, idiom) = (self.function.expr(value), self.idiom(value));
            let operands = idiom.as_ref().map_or(expr.operands(), Idiom::operands);
            let depth = 1 + operands.iter().map(|operand| depths[operand.index()]).max().unwrap_or(0);
            let is_near = |user: Value| {
                let theirs = self.facts[user.index()];
                self.is_cheap(user) && theirs.stage == stage && theirs.stretch == stretch
            };
            if uses == 1 && depth < TREE_DEPTH && self.is_cheap(value) && user.is_some_and(is_near) {
                self.facts[value.index()].is_inlined = true;
                depths[value.index()] = depth;
            }
            if let (&Expr::Op(op @ (Op::Sin | Op::Cos), [angle, ..]), true) = (expr, is_vector && uses > 0)
                && let Some((other, first)) = angles.insert((angle, stretch, stage as u8), (op, value))
                && other != op
            {
                self.twins.insert(first, value);
            }
        }
    }
}
