//! Makes one program of the passes of a shader. One pass alone needs no graph.

use std::sync::Arc;

use pixelbend_ir::limits::{IMAGES, NODES};
use pixelbend_ir::sampling::Layers;
use pixelbend_ir::{Expr, Interface, Kernel, Metadata, Parameter, Port, Program, Stmt, Table, slots};
use rustc_hash::{FxHashMap, FxHashSet};

use super::json::entry;
use super::wiring::{Stage, Wiring};
use crate::lower::shader::{Feed, Slot};
use crate::report::Report;

/// What the stages share.
pub struct Whole {
    pub name: String,
    pub metadata: Metadata,
    /// Whether each buffer may carry over into the next frame.
    pub buffers: Vec<bool>,
}

/// The parameters that a kernel reads, and that nothing gives a value to.
fn unset_parameters(kernel: &Kernel) -> impl Iterator<Item = &Parameter> {
    let mut read = FxHashSet::default();
    kernel.pixel.walk(|stmt| {
        let Stmt::Let(value) = *stmt else { return };
        if let Expr::Uniform(slot) | Expr::Lookup(Table { first: slot, .. }, _) = *kernel.pixel.expr(value) {
            read.insert(slot);
        }
    });
    let mut end = slots::first_parameter(kernel.interface.inputs.len());
    kernel.interface.parameters.iter().filter(move |parameter| {
        let start = end;
        end += parameter.components() as u32;
        parameter.metadata.is_empty() && (start..end).any(|slot| read.contains(&slot))
    })
}

/// Lists an input once, with what a caller has to know about it.
fn add_input(interface: &mut Interface, Slot { sampler, feed }: &Slot) {
    let Some(name) = feed.input().filter(|&name| interface.inputs.iter().all(|input| input.name != name)) else {
        return;
    };
    interface.inputs.push(Port { name: name.into(), channels: 4 });
    if sampler.is_black_if_empty || matches!(feed, Feed::InputOrBuffer { .. }) {
        interface
            .metadata
            .push(entry(&format!("optional.{name}"), if sampler.is_black_if_empty { "black" } else { "buffer" }));
    }
    if sampler.layers != Layers::Flat {
        interface
            .metadata
            .push(entry(&format!("layers.{name}"), if sampler.layers == Layers::Cube { "cube" } else { "volume" }));
    }
}

/// All the parameters and the caller's inputs, each once.
fn interface_of(whole: &Whole, stages: &[Stage], report: &mut Report) -> Interface {
    let mut interface =
        Interface { name: whole.name.clone(), metadata: whole.metadata.clone(), ..Interface::default() };
    let mut known = FxHashMap::default();
    let mut unset = Vec::new();
    for Stage { kernel, slots, span, .. } in stages {
        for parameter in &kernel.interface.parameters {
            let first: &Parameter = known.entry(&parameter.name).or_insert_with(|| {
                interface.parameters.push(parameter.clone());
                parameter
            });
            if (first.ty, first.array_len) != (parameter.ty, parameter.array_len) {
                report.error(*span, format!("the uniform `{}` has another type in an earlier pass", parameter.name));
            }
        }
        slots.iter().for_each(|slot| add_input(&mut interface, slot));
        unset.extend(unset_parameters(kernel).map(|parameter| parameter.name.as_str()));
        interface.outputs.clone_from(&kernel.interface.outputs);
    }
    unset.sort_unstable();
    unset.dedup();
    if !unset.is_empty() {
        interface.metadata.push(entry("withoutDefault", unset.join(" ")));
    }
    interface
}

/// The last stage draws the picture.
pub fn assemble(whole: Whole, stages: Vec<Stage>, report: &mut Report) -> Option<Program> {
    let interface = interface_of(&whole, &stages, report);
    if let [Stage { kernel, .. }] = &stages[..]
        && whole.buffers.is_empty()
        && kernel.interface.inputs == interface.inputs
        && kernel.interface.parameters.len() == interface.parameters.len()
    {
        let kernel = Arc::unwrap_or_clone(stages.into_iter().next()?.kernel);
        return Some(Program::Kernel(Arc::new(Kernel { interface: interface.into(), ..kernel })));
    }
    if interface.inputs.len() + whole.buffers.len() > IMAGES.most {
        report.over(IMAGES, stages.last()?.span);
    }
    let mut wiring = Wiring::new(interface, whole.buffers.len());
    for stage in stages.into_iter().filter(|_| report.errors == 0).collect::<Vec<_>>() {
        let span = stage.span;
        if wiring.add(stage) > NODES.most {
            report.over(NODES, span);
            return None;
        }
    }
    wiring.finish(&whole.buffers).map(Program::Graph)
}
