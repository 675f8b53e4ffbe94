//! A readable listing of a function, for snapshots and debugging.

use std::fmt::{self, Display, Formatter};

use crate::{Expr, Function, Stmt, Type, Value};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.print_block(f, &self.body, 0)?;
        writeln!(f, "return {}", self.list(&self.results))
    }
}

impl Function {
    /// A value's name, or what it is if that is as short.
    fn name(&self, value: Value) -> String {
        match (self.type_of(value), *self.expr(value)) {
            (Type::Float, Expr::Const(bits)) => format!("{:?}", f32::from_bits(bits)),
            (Type::Int, Expr::Const(bits)) => bits.cast_signed().to_string(),
            (_, Expr::Const(bits)) => (bits != 0).to_string(),
            (_, Expr::Uniform(slot)) => format!("u{slot}"),
            (_, Expr::Column) => "column".into(),
            (_, Expr::Row) => "row".into(),
            (_, Expr::Channel(texel, channel)) => format!("{texel}.{}", ["r", "g", "b", "a"][usize::from(channel)]),
            _ => value.to_string(),
        }
    }

    fn list(&self, values: &[Value]) -> String {
        values.iter().map(|&value| self.name(value)).collect::<Vec<_>>().join(", ")
    }

    fn print_block(&self, f: &mut Formatter, block: &[Stmt], depth: usize) -> fmt::Result {
        let line = |f: &mut Formatter, text: String| writeln!(f, "{}{}", "  ".repeat(depth), text.trim_end());
        for stmt in block {
            match stmt {
                Stmt::Let(value) => {
                    let expr = self.expr(*value);
                    let head = match expr {
                        Expr::Op(op, _) => format!("{op:?}"),
                        Expr::Lookup(table, _) => format!("Lookup u{}", table.first),
                        Expr::Sample(image, filter, _) => format!("{filter:?} image{image}"),
                        _ => continue,
                    };
                    line(f, format!("{value} = {head} {}", self.list(expr.operands())))?;
                }
                Stmt::If { condition, arms, merges } => {
                    for (head, arm) in [format!("if {}", self.name(*condition)), "else".into()].into_iter().zip(arms) {
                        line(f, head)?;
                        self.print_block(f, arm, depth + 1)?;
                    }
                    merges.iter().try_for_each(|m| line(f, format!("{} = merge {}", m.result, self.list(&m.from))))?;
                }
                Stmt::Loop { carried, body, results, .. } => {
                    line(f, format!("loop -> {}", self.list(results)))?;
                    for c in carried {
                        line(f, format!("  {} = carry {}", c.current, self.list(&[c.initial, c.next])))?;
                    }
                    self.print_block(f, body, depth + 1)?;
                }
                Stmt::Exit { condition, values } => {
                    line(f, format!("exit if {} -> {}", self.name(*condition), self.list(values)))?;
                }
                Stmt::Load { result, array, index } => line(f, format!("{result} = a{array}[{}]", self.name(*index)))?,
                Stmt::Store { array, index, value } => {
                    line(f, format!("a{array}[{}] = {}", self.name(*index), self.name(*value)))?;
                }
                Stmt::Clear { array } => line(f, format!("clear a{array}"))?,
            }
        }
        Ok(())
    }
}
