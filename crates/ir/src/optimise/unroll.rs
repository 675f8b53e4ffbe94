//! Writes loops out pass by pass, for a back end that has none.

use super::simplify::Simplifier;
use super::{Assumptions, Copier, optimise};
use crate::{Carried, Function, Interrupt, Op, Span, Stmt, Value};

/// The most statements that unrolling may copy.
const MOST_COPIED: usize = 250_000;

/// An optimised function with no loop, from one with no array. Gives the place of a loop that has no constant bound.
pub fn unroll(function: &Function, assumptions: &Assumptions) -> Result<Function, Span> {
    let never = Interrupt::never();
    let mut out = Simplifier::new(assumptions, &never);
    out.unrolling = Some(Ok(0));
    let results = Copier::copy(function, &mut out, &mut |_, _| None);
    out.unrolling.transpose()?;
    Ok(optimise(&out.emitter.finish(results), assumptions))
}

impl Copier<'_, '_> {
    /// Passes go on after an exit that only some pixels take. They are pure, so their results are simply not chosen.
    pub(super) fn unroll(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value], origin: Span) {
        let (mut exits, mut passing) = (Vec::new(), carried.iter().map(|c| self.get(c.initial)).collect::<Vec<_>>());
        let mut chosen = 'passes: loop {
            carried.iter().zip(&passing).for_each(|(c, &value)| self.copies[c.current.index()] = value);
            match &mut self.out.unrolling {
                Some(Ok(copied)) if (*copied).max(self.out.emitter.function.values.len()) < MOST_COPIED => {
                    *copied += body.len() + 1
                }
                failed => {
                    failed.take_if(|state| state.is_ok());
                    failed.get_or_insert(Err(origin));
                    break results.iter().map(|&result| self.bind(result, None)).collect();
                }
            }
            for stmt in body {
                let Stmt::Exit { condition, values } = stmt else {
                    self.block(std::slice::from_ref(stmt));
                    continue;
                };
                match self.out.constant(self.get(*condition)) {
                    Some(0) => {}
                    Some(_) => break 'passes self.all(values),
                    None => exits.push((self.get(*condition), self.all(values))),
                }
            }
            passing = carried.iter().map(|c| self.get(c.next)).collect();
        };
        while let Some((condition, values)) = exits.pop().filter(|_| matches!(self.out.unrolling, Some(Ok(_)))) {
            chosen = values
                .into_iter()
                .zip(chosen)
                .map(|(early, late)| self.out.op(Op::Select, &[condition, early, late]))
                .collect();
        }
        results.iter().zip(chosen).for_each(|(result, value)| self.copies[result.index()] = value);
    }
}
