//! How front ends write functions: with mutable variables, which become SSA values on the way.

use crate::emitter::Emitter;
use crate::image::Filter;
use crate::{Array, Block, Carried, Expr, Function, Merge, Op, Span, Stmt, Table, Type, Value};

/// A mutable scalar, which lives to the end of the block that declared it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable(u32);

struct VariableState {
    value: Value,
    /// How many of the open loops, from the outermost, either carry it already or contain its declaration.
    loops: usize,
}

struct OpenIf {
    condition: Value,
    /// Variables from here on were declared inside.
    first_local: Variable,
    /// Each assignment in the current arm, with the value that it replaced.
    undo: Vec<(Variable, Value)>,
    /// The first arm and its assignments, once the second has begun.
    then: Option<(Block, Vec<(Variable, Value)>)>,
}

struct OpenLoop {
    depth: usize,
    /// Open `If`s from here on are inside the loop.
    first_if: usize,
    /// The outer variables that it has touched so far. `next` is filled in at the end.
    carried: Vec<(Variable, Carried)>,
}

/// Writes one [`Function`]. Operations on constants are folded at once, and nothing else is rewritten.
pub struct Builder {
    emitter: Emitter,
    variables: Vec<VariableState>,
    ifs: Vec<OpenIf>,
    loops: Vec<OpenLoop>,
    /// Statements and exit values, which take room but are no values.
    extra_size: usize,
}

impl Default for Builder {
    fn default() -> Self {
        Self { emitter: Emitter::new(false), variables: Vec::new(), ifs: Vec::new(), loops: Vec::new(), extra_size: 0 }
    }
}

impl Builder {
    /// The instructions so far.
    pub fn size(&self) -> usize {
        self.emitter.function.values.len() + self.extra_size
    }

    /// How many branches and loops are open.
    pub fn depth(&self) -> usize {
        self.emitter.depth()
    }

    /// The type of a value.
    pub fn type_of(&self, value: Value) -> Type {
        self.emitter.function.type_of(value)
    }

    /// The bits of a value that is known now.
    pub fn constant(&self, value: Value) -> Option<u32> {
        self.emitter.function.constant(value)
    }

    /// Any expression.
    pub fn expr(&mut self, ty: Type, expr: Expr) -> Value {
        self.emitter.expr(ty, expr)
    }

    /// A float constant.
    pub fn float(&mut self, value: f32) -> Value {
        self.expr(Type::Float, Expr::Const(value.to_bits()))
    }

    /// An int constant.
    pub fn int(&mut self, value: i32) -> Value {
        self.expr(Type::Int, Expr::Const(value.cast_unsigned()))
    }

    /// A bool constant.
    pub fn bool(&mut self, value: bool) -> Value {
        self.expr(Type::Bool, Expr::Const(if value { u32::MAX } else { 0 }))
    }

    /// Zero, or false.
    pub fn zero(&mut self, ty: Type) -> Value {
        self.expr(ty, Expr::Const(0))
    }

    /// An operation.
    pub fn op(&mut self, op: Op, operands: &[Value]) -> Value {
        if let (Op::Select, Some(test)) = (op, self.constant(operands[0])) {
            return operands[if test == 0 { 2 } else { 1 }];
        }
        self.expr(self.emitter.result_type(op, operands), Expr::op(op, operands))
    }

    /// Red, green, blue and alpha of an input, at a point measured in that input's pixels.
    pub fn sample(&mut self, image: u32, filter: Filter, at: [Value; 2]) -> [Value; 4] {
        let texel = self.expr(Type::Texel, Expr::Sample(image, filter, at));
        [0, 1, 2, 3].map(|channel| self.expr(Type::Float, Expr::Channel(texel, channel)))
    }

    fn push(&mut self, stmt: Stmt) {
        self.extra_size += 1;
        self.emitter.push(stmt);
    }

    /// A new array of zeros.
    pub fn array(&mut self, len: u32, published_to: Option<Table>) -> u32 {
        let arrays = &mut self.emitter.function.arrays;
        let array = arrays.len() as u32;
        arrays.push(Array { len, published_to });
        self.push(Stmt::Clear { array });
        array
    }

    /// Reads an array.
    pub fn load(&mut self, ty: Type, array: u32, index: Value) -> Value {
        let result = self.emitter.bound(ty, self.depth());
        self.emitter.push(Stmt::Load { result, array, index });
        result
    }

    /// Writes an array.
    pub fn store(&mut self, array: u32, index: Value, value: Value) {
        self.push(Stmt::Store { array, index, value });
    }

    /// A new variable.
    pub fn variable(&mut self, value: Value) -> Variable {
        self.variables.push(VariableState { value, loops: self.loops.len() });
        Variable(self.variables.len() as u32 - 1)
    }

    /// The value of a variable here.
    pub fn get(&mut self, variable: Variable) -> Value {
        // A loop learns which variables it carries as its body touches them.
        let state = &mut self.variables[variable.0 as usize];
        for open in self.loops.iter_mut().skip(state.loops) {
            let current = self.emitter.bound(self.emitter.function.type_of(state.value), open.depth);
            open.carried.push((variable, Carried { current, initial: state.value, next: current }));
            *state = VariableState { value: current, loops: state.loops + 1 };
        }
        state.value
    }

