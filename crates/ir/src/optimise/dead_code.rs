//! Drops the values that nothing reads. Loops stay, because their iterations are counted.

use crate::{Block, Function, Stmt, Value};

pub(super) fn remove(mut function: Function) -> Function {
    let mut sources = vec![Vec::new(); function.values.len()];
    let mut pending = function.results.clone();
    collect(&function.body, &[], &mut sources, &mut pending);

    let mut live = vec![false; function.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value.index()], true) {
            pending.extend(function.expr(value).operands().iter().chain(&sources[value.index()]));
        }
    }
    sweep(&mut function.body, &[], &live);
    function
}

/// Notes what each bound value comes from and what effects need. Says whether the block has an effect.
fn collect(block: &[Stmt], loop_results: &[Value], sources: &mut [Vec<Value>], needed: &mut Vec<Value>) -> bool {
    let mut has_effect = false;
    for stmt in block {
        match stmt {
            Stmt::Let(_) => continue,
            Stmt::Load { result, index, .. } => {
                sources[result.index()].push(*index);
                continue;
            }
            Stmt::If { condition, arms, merges } => {
                merges.iter().for_each(|m| sources[m.result.index()].extend([*condition, m.from[0], m.from[1]]));
                if arms.each_ref().map(|arm| collect(arm, &[], sources, needed)) == [false; 2] {
                    continue;
                }
                needed.push(*condition);
            }
            Stmt::Loop { carried, body, results, .. } => {
                carried.iter().for_each(|c| sources[c.current.index()].extend([c.initial, c.next]));
                collect(body, results, sources, needed);
            }
            Stmt::Exit { condition, values } => {
                loop_results.iter().zip(values).for_each(|(result, &value)| sources[result.index()].push(value));
                needed.push(*condition);
            }
            Stmt::Store { index, value, .. } => needed.extend([index, value]),
            Stmt::Clear { .. } => {}
        }
        has_effect = true;
    }
    has_effect
}

fn sweep(block: &mut Block, loop_results: &[Value], live: &[bool]) {
    block.retain_mut(|stmt| match stmt {
        Stmt::Let(value) | Stmt::Load { result: value, .. } => live[value.index()],
        Stmt::If { arms, merges, .. } => {
            arms.iter_mut().for_each(|arm| sweep(arm, &[], live));
            merges.retain(|merge| live[merge.result.index()]);
            !(merges.is_empty() && arms.iter().all(Vec::is_empty))
        }
        Stmt::Loop { carried, body, results, .. } => {
            sweep(body, results, live);
            carried.retain(|c| live[c.current.index()]);
            results.retain(|result| live[result.index()]);
            true
        }
        Stmt::Exit { values, .. } => {
            let mut results = loop_results.iter();
            values.retain(|_| results.next().is_some_and(|result| live[result.index()]));
            true
        }
        Stmt::Store { .. } | Stmt::Clear { .. } => true,
    });
}
