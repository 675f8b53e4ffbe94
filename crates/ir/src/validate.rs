//! Checks the rules listed on [`Function`], so that back ends need not.

use crate::{Expr, Function, Stmt, Table, Type, Value};

/// A broken rule. It is a fault of whatever made the function, never of the kernel's author.
#[derive(Debug, thiserror::Error)]
#[error("invalid IR: {0}")]
pub struct Invalid(String);

/// Checks a function that will be run with so many uniforms and input images.
pub fn validate(function: &Function, uniforms: usize, images: usize) -> Result<(), Invalid> {
    let states = vec![State::Undefined; function.values.len()];
    let mut validator = Validator { function, uniforms, images, states, visible: Vec::new() };
    function.arrays.iter().filter_map(|array| array.published_to).try_for_each(|table| validator.table(table))?;
    validator.block(&function.body, None)?;
    function.results.iter().try_for_each(|&value| validator.scalar(value).map(drop))
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Undefined,
    Visible,
    OutOfScope,
}

struct Validator<'a> {
    function: &'a Function,
    uniforms: usize,
    images: usize,
    states: Vec<State>,
    visible: Vec<Value>,
}

fn require(holds: bool, rule: impl FnOnce() -> String) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid(rule())) }
}

impl Validator<'_> {
    fn define(&mut self, value: Value, bound: bool) -> Result<Type, Invalid> {
        require(self.states.get(value.index()) == Some(&State::Undefined), || format!("{value} is defined twice"))?;
        require(bound == (*self.function.expr(value) == Expr::Bound), || format!("{value} is defined wrongly"))?;
        self.states[value.index()] = State::Visible;
        self.visible.push(value);
        Ok(self.function.type_of(value))
    }

    fn read(&self, value: Value) -> Result<Type, Invalid> {
        require(self.states.get(value.index()) == Some(&State::Visible), || format!("{value} is not in scope"))?;
        Ok(self.function.type_of(value))
    }

    fn scalar(&self, value: Value) -> Result<Type, Invalid> {
        let ty = self.read(value)?;
        require(ty != Type::Texel, || format!("{value} is a texel")).map(|()| ty)
    }

    fn expect(&self, value: Value, ty: Type) -> Result<(), Invalid> {
        require(self.read(value)? == ty, || format!("{value} is no {ty:?}"))
    }

    fn same_type(&self, value: Value, as_result: Value) -> Result<(), Invalid> {
        let ty = self.function.values.get(as_result.index()).map(|&(ty, _)| ty);
        require(Some(self.scalar(value)?) == ty, || format!("{value} and {as_result} differ in type"))
    }

    fn table(&self, table: Table) -> Result<(), Invalid> {
        let last = table.slot(table.len as i32 - 1);
        require(last.is_some_and(|slot| slot < self.uniforms), || format!("{table:?} is outside the uniforms"))
    }

    fn array(&self, array: u32) -> Result<(), Invalid> {
        require((array as usize) < self.function.arrays.len(), || format!("there is no array {array}"))
    }

    fn leave_scope(&mut self, mark: usize) {
        self.visible.drain(mark..).for_each(|value| self.states[value.index()] = State::OutOfScope);
    }

    fn block(&mut self, block: &[Stmt], loop_results: Option<&[Value]>) -> Result<(), Invalid> {
        for stmt in block {
            let mark = self.visible.len();
            match stmt {
                Stmt::Let(value) => self.computed(*value)?,
                Stmt::If { condition, arms, merges } => {
                    self.expect(*condition, Type::Bool)?;
                    for (side, arm) in arms.iter().enumerate() {
                        self.block(arm, None)?;
                        merges.iter().try_for_each(|merge| self.same_type(merge.from[side], merge.result))?;
                        self.leave_scope(mark);
                    }
                    merges.iter().try_for_each(|merge| self.define(merge.result, true).map(drop))?;
                }
                Stmt::Loop { carried, body, results, .. } => {
                    carried.iter().try_for_each(|c| self.same_type(c.initial, c.current))?;
                    carried.iter().try_for_each(|c| self.define(c.current, true).map(drop))?;
                    self.block(body, Some(results))?;
                    carried.iter().try_for_each(|c| self.same_type(c.next, c.current))?;
                    self.leave_scope(mark);
                    results.iter().try_for_each(|&result| self.define(result, true).map(drop))?;
                }
                Stmt::Exit { condition, values } => {
                    let results = loop_results.filter(|results| results.len() == values.len());
                    let results = results.ok_or_else(|| Invalid("an exit does not match its loop".into()))?;
                    self.expect(*condition, Type::Bool)?;
                    values.iter().zip(results).try_for_each(|(&value, &result)| self.same_type(value, result))?;
                }
                Stmt::Load { result, array, index } => {
                    self.array(*array).and(self.expect(*index, Type::Int))?;
                    self.define(*result, true)?;
                }
                Stmt::Store { array, index, value } => {
                    self.array(*array).and(self.expect(*index, Type::Int)).and(self.scalar(*value))?;
                }
                Stmt::Clear { array } => self.array(*array)?,
            }
        }
        Ok(())
    }

    fn computed(&mut self, value: Value) -> Result<(), Invalid> {
        require(value.index() < self.states.len(), || format!("there is no {value}"))?;
        let required = match *self.function.expr(value) {
            Expr::Const(_) | Expr::Bound => None,
            Expr::Uniform(first) => self.table(Table { first, stride: 1, len: 1 }).map(|()| None)?,
            Expr::Neighbour(..) => return Err(Invalid(format!("{value} reads a neighbour"))),
            Expr::Column | Expr::Row => Some(Type::Int),
            Expr::Lookup(table, index) => self.table(table).and(self.expect(index, Type::Int)).map(|()| None)?,
            Expr::Op(op, operands) => {
                let (parameters, result) = op.signature();
                let any = self.scalar(operands[op.arity() - 1])?;
                operands
                    .iter()
                    .zip(parameters)
                    .try_for_each(|(&operand, ty)| self.expect(operand, ty.unwrap_or(any)))?;
                result.or(Some(any))
            }
            Expr::Sample(image, _, at) => {
                require((image as usize) < self.images, || format!("there is no image {image}"))?;
                at.iter().try_for_each(|&coordinate| self.expect(coordinate, Type::Float))?;
                Some(Type::Texel)
            }
            Expr::Channel(texel, channel) => {
                require(channel < 4, || format!("there is no channel {channel}"))
                    .and(self.expect(texel, Type::Texel))?;
                Some(Type::Float)
            }
        };
        let ty = self.define(value, false)?;
        require(required.map_or(ty != Type::Texel, |required| required == ty), || format!("{value} has the wrong type"))
    }
}