    /// Assigns to a variable.
    pub fn set(&mut self, variable: Variable, value: Value) {
        let old = self.get(variable);
        let outside_loop = self.loops.last().map_or(0, |open| open.first_if);
        if let Some(open) = self.ifs[outside_loop..].last_mut().filter(|open| variable < open.first_local) {
            open.undo.push((variable, old));
        }
        self.variables[variable.0 as usize].value = value;
    }

    /// Lets a variable that was declared inside the innermost `if` live on after it, as zero where this arm did not run.
    pub fn outlive_if(&mut self, variable: Variable) {
        let zero = self.zero(self.type_of(self.variables[variable.0 as usize].value));
        self.ifs.last_mut().expect("an `if` is open").undo.push((variable, zero));
    }

    /// Opens the arm that runs if `condition` holds.
    pub fn begin_if(&mut self, condition: Value) {
        let first_local = Variable(self.variables.len() as u32);
        self.ifs.push(OpenIf { condition, first_local, undo: Vec::new(), then: None });
        self.emitter.open(false);
    }

    /// Closes that arm and opens the other.
    pub fn begin_else(&mut self) {
        let then = self.close_arm();
        self.ifs.last_mut().expect("an `if` is open").then = Some(then);
        self.emitter.open(false);
    }

    /// Takes back the arm's assignments, and gives them sorted by variable.
    fn close_arm(&mut self) -> (Block, Vec<(Variable, Value)>) {
        let mut assigned = std::mem::take(&mut self.ifs.last_mut().expect("an `if` is open").undo);
        assigned.sort_by_key(|&(variable, _)| variable);
        assigned.dedup_by_key(|&mut (variable, _)| variable);
        for (variable, value) in &mut assigned {
            std::mem::swap(value, &mut self.variables[variable.0 as usize].value);
        }
        (self.emitter.close(), assigned)
    }

    /// Closes the innermost `if`.
    pub fn end_if(&mut self) {
        let last = self.close_arm();
        let OpenIf { condition, then, .. } = self.ifs.pop().expect("an `if` is open");
        let ((then, on_true), (otherwise, on_false)) = match then {
            Some(then) => (then, last),
            None => (last, Default::default()),
        };
        let mut variables: Vec<_> = on_true.iter().chain(&on_false).map(|&(variable, _)| variable).collect();
        variables.sort();
        variables.dedup();

        let mut merges = Vec::new();
        for variable in variables {
            let before = self.get(variable);
            let from = [&on_true, &on_false].map(|assigned| {
                assigned.binary_search_by_key(&variable, |&(variable, _)| variable).map_or(before, |i| assigned[i].1)
            });
            let mut result = from[0];
            if from[0] != from[1] {
                result = self.emitter.bound(self.type_of(before), self.depth());
                merges.push(Merge { result, from });
            }
            self.set(variable, result);
        }
        self.push(Stmt::If { condition, arms: [then, otherwise], merges });
    }

    /// Opens a loop.
    pub fn begin_loop(&mut self) {
        self.emitter.open(true);
        self.loops.push(OpenLoop { depth: self.depth(), first_if: self.ifs.len(), carried: Vec::new() });
    }

    /// Leaves the loop if `condition` holds. No `if` may be open inside the loop.
    pub fn exit_if(&mut self, condition: Value) {
        let carried = &self.loops.last().expect("a loop is open").carried;
        let values = carried.iter().map(|(variable, _)| self.variables[variable.0 as usize].value).collect();
        self.extra_size += carried.len();
        self.push(Stmt::Exit { condition, values });
    }

    /// Closes the innermost loop, which stands at `origin` in the source.
    pub fn end_loop(&mut self, origin: Span) {
        let mut body = self.emitter.close();
        let OpenLoop { mut carried, .. } = self.loops.pop().expect("a loop is open");
        for (variable, carried) in &mut carried {
            let outside = VariableState { value: carried.initial, loops: self.loops.len() };
            carried.next = std::mem::replace(&mut self.variables[variable.0 as usize], outside).value;
        }

        let mut exits: Vec<_> = body
            .iter_mut()
            .filter_map(|stmt| if let Stmt::Exit { values, .. } = stmt { Some(values) } else { None })
            .map(|values| (std::mem::take(values), values))
            .collect();
        let mut results = Vec::new();
        for (i, &(variable, Carried { current, next, .. })) in carried.iter().enumerate() {
            // An exit from before the variable's first use sees it as it was at the top.
            let at_exit = |seen: &[Value]| seen.get(i).copied().unwrap_or(current);
            if next != current || exits.iter().any(|(seen, _)| at_exit(seen) != current) {
                exits.iter_mut().for_each(|(seen, values)| values.push(at_exit(seen)));
                let result = self.emitter.bound(self.type_of(current), self.depth());
                self.set(variable, result);
                results.push(result);
            }
        }
        let carried = carried.into_iter().map(|(_, carried)| carried).collect();
        self.push(Stmt::Loop { carried, body, results, origin });
    }

    /// How large the function will be at least, once the innermost loop's exits list all that it carries.
    pub fn size_with_exits(&self, exits: usize) -> usize {
        self.size() + exits * self.loops.last().map_or(0, |open| open.carried.len())
    }

    /// The finished function.
    pub fn finish(self, results: Vec<Value>) -> Function {
        self.emitter.finish(results)
    }
}
