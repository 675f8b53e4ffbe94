//! Which values can differ between pixels that run side by side.

use crate::{Expr, Function, Stmt, Value};

/// How a back end should lay pixels side by side, and what then differs between them.
#[derive(Debug)]
pub struct Variance {
    /// Whether the lanes span several rows.
    pub is_tall: bool,
    varies: Vec<bool>,
}

impl Variance {
    /// The lanes lie in one row, unless they `must_be_tall` or may leave a loop at different times.
    pub fn of(function: &Function, must_be_tall: bool) -> Self {
        let this = Self { is_tall: must_be_tall, varies: function.varying(must_be_tall) };
        // Neighbours leave a loop at about the same time, and a square holds more of them than a row.
        let mut diverges = false;
        function.walk(|stmt| diverges |= this.diverges(std::slice::from_ref(stmt)));
        if diverges && !must_be_tall { Self { is_tall: true, varies: function.varying(true) } } else { this }
    }

    /// Whether a value can differ between live lanes.
    pub fn varies(&self, value: Value) -> bool {
        self.varies[value.index()]
    }

    /// Whether lanes may leave the loop with this body at different times.
    pub fn diverges(&self, body: &[Stmt]) -> bool {
        body.iter().any(|stmt| matches!(*stmt, Stmt::Exit { condition, .. } if self.varies(condition)))
    }
}

impl Function {
    /// For each value, whether it can differ between the live lanes of one row, or with `rows_vary` of several.
    pub fn varying(&self, rows_vary: bool) -> Vec<bool> {
        let (mut edges, mut pending) = (Vec::new(), Vec::new());
        self.walk(|stmt| match stmt {
            &Stmt::Let(value) => match self.expr(value) {
                Expr::Column => pending.push(value),
                Expr::Row if rows_vary => pending.push(value),
                expr => edges.extend(expr.operands().iter().map(|&operand| (operand, value))),
            },
            Stmt::If { condition, merges, .. } => {
                edges.extend(
                    merges.iter().flat_map(|m| [*condition, m.from[0], m.from[1]].map(|from| (from, m.result))),
                );
            }
            Stmt::Loop { carried, body, results, .. } => {
                edges.extend(carried.iter().flat_map(|c| [(c.initial, c.current), (c.next, c.current)]));
                for stmt in body {
                    let Stmt::Exit { condition, values } = stmt else { continue };
                    edges.extend(
                        values
                            .iter()
                            .zip(results)
                            .flat_map(|(&value, &result)| [(value, result), (*condition, result)]),
                    );
                }
            }
            &Stmt::Load { result, .. } => pending.push(result),
            _ => {}
        });
        edges.sort_unstable();
        let mut varies = vec![false; self.values.len()];
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut varies[value.index()], true) {
                let first = edges.partition_point(|edge| edge.0 < value);
                pending.extend(edges[first..].iter().take_while(|edge| edge.0 == value).map(|edge| edge.1));
            }
        }
        varies
    }
}
