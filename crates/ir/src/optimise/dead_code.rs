//! Drops what no result depends on.

use crate::{Block, Function, Stmt, Value};

/// Loops stay, because their iterations are counted, and so do stores.
pub(super) fn remove(function: Function) -> Function {
    remove_dead(function, &[], true)
}

/// Drops idle loops and unread arrays too, as a GPU's compiler would. The values in `kept` stay.
pub fn prune(function: Function, kept: &[Value]) -> Function {
    remove_dead(function, kept, false)
}

/// Who needs whom. The nodes are the values, then the arrays, and then each branch and loop.
struct Needs {
    edges: Vec<(usize, usize)>,
    roots: Vec<usize>,
    first_array: usize,
    count: usize,
    keeps_effects: bool,
}

fn remove_dead(mut function: Function, kept: &[Value], keeps_effects: bool) -> Function {
    let (first_array, first_control) = (function.values.len(), function.values.len() + function.arrays.len());
    let roots = function.results.iter().chain(kept).map(|value| value.index()).collect();
    let mut needs = Needs { edges: Vec::new(), roots, first_array, count: first_control, keeps_effects };
    let observed =
        (first_array..).zip(&function.arrays).filter(|(_, array)| keeps_effects || array.published_to.is_some());
    needs.roots.extend(observed.map(|(node, _)| node));
    needs.collect(&function.body, None, &[]);

    let Needs { mut edges, roots: mut pending, count, .. } = needs;
    edges.sort_unstable();
    let mut live = vec![false; count];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut live[node], true) {
            let operands = function.values.get(node).map_or(&[][..], |(_, expr)| expr.operands());
            let others = edges[edges.partition_point(|edge| edge.0 < node)..].iter().take_while(|edge| edge.0 == node);
            pending.extend(operands.iter().map(|operand| operand.index()).chain(others.map(|edge| edge.1)));
        }
    }
    function.arrays.iter_mut().zip(&live[first_array..]).for_each(|(array, &is_live)| array.len *= u32::from(is_live));
    Sweep { live: &live, first_array, next_control: first_control }.block(&mut function.body, &[]);
    function
}

impl Needs {
    fn add(&mut self, node: usize, values: impl IntoIterator<Item = Value>, control: Option<usize>) {
        self.edges.extend(values.into_iter().map(Value::index).chain(control).map(|needed| (node, needed)));
    }

    /// `control` is the branch or loop that the block belongs to.
    fn collect(&mut self, block: &[Stmt], control: Option<usize>, loop_results: &[Value]) {
        for stmt in block {
            let own = self.count;
            self.count += usize::from(!stmt.blocks().is_empty());
            match *stmt {
                Stmt::Let(_) => {}
                Stmt::Clear { array } => self.add(self.first_array + array as usize, [], control),
                Stmt::Load { result, array, index } => {
                    self.add(result.index(), [index], Some(self.first_array + array as usize))
                }
                Stmt::Store { array, index, value } => {
                    self.add(self.first_array + array as usize, [index, value], control)
                }
                Stmt::If { condition, ref arms, ref merges } => {
                    self.add(own, [condition], control);
                    merges.iter().for_each(|merge| self.add(merge.result.index(), merge.from, Some(own)));
                    arms.iter().for_each(|arm| self.collect(arm, Some(own), &[]));
                }
                Stmt::Loop { ref carried, ref body, ref results, .. } => {
                    self.roots.extend(self.keeps_effects.then_some(own));
                    self.add(own, [], control);
                    carried.iter().for_each(|c| self.add(c.current.index(), [c.initial, c.next], None));
                    results.iter().for_each(|result| self.add(result.index(), [], Some(own)));
                    self.collect(body, Some(own), results);
                }
                Stmt::Exit { condition, ref values } => {
                    loop_results
                        .iter()
                        .zip(values)
                        .for_each(|(result, &value)| self.add(result.index(), [value], None));
                    control.into_iter().for_each(|repetition| self.add(repetition, [condition], None));
                }
            }
        }
    }
}

struct Sweep<'a> {
    live: &'a [bool],
    first_array: usize,
    next_control: usize,
}

impl Sweep<'_> {
    fn block(&mut self, block: &mut Block, loop_results: &[Value]) {
        let live = self.live;
        block.retain_mut(|stmt| {
            let own = self.next_control;
            self.next_control += usize::from(!stmt.blocks().is_empty());
            match stmt {
                Stmt::Let(value) | Stmt::Load { result: value, .. } => live[value.index()],
                Stmt::Store { array, .. } | Stmt::Clear { array } => live[self.first_array + *array as usize],
                Stmt::If { arms, merges, .. } => {
                    arms.iter_mut().for_each(|arm| self.block(arm, &[]));
                    merges.retain(|merge| live[merge.result.index()]);
                    live[own]
                }
                Stmt::Loop { carried, body, results, .. } => {
                    self.block(body, results);
                    carried.retain(|c| live[c.current.index()]);
                    results.retain(|result| live[result.index()]);
                    live[own]
                }
                Stmt::Exit { values, .. } => {
                    let mut results = loop_results.iter();
                    values.retain(|_| results.next().is_some_and(|result| live[result.index()]));
                    true
                }
            }
        });
    }
}
