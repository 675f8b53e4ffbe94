//! Appends values and statements to a growing function, folding constants and reusing equal expressions.

use rustc_hash::FxHashMap;

use crate::{Block, Expr, Function, Op, Stmt, Type, Value};

#[derive(Default)]
struct OpenBlock {
    statements: Block,
    is_loop_body: bool,
    /// Its expressions, to be forgotten when it closes.
    computed: Vec<(Type, Expr)>,
}

pub(crate) struct Emitter {
    pub function: Function,
    /// From the function's body inward.
    open: Vec<OpenBlock>,
    /// For each value, the index in `open` of its block.
    depths: Vec<u32>,
    /// For each value, whether it is the same for all pixels and all passes of every loop.
    uniform: Vec<bool>,
    available: FxHashMap<(Type, Expr), Value>,
    /// Whether to compute each expression as early as is sure to pay, and not where it was asked for.
    hoist: bool,
}

impl Emitter {
    pub fn new(hoist: bool) -> Self {
        let (function, available) = Default::default();
        Self { function, open: vec![OpenBlock::default()], depths: Vec::new(), uniform: Vec::new(), available, hoist }
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        self.uniform[value.index()]
    }

    /// The depth of the innermost open block.
    pub fn depth(&self) -> usize {
        self.open.len() - 1
    }

    /// Whether a value's block is at this depth or further out.
    pub fn is_visible_at(&self, value: Value, depth: usize) -> bool {
        self.depths[value.index()] as usize <= depth
    }

    /// A value that a statement will define in the block at `depth`.
    pub fn bound(&mut self, ty: Type, depth: usize) -> Value {
        self.define(ty, Expr::Bound, depth, false)
    }

    fn define(&mut self, ty: Type, expr: Expr, depth: usize, uniform: bool) -> Value {
        self.function.values.push((ty, expr));
        self.depths.push(depth as u32);
        self.uniform.push(uniform);
        Value(self.function.values.len() as u32 - 1)
    }

    pub fn result_type(&self, op: Op, operands: &[Value]) -> Type {
        op.signature().1.unwrap_or_else(|| self.function.type_of(operands[op.arity() - 1]))
    }

    pub fn expr(&mut self, ty: Type, expr: Expr) -> Value {
        let expr = self.fold(expr);
        if let Some(&value) = self.available.get(&(ty, expr)) {
            return value;
        }
        let varies = matches!(expr, Expr::Column | Expr::Row | Expr::Sample(..));
        let uniform = !varies && expr.operands().iter().all(|&operand| self.is_uniform(operand));
        let depth = self.place(&expr, uniform);
        let value = self.define(ty, expr, depth, uniform);
        self.available.insert((ty, expr), value);
        self.open[depth].computed.push((ty, expr));
        self.open[depth].statements.push(Stmt::Let(value));
        value
    }

    fn fold(&self, expr: Expr) -> Expr {
        let Expr::Op(op, _) = expr else { return expr };
        let mut words = [0; 3];
        for (word, &operand) in words.iter_mut().zip(expr.operands()) {
            let Some(bits) = self.function.constant(operand) else { return expr };
            *word = bits;
        }
        Expr::Const(op.evaluate(words))
    }

    /// The depth at which to compute an expression.
    fn place(&self, expr: &Expr, uniform: bool) -> usize {
        let earliest = expr.operands().iter().map(|operand| self.depths[operand.index()] as usize).max();
        match (earliest, expr) {
            (None, _) => 0,
            // Back ends unpack a texel where they fetch it.
            (Some(earliest), Expr::Channel(..)) => earliest,
            _ if !self.hoist => self.depth(),
            _ if uniform => 0,
            // Out of loops, but not out of a branch that may never be taken.
            (Some(earliest), _) => {
                (earliest + 1..self.open.len()).rfind(|&d| !self.open[d].is_loop_body).unwrap_or(earliest)
            }
        }
    }

    pub fn push(&mut self, stmt: Stmt) {
        let depth = self.depth();
        self.open[depth].statements.push(stmt);
    }

    pub fn open(&mut self, is_loop_body: bool) {
        self.open.push(OpenBlock { is_loop_body, ..OpenBlock::default() });
    }

    pub fn close(&mut self) -> Block {
        let block = self.open.pop().expect("a block is open");
        for key in &block.computed {
            self.available.remove(key);
        }
        block.statements
    }

    pub fn finish(mut self, results: Vec<Value>) -> Function {
        let body = self.close();
        Function { body, results, ..self.function }
    }
}
